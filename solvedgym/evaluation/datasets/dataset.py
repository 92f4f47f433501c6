"""Real episodes through the user's wrappers, labelled with action values and the behaviour's chances."""

import bisect
import copy
import itertools
import math
from collections.abc import Iterator
from typing import Any

import gymnasium as gym
import numpy as np

from solvedgym.agents import extras
from solvedgym.core import checks, trees
from solvedgym.core.action_values import ActionValues
from solvedgym.core.errors import InvalidModel, shown
from solvedgym.core.policy import one_hot
from solvedgym.core.returns.exact import episode_steps
from solvedgym.core.returns.queries import ask
from solvedgym.core.types import Floats
from solvedgym.envs.scalar import SolvedEnv
from solvedgym.evaluation.datasets.mixing import Mix
from solvedgym.evaluation.evaluate import Scorer, evaluate
from solvedgym.evaluation.labels import examined_values
from solvedgym.evaluation.play.episodes import Move, Table
from solvedgym.evaluation.play.loops import Turn
from solvedgym.evaluation.play.snapshot import seeded_globals
from solvedgym.evaluation.play.taps import Tap

_VERSION = 1  # of the metadata and the infos that are added to Minari's


def dataset(
    env: Any,
    name: str,
    *,
    policy: Any = None,
    quality: float = 1.0,
    episodes: int = 1000,
    seed: int | None = None,
) -> Any:
    """Write a Minari dataset whose steps carry optimal labels, and return it. It needs the extra `offline`.

    Args:
        env: One environment from `gym.make`, wrapped or not. It is left as it was.
        name: A Minari id, such as "bandit/expert-v0".
        policy: The behaviour: anything that `sg.evaluate` takes.
        quality: Without a policy, the behaviour is a mix of random and optimal play with this normalised
            score, from 0 for random play to 1 for optimal play.
        episodes: How many to record.
        seed: For the episodes, and for any value that has to be sampled.

    Raises:
        TooLarge: Where the exact optimum, and so the value of each action, is out of reach.
    """
    episodes, share = checks.whole(episodes, "episodes", 1), float(checks.rational(quality, "quality"))
    if not 0 <= share <= 1:
        raise InvalidModel(f"quality must be from 0 (random play) to 1 (optimal play), not {shown(quality)}.")
    if policy is not None and share != 1:
        raise InvalidModel("Give either a policy or a quality, not both.")
    if not (isinstance(env, gym.Env) and isinstance(env.unwrapped, SolvedEnv)):
        raise InvalidModel(f'env must be one environment from gym.make("solvedgym/..."), not {shown(env)}.')
    for library in ("minari", "h5py"):
        extras.require(library, "A dataset")
    from solvedgym.evaluation.datasets import storage

    storage.require_free(name)
    values, random = examined_values(env), evaluate(env.unwrapped, "random", seed=seed)
    metadata: dict[str, Any] = {
        "solvedgym_dataset_version": _VERSION,
        "ref_min_score": random.value,
        "ref_min_stderr": random.stderr,
        "ref_max_score": values.optimum(),
    }
    with _Recorder.opened(env, "random" if policy is None else policy, False, None, seed) as recorder:
        mix = Mix(values, share, random.value, random.exact) if policy is None else None
        if mix is None:
            score = recorder.score()
            value, stderr, behaviour = score.value, score.stderr, "a given policy"
        else:
            value, stderr = mix.value, (1 - share) * random.stderr
            each = "step" if mix.by_step else "episode"
            behaviour = f"optimal play, with each {each} random with chance {mix.epsilon:.6g}"
            metadata |= {"quality": share, "epsilon": mix.epsilon, "mixed_by": each}
        metadata |= {"behaviour_value": value, "behaviour_stderr": stderr, "algorithm_name": behaviour}
        with recorder.stack.in_play(), seeded_globals(recorder.rng):
            found = (storage.Episode(*each) for each in recorder.episodes(episodes, values, mix))
            return storage.write(name, env, found, metadata)


class _Recorder(Scorer):
    def episodes(self, count: int, values: ActionValues, mix: Mix | None) -> Iterator[tuple[int, Any]]:
        """Each one's seed, with which its actions replay it, and its columns."""
        for each in self._everyone:
            each.restore()
        self._table = Table(self.stack, self._loop, self._players, {}, self.rng)
        tap = Tap(self.stack, {}, self.rng)
        tap.begin(self._loop.reset)  # a tap puts a seed of its own into the first reset
        first = int(self.rng.integers(2**62))
        for seed in range(first, first + count):
            yield seed, self._episode(tap, seed, values, mix)

    def _episode(self, tap: Tap, seed: int, values: ActionValues, mix: Mix | None) -> dict[str, Any]:
        env: Any = self.stack.env
        base, actions = self.stack.base, values.process.actions
        observations, infos, rewards, labels, chances, played = [], [], [], [], [], []

        def shown_to_agent(observation: Any, info: dict[str, Any], ended: bool = False) -> Turn:
            observations.append(trees.mapped(np.array, observation))
            infos.append({key: copy.copy(value) for key, value in info.items()})
            return {} if ended else {None: (observation, info)}

        def step(action: int) -> Turn:
            observation, reward, terminated, truncated, info = env.step(action)
            rewards.append(reward)
            return shown_to_agent(observation, info, terminated or truncated)

        turn = tap.begin(lambda: shown_to_agent(*env.reset(seed=seed)))
        memory = {None: self._players[None].policy.first_memory(1, self.rng)}
        if mix is not None:
            mix.begin()
        for _ in episode_steps():
            labels.append(values.of_one(base.get_state()[0]))
            if mix is None:
                action, choices = self._asked(tap, turn, memory, actions)
            else:
                choices = mix.choices(labels[-1], tap.frames[None].mask)
                mix.played(action := self._drawn(choices))
            chances.append(choices)
            played.append(action)
            if not (turn := tap.through(step, action)):
                break
        _require_own_terms(tap, played, rewards)
        stored = {key: _column([info.get(key) for info in infos]) for key in infos[0]}
        last = np.zeros(actions)
        return {
            "observations": trees.stacked(observations),
            "actions": np.array(played, dtype=np.int64),
            "rewards": np.array(rewards, dtype=np.float64),
            "terminations": np.arange(len(played)) == len(played) - 1,
            "truncations": np.zeros(len(played), dtype=np.bool_),
            "infos": {key: column for key, column in stored.items() if column is not None}
            | {
                "action_values": np.array([*labels, last]),
                "action_probabilities": np.array([*chances, last]),
            },
        }

    def _drawn(self, choices: Floats) -> int:
        totals = list(itertools.accumulate(choices.tolist()))
        return bisect.bisect_right(totals, self.rng.random() * totals[-1])

    def _asked(self, tap: Tap, turn: Turn, memory: dict[Any, Any], actions: int) -> tuple[int, Floats]:
        player, frame = self._players[None], tap.frames[None]
        if player.actions != actions:
            raise _other_terms("actions")
        if player.at_base:
            answer, memory[None] = ask(
                player.policy, frame.observation[None], frame.mask[None], memory[None], self.rng
            )
            return self._drawn(answer[0]), answer[0]
        moves: list[Move] = []
        action = int(self._table.act(None, frame, *turn[None], memory, moves))
        if (choices := moves[0].choices) is not None:
            return action, choices
        # An agent that only names its action had no other, unless it draws or remembers unseen.
        unknown = self.candidates[None].cause is not None
        return action, np.full(actions, np.nan) if unknown else one_hot(np.array([action]), actions)[0]


def _column(cells: list[Any]) -> Any:
    """An info entry at every step, or None unless it is numbers of one shape."""
    try:
        column = np.array(cells)
    except ValueError:
        return None
    return column if column.dtype.kind in "biuf" else None


def _require_own_terms(tap: Tap, played: list[int], rewards: list[Any]) -> None:
    if tap.received[None] != played:
        raise _other_terms("actions")
    if not np.ndim(rewards[0]) and not math.isclose(sum(rewards), tap.returns[None], abs_tol=1e-12):
        raise _other_terms("rewards")


def _other_terms(what: str) -> InvalidModel:
    return InvalidModel(
        f"A wrapper changes the {what}, but action values and reference scores are for the problem's own. "
        "Record without that wrapper."
    )
