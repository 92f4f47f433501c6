"""Bernoulli arms as meta-learning papers set them up: no statistics are shown, or there is no idle action.

Neither changes the optimum. So planners solve the plain bandit, and their policies play this one through
`AdaptedPolicy`.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from solvedgym.core import checks
from solvedgym.core.errors import InvalidModel
from solvedgym.core.model import Model, built_once
from solvedgym.core.policy import Policy, with_length
from solvedgym.core.process import Process
from solvedgym.core.types import Array, Floats, Ints
from solvedgym.models.bandits.model import BernoulliBandit
from solvedgym.models.bandits.rules import Rules, State

OBSERVATIONS = ("posterior", "last")
_NO_ACTION = -1


@dataclass(frozen=True, eq=False)
class RestrictedBandit(Model, tag="bandits.restricted"):
    family = "bandits"

    priors: tuple[tuple[float, float], ...]
    budget: int
    preemption: bool
    observe: str
    idle: bool

    def __post_init__(self) -> None:
        vars(self).update(
            self.plain.to_data(),
            observe=checks.choice(self.observe, "observe", OBSERVATIONS),
            idle=checks.flag(self.idle, "idle"),
        )

    @cached_property
    def plain(self) -> BernoulliBandit:
        return BernoulliBandit(self.priors, self.budget, self.preemption)

    @built_once
    def process(self) -> "RestrictedRules":
        return RestrictedRules(self.plain.process(), self.observe == "last", self.idle)

    def planned(self) -> BernoulliBandit:
        return self.plain

    def same_optimum(self) -> BernoulliBandit:
        return self.plain

    def playable(self, policy: Policy) -> Policy:
        if policy.tag is None or not isinstance(getattr(policy, "model", None), BernoulliBandit):
            return policy
        if not self.idle and getattr(policy, "filler", True) is None:
            raise InvalidModel(
                "The 'lp-' planners idle on purpose, which idle=False rules out. Pass fill=True."
            )
        return AdaptedPolicy(self, policy)

    def problem(self) -> dict[str, Any]:
        return self.plain.problem()


class RestrictedRules(Process):
    """A state is that of the plain rules and, if only they are shown, the last action and its reward."""

    def __init__(self, plain: Rules, shows_last: bool, idle: bool) -> None:
        self.plain, self.shows_last = plain, shows_last
        self.actions, self.most_steps = plain.arms + idle, plain.steps
        self.widening = plain.widening
        self.low, self.high, self._width = plain.low, plain.high, plain.arms + 1
        if shows_last:
            self.low, self.high = (
                np.zeros(self.actions + 2, np.float32),
                np.ones(self.actions + 2, np.float32),
            )

    def starts(self) -> tuple[Array, Floats]:
        states, chances = self.plain.starts()
        return self._with_last(states, _NO_ACTION, 0), chances

    def chances(self, states: Array, actions: Ints) -> Floats:
        return self.plain.chances(self.plain_states(states), actions)

    def sample(self, states: Array, actions: Ints, draws: Floats) -> Ints:
        return self.plain.sample(self.plain_states(states), actions, draws)

    def advance(self, states: Array, actions: Ints, outcomes: Ints) -> tuple[Array, Floats, Array]:
        after, rewards, ended = self.plain.advance(self.plain_states(states), actions, outcomes)
        return self._with_last(after, actions, rewards), rewards, ended

    def observe(self, states: Array) -> Array:
        if not self.shows_last:
            return self.plain.observe(states)
        seen = np.empty((len(states), len(self.low)), dtype=np.float32)
        seen[:, 0], seen[:, -1] = 1 - states[:, 0] / self.plain.steps, states[:, -1]
        seen[:, 1:-1] = states[:, -2:-1] == np.arange(self.actions)
        return seen

    def legal(self, states: Array) -> Array:
        masks = self.plain.legal(self.plain_states(states))[:, : self.actions].copy()
        masks[~masks.any(axis=1)] = 1  # once the episode is over
        return masks

    def plain_states(self, states: Array) -> Array:
        return np.ascontiguousarray(states[:, : self._width])

    def first_one(self, draw: float) -> State:
        return self.plain.first_one(draw) + (_NO_ACTION, 0) * self.shows_last

    def step_one(self, state: State, action: int, draw: float) -> tuple[State, float, bool]:
        after, reward, ended = self.plain.step_one(state[: self._width], action, draw)
        return after + (action, int(reward)) * self.shows_last, reward, ended

    def observe_one(self, state: State) -> Array:
        if not self.shows_last:
            return self.plain.observe_one(state)
        seen = np.zeros(len(self.low), dtype=np.float32)
        seen[1 + state[-2]] = 1  # with no action yet, the time overwrites it
        seen[0], seen[-1] = 1 - state[0] / self.plain.steps, state[-1]
        return seen

    def legal_one(self, state: State) -> Array:
        mask = self.plain.legal_one(state[: self._width])[: self.actions]
        return mask if mask.any() else np.ones_like(mask)

    def _with_last(self, states: Array, actions: Array | int, rewards: Array | int) -> Array:
        if not self.shows_last:
            return states
        longer = np.empty((len(states), self._width + 2), dtype=states.dtype)
        longer[:, :-2], longer[:, -2], longer[:, -1] = states, actions, rewards
        return longer


def plain_rules(rules: Rules | RestrictedRules) -> Rules:
    return rules.plain if isinstance(rules, RestrictedRules) else rules


@dataclass(frozen=True, eq=False)
class AdaptedPolicy(Policy, tag="bandits.adapted"):
    """Plays a policy for the plain bandit. Where it would idle and cannot, it pulls the first legal arm.

    Under `observe="last"` the memory is the plain state, rebuilt step by step, and then the policy's own.
    """

    model: RestrictedBandit
    policy: Policy

    def __post_init__(self) -> None:
        vars(self).update(
            private_randomness=self.policy.private_randomness, why_sampled=self.policy.why_sampled
        )

    def first_memory(self, count: int, rng: np.random.Generator) -> Any:
        rules, own = self.model.process(), self.policy.first_memory(count, rng)
        if not rules.shows_last:
            return own
        states = rules.plain.first(np.zeros(count))
        return np.hstack([states, own]) if own.size else states

    def decide(
        self, observations: Array, masks: Array | None, memory: Any, rng: np.random.Generator
    ) -> tuple[Floats, Any]:
        rules = self.model.process()
        plain, seen = rules.plain, with_length(observations, len(rules.low))
        if rules.shows_last:
            states, own = self._recalled(seen, memory, rng)
            choices, own = self.policy.decide(plain.observe(states), plain.legal(states), own, rng)
            memory = np.hstack([states, own]) if own.size else states
        else:
            states = plain.read(seen)
            choices, memory = self.policy.decide(seen, plain.legal(states), memory, rng)
        if not self.model.idle:
            choices, idling = choices[:, :-1].copy(), choices[:, -1]
            choices[np.arange(len(seen)), (states[:, 1:] > 0).argmax(axis=1)] += idling
        return choices, memory

    def _recalled(self, seen: Array, memory: Array, rng: np.random.Generator) -> tuple[Array, Array]:
        """The plain states after the observed steps, and the policy's own memory."""
        plain, moved = self.model.plain.process(), np.count_nonzero(seen[:, 1:-1], axis=1) > 0
        if not moved.all():
            memory = np.where(moved[:, None], memory, self.first_memory(len(seen), rng))
        states, actions = memory[:, : plain.arms + 1].astype(self._dtypes[0]), seen[:, 1:-1].argmax(axis=1)
        if (np.rint((1 - seen[:, 0].astype(np.float64)) * plain.steps) != states[:, 0] + moved).any():
            raise InvalidModel(
                "This policy plays from memory. Give it every observation of an episode in turn, each with "
                "the state that predict returned for the one before."
            )
        # Outcome 0 is a success, or the only outcome of a step that pulls no arm.
        lost = (
            (seen[:, -1] == 0)
            & (plain.legal(states)[np.arange(len(seen)), actions] > 0)
            & (actions != plain.idle)
        )
        after = plain.advance(states, actions, lost.astype(np.int64))[0]
        return np.where(moved[:, None], after, states), memory[:, plain.arms + 1 :].astype(self._dtypes[1])

    @cached_property
    def _dtypes(self) -> tuple[Any, Any]:
        own = self.policy.first_memory(1, np.random.default_rng(0))
        return self.model.plain.process().starts()[0].dtype, own.dtype
