"""The native NumPy vector shell over any model."""

from collections.abc import Sequence
from typing import Any

import gymnasium as gym
import numpy as np
from gymnasium.vector import AutoresetMode, VectorEnv
from gymnasium.vector.utils import batch_space

from solvedgym.core import checks
from solvedgym.core.errors import InvalidModel, unknown
from solvedgym.core.families import family_of
from solvedgym.core.limits import limits
from solvedgym.core.model import Model
from solvedgym.core.types import Array
from solvedgym.envs import rendering
from solvedgym.envs.draws import Draws, seeds_of
from solvedgym.envs.spaces import action_indices, flat_box
from solvedgym.envs.spec import KeepsSpec

_MODES = {"nextstep": AutoresetMode.NEXT_STEP, "samestep": AutoresetMode.SAME_STEP}


class SolvedVectorEnv(KeepsSpec, VectorEnv[Array, Array, Array]):
    """Many episodes in one array. With equal seeds it equals a SyncVectorEnv of scalar environments."""

    metadata = rendering.METADATA

    def __init__(
        self,
        model: Model,
        num_envs: int = 1,
        autoreset_mode: AutoresetMode | str = AutoresetMode.NEXT_STEP,
        render_mode: str | None = None,
    ) -> None:
        self.model = model
        self.process = process = model.process()
        self.num_envs = checks.whole(num_envs, "num_envs", 1)
        each = 4096 + 6 * process.low.nbytes + process.actions
        limits.require("memory", self.num_envs * each, f"A batch of {self.num_envs:,} environments")
        self.single_observation_space = flat_box(process.low, process.high)
        self.single_action_space = gym.spaces.Discrete(process.actions)
        self.observation_space = batch_space(self.single_observation_space, self.num_envs)
        self.action_space = batch_space(self.single_action_space, self.num_envs)
        self.autoreset_mode = _checked_autoreset(autoreset_mode)
        self.metadata = {**self.metadata, "autoreset_mode": self.autoreset_mode}
        self.render_mode = rendering.checked_mode(render_mode)
        self._draws = Draws(self.num_envs)
        self._all = np.arange(self.num_envs)
        self._states: Array | None = None
        self._waiting = np.zeros(self.num_envs, dtype=np.bool_)  # ended, and reset by the next step

    def reset(
        self, *, seed: int | Sequence[int | None] | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Array, dict[str, Any]]:
        if seed is not None:
            seeds = seeds_of(seed, self.num_envs)
            super().reset(seed=seeds[0])
            self._draws.seed(seeds)
        if options and "reset_mask" in options:
            raise InvalidModel('reset_mask needs vectorization_mode="sync"; this environment resets itself.')
        self._states = states = self.process.first(self._draws.take(self._all))
        self._waiting = np.zeros(self.num_envs, dtype=np.bool_)
        facts = self.process.facts(states, np.zeros(self.num_envs, dtype=np.int64))
        return self.process.observe(states), self._info(states, facts, self._waiting)

    def step(self, actions: Array) -> tuple[Array, Array, Array, Array, dict[str, Any]]:
        process, states = self.process, self._started()
        actions = action_indices(actions, self.num_envs, process.actions)
        draws = self._draws.take(self._all)
        moving = ~self._waiting
        facts = process.facts(states, actions)
        if moving.all():
            states, rewards, ended = process.advance(states, actions, process.sample(states, actions, draws))
        else:
            states, rewards, ended = self._step_some(states, actions, draws, moving)
        if self.autoreset_mode is AutoresetMode.NEXT_STEP:
            self._waiting = ended.copy()
            info = self._info(states, facts, moving)
        elif ended.any():
            info = self._restart(states, facts, ended)
        else:
            info = self._info(states, facts, moving)
        self._states = states
        return process.observe(states), rewards, ended, np.zeros(self.num_envs, dtype=np.bool_), info

    def action_masks(self) -> Array:
        """Which actions are legal now, as [environment][action]."""
        return self.process.legal(self._started()).astype(np.bool_)

    def render(self) -> Any:
        """A frame of each environment's present state."""
        trails = ([rendering.Step(self.process.single(row))] for row in self._started())
        return tuple(
            rendering.render(self.render_mode, family_of(self.model).picture, self.process, each)
            for each in trails
        )

    def _step_some(
        self, states: Array, actions: Array, draws: Array, moving: Array
    ) -> tuple[Array, Array, Array]:
        """Step the `moving` environments, and start the others afresh."""
        process, count = self.process, self.num_envs
        after, rewards, ended = process.first(draws), np.zeros(count), np.zeros(count, dtype=np.bool_)
        if (which := np.flatnonzero(moving)).size:
            states, actions = states.take(which, axis=0), actions[which]
            outcomes = process.sample(states, actions, draws[which])
            after[which], rewards[which], ended[which] = process.advance(states, actions, outcomes)
        return after, rewards, ended

    def _restart(self, states: Array, facts: dict[str, Array], ended: Array) -> dict[str, Any]:
        """Replace ended episodes in `states`; their last observation and info go into the info."""
        which = np.flatnonzero(ended)
        final = np.full(self.num_envs, None, dtype=object)
        last = self.process.observe(states.take(which, axis=0))
        final[which] = np.fromiter(last, dtype=object, count=len(which))
        closing = _only(ended, {**facts, "action_mask": self.process.legal(states)})
        states[which] = self.process.first(self._draws.take(which))
        info = self._info(states, facts, ~ended)
        info.update(final_obs=final, _final_obs=ended.copy(), final_info=closing, _final_info=ended.copy())
        return info

    def _info(self, states: Array, facts: dict[str, Array], moved: Array) -> dict[str, Any]:
        """An environment that has just been reset has a step's keys, at zero."""
        info = _only(moved, facts)
        for key in facts:
            info[f"_{key}"].fill(True)
        info["action_mask"] = self.process.legal(states)
        info["_action_mask"] = np.ones(self.num_envs, dtype=np.bool_)
        return info

    def _started(self) -> Array:
        if self._states is None:
            raise gym.error.ResetNeeded("Call reset() first.")
        return self._states


def _only(present: Array, entries: dict[str, Array]) -> dict[str, Any]:
    """Info entries in Gymnasium's vector form: zero where absent, beside a mask under "_key"."""
    info = {}
    for key, values in entries.items():
        info[key] = values.copy()
        info[key][~present] = 0
        info[f"_{key}"] = present.copy()
    return info


def _checked_autoreset(mode: AutoresetMode | str) -> AutoresetMode:
    name = mode.value if isinstance(mode, AutoresetMode) else str(mode)
    found = _MODES.get(name.lower().replace("-", "").replace("_", ""))
    if found is None:
        raise unknown("autoreset_mode", name, ["NextStep", "SameStep"])
    return found
