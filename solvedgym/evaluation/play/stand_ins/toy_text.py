"""Environments with a table `P`, such as FrozenLake, as shells of this library.

The user's wrappers and agent hold the environment itself. So for a while it gets another class, whose
`reset` and `step` call its own and hold each result to the table.
"""

import contextlib
import copy
import math
import weakref
from collections import Counter, defaultdict
from collections.abc import Iterator
from numbers import Integral
from typing import Any

import gymnasium as gym
import numpy as np

from solvedgym.core.errors import InvalidModel
from solvedgym.core.types import Array
from solvedgym.envs.scalar import SolvedEnv
from solvedgym.evaluation.play.snapshot import Snapshot, global_generators, seeded_globals
from solvedgym.formats.manifest import Flattened
from solvedgym.models.process.toy_text import ToyText
from solvedgym.planners.dispatch import plan

_TRIAL_STEPS = 20_000
_EVIDENCE = math.log(1e12)  # how much likelier play must be under other chances than those of the table
_MODELS: weakref.WeakKeyDictionary[Any, tuple[str, ToyText]] = weakref.WeakKeyDictionary()


@contextlib.contextmanager
def as_shell(env: Any, limit: Any) -> Iterator[None]:
    """`limit` is the TimeLimit around it, or None."""
    horizon, elapsed = (
        (None, 0) if limit is None else (int(limit._max_episode_steps), limit._elapsed_steps or 0)
    )
    kind, model = type(env), _model(env, horizon)
    fixed = {
        "model": property(lambda _: model, lambda *_: None),
        "process": property(lambda _: model.process()),
    }
    own, mode = vars(env), env.render_mode
    state = own.get("s")
    own["_table_state"] = ((int(state), elapsed), elapsed == horizon) if isinstance(state, Integral) else None
    env.render_mode = None
    # Python swaps a class only for one with the same first base, so the shell's methods are copied in.
    methods = {name: each for name, each in vars(_Shell).items() if callable(each)}
    env.__class__ = type(
        kind.__name__, (kind, _Shell), {**methods, **fixed, "spec": None, "_own_class": kind}
    )
    try:
        yield
    finally:
        env.__class__, env.render_mode = kind, mode
        vars(env).pop("_table_state", None)


class _Shell(SolvedEnv):
    model: ToyText
    _own_class: type[Any]
    _table_state: Any

    def reset(self, *, seed: int | None = None, options: dict[str, Any] | None = None) -> tuple[Any, Any]:
        state, info = self._own("reset", seed=seed, options=options)
        _check_start(self, self.model, state)
        self._table_state = (int(state), 0), False
        return np.int64(state), {**info, "action_mask": self.model.masks[state].copy()}

    def step(self, action: Any) -> tuple[Any, Any, bool, bool, dict[str, Any]]:
        (state, steps), model = self._started(), self.model
        after, reward, ended, cut, info = self._own("step", int(action))
        steps += model.horizon is not None
        _chance(self, model, state, int(action), after, reward, ended, cut and steps != model.horizon)
        self._table_state = (int(after), steps), bool(ended or steps == model.horizon)
        info = {**info, "action_mask": model.masks[after].copy()}
        return np.int64(after), reward, self._table_state[1], False, info

    def get_state(self) -> tuple[Any, bool]:
        """It follows the environment's own `s`, so that a wrapper which sets that is noticed."""
        (state, steps), ended = self._started(), self._table_state[1]
        own = vars(self).get("s")
        return (int(own) if isinstance(own, Integral) else state, steps), ended

    def action_masks(self) -> Array:
        return np.asarray(self.model.masks[self._started()[0]] != 0)

    def _started(self) -> Any:
        if self._table_state is None:
            raise gym.error.ResetNeeded("Call reset() first.")
        return self._table_state[0]

    def _own(self, method: str, *arguments: Any, **keywords: Any) -> Any:
        shell, self.__class__ = type(self), self._own_class
        try:
            return getattr(type(self), method)(self, *arguments, **keywords)
        finally:
            self.__class__ = shell


def _model(env: Any, horizon: int | None) -> ToyText:
    spaces = env.observation_space, env.action_space
    if not all(isinstance(each, gym.spaces.Discrete) and each.start == 0 for each in spaces):
        raise _not_all(env, "its observations and actions are not both Discrete and numbered from 0")
    if getattr(env, "fickle_passenger", False) and getattr(env, "fickle_probability", 1) > 0:
        raise _not_all(env, "a fickle passenger changes the destination, which P leaves out")
    if not vars(env).keys().isdisjoint(("step", "reset")):
        raise _not_all(env, "its step or reset has been replaced")
    states, actions = (int(each.n) for each in spaces)
    masks = np.ones((states, actions), np.int8)
    with contextlib.suppress(AttributeError, TypeError):  # Taxi has masks
        masks[:] = [env.action_mask(state) for state in range(states)]
    model = ToyText.from_table(env.P, _start(env, states), masks, horizon)
    digest, known = Flattened(model).digest(), _MODELS.get(env)
    if known is None or known[0] != digest:
        if not all(each.__module__.startswith("gymnasium.envs.toy_text.") for each in (env.step, env.reset)):
            with _twin(env) as twin:
                _trial(twin, model)
        _MODELS[env] = known = digest, model
    return known[1]


@contextlib.contextmanager
def _twin(env: Any) -> Iterator[Any]:
    twin, generators = copy.deepcopy(env), Snapshot(global_generators())
    twin.render_mode = None
    try:
        with seeded_globals(np.random.default_rng(0)):
            twin.reset(seed=0)
            yield twin
    finally:
        generators.restore()


def _start(env: Any, states: int) -> Any:
    for name in ("initial_state_distrib", "isd"):
        if hasattr(env, name):
            return getattr(env, name)
    with _twin(env) as twin:
        seen = {int(twin.reset()[0]) for _ in range(_TRIAL_STEPS)}
    if len(seen) > 1:
        raise _not_all(
            env, "it starts in several states, and has no initial_state_distrib to give their chances"
        )
    return np.arange(states) == seen.pop()


def _trial(env: Any, model: ToyText) -> None:
    """Code other than Gymnasium's must play as the table says, at random and near the table's best policy."""
    rng, policy, played = np.random.default_rng(0), plan(model).policy, 0
    counts: defaultdict[str, Counter[tuple[Any, float]]] = defaultdict(Counter)
    while played < _TRIAL_STEPS:
        (state, info), noise = env.reset(), rng.choice([0.05, 0.3, 1.0])
        _check_start(env, model, state)
        counts["reset"][int(state), model.start[state]] += 1
        for step in range(1, min(model.horizon or 2000, _TRIAL_STEPS) + 1):
            mask = env.action_masks() if hasattr(env, "action_masks") else info.get("action_mask")
            if mask is not None and not np.array_equal(np.asarray(mask) != 0, model.masks[state] != 0):
                raise _not_all(env, "it has action masks, and no method action_mask(state) that gives them")
            explores = rng.random() < noise
            action = int(rng.integers(model.masks.shape[1]) if explores else policy.predict(state)[0])
            after, reward, ended, cut, info = env.step(action)
            chance = _chance(env, model, state, action, after, reward, ended, cut and step != model.horizon)
            counts[f"action {action} in state {state}"][(int(after), float(reward), bool(ended)), chance] += 1
            state, played = after, played + 1
            if ended:
                break
    kinds = {
        place: int((model.start > 0).sum()) if place == "reset" else model.chances.shape[2]
        for place in counts
    }
    evidence = {place: _evidence(counts[place], kinds[place]) for place in counts}
    if max(*evidence.values(), sum(evidence.values())) > _EVIDENCE:
        raise _not_all(env, f"the outcomes of {max(evidence, key=evidence.__getitem__)} have other chances")


def _evidence(counts: Counter[tuple[Any, float]], kinds: int) -> float:
    """The log-likelihood of the Krichevsky-Trofimov estimator over the table's.

    If the table is right, Ville's inequality keeps it below log(1/p) but for a chance of p.
    """
    seen = sum(
        math.lgamma(n + 0.5) - math.lgamma(0.5) - n * math.log(chance) for (_, chance), n in counts.items()
    )
    return seen + math.lgamma(kinds / 2) - math.lgamma(counts.total() + kinds / 2)


def _check_start(env: Any, model: ToyText, state: Any) -> None:
    if not (0 <= state < len(model.start) and model.start[state] > 0):
        raise _not_all(env, f"it started in state {state}, to which initial_state_distrib gives no chance")


def _chance(
    env: Any, model: ToyText, state: int, action: int, after: Any, reward: Any, ended: bool, cut: bool
) -> float:
    """The table's chance of a step that was played, which must be positive."""
    if cut:
        raise _not_all(env, "it truncates episodes by itself. Use max_episode_steps or a TimeLimit for that")
    columns = (
        each[state, action].tolist() for each in (model.chances, model.targets, model.payments, model.ends)
    )
    chance: float = sum(
        chance
        for chance, target, paid, end in zip(*columns, strict=True)
        if target == after and end == bool(ended) and math.isclose(paid, reward, rel_tol=1e-7)
    )
    if not chance:
        result = f"state {after}, reward {reward} and terminated={bool(ended)}"
        raise _not_all(env, f"action {action} in state {state} gave {result}, which P does not list")
    return chance


def _not_all(env: Any, cause: str) -> InvalidModel:
    return InvalidModel(
        f"P is not the whole truth about {type(env).__name__}, so it gives no true optimum: {cause}. "
        "An sg.Process can hold the whole rules."
    )
