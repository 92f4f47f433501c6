"""The Gymnasium shell over any model."""

from collections import deque
from typing import Any

import gymnasium as gym
import numpy as np

from solvedgym.core.families import family_of
from solvedgym.core.model import Model
from solvedgym.core.types import Array
from solvedgym.envs import rendering
from solvedgym.envs.remote import pickled_with_wrappers
from solvedgym.envs.rendering import Step
from solvedgym.envs.spaces import action_index, flat_box
from solvedgym.envs.spec import KeepsSpec


class SolvedEnv(KeepsSpec, gym.Env[Array, Any]):
    """Plays a model's process, one uniform draw a reset and one a step."""

    metadata = rendering.METADATA

    def __init__(self, model: Model, render_mode: str | None = None) -> None:
        self.model = model
        self.process = model.process()
        self.observation_space = flat_box(self.process.low, self.process.high)
        self.action_space = gym.spaces.Discrete(self.process.actions)
        self.render_mode = rendering.checked_mode(render_mode)
        self.metadata = dict(self.metadata)  # Gymnasium's vector environments write into it
        self._state: Any = None
        self._ended = False
        self._trail: deque[Step] = deque(maxlen=rendering.TRAIL_LENGTH)

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Array, dict[str, Any]]:
        super().reset(seed=seed)
        state = self.process.first_one(self.np_random.random())
        self.set_state((state, False))
        return self.process.observe_one(state), self._resting_info(state)

    def step(self, action: Any) -> tuple[Array, Any, bool, bool, dict[str, Any]]:
        process, state = self.process, self._started()
        action = action_index(action, process.actions)
        if self._ended:
            return process.observe_one(state), 0.0, True, False, self._resting_info(state)
        info = process.facts_one(state, action)
        state, reward, self._ended = process.step_one(state, action, self.np_random.random())
        self._state = state
        if self.render_mode is not None:
            self._trail.append(Step(state, action, reward))
        info["action_mask"] = process.legal_one(state)
        return process.observe_one(state), reward, self._ended, False, info

    def action_masks(self) -> Array:
        """Which actions are legal now, as sb3-contrib asks for it."""
        return self.process.legal_one(self._started()).astype(np.bool_)

    def get_state(self) -> tuple[Any, bool]:
        """An immutable snapshot, hidden parts included. The random generator is not part of it."""
        return self._started(), self._ended

    def set_state(self, state: tuple[Any, bool]) -> None:
        """Go on from a snapshot that `get_state` gave."""
        self._state, self._ended = state
        if self.render_mode is not None:
            self._trail.clear()
            self._trail.append(Step(self._state))

    def render(self) -> Any:
        self._started()
        return rendering.render(self.render_mode, family_of(self.model).picture, self.process, self._trail)

    def _resting_info(self, state: Any) -> dict[str, Any]:
        """The info where no action was taken. It has a step's keys, at zero, since Minari needs them."""
        info = self.process.facts_one(state, 0)
        for key, value in info.items():
            info[key] = np.zeros_like(value) if isinstance(value, np.ndarray) else type(value)()
        info["action_mask"] = self.process.legal_one(state)
        return info

    def _pickled_with_wrappers(self) -> bytes | str:
        return pickled_with_wrappers(self)

    def _started(self) -> Any:
        if self._state is None:
            raise gym.error.ResetNeeded("Call reset() first.")
        return self._state
