"""Agents with a `predict` of their own, called as Stable-Baselines3 calls a model."""

import inspect
from typing import Any

import numpy as np

from solvedgym.core.function_policy import ActionPolicy
from solvedgym.core.returns.queries import NotListable
from solvedgym.core.types import Array

_MASK_NAMES = ("action_masks", "action_mask", "masks", "mask")


class PredictPolicy(ActionPolicy):
    """It is given those of state, episode_start, deterministic and action_masks that it takes.

    Its memory is the state that it returned, in a tuple; None marks the start of an episode. The form
    that is not `stateful` is for one that turns out to use neither.
    """

    def __init__(self, agent: Any, actions: int, deterministic: bool, stateful: bool = True) -> None:
        self.agent, self.actions, self.deterministic = agent, actions, deterministic
        try:
            parameters = list(inspect.signature(agent.predict).parameters.values())[1:]
        except ValueError:  # compiled code
            parameters = []
        names = {each.name for each in parameters}
        takes_any = any(each.kind is each.VAR_KEYWORD for each in parameters)
        self._names = {
            name for name in ("state", "episode_start", "deterministic") if takes_any or name in names
        }
        self._mask_name = next((name for name in _MASK_NAMES if name in names), None)
        self._guessed = self._mask_name is None and takes_any
        if self._guessed:
            self._mask_name = _MASK_NAMES[0]
        self.stateful = stateful and bool(self._names - {"deterministic"})

    @property
    def reads_masks(self) -> bool:
        return self._mask_name is not None

    def stateless(self) -> "PredictPolicy":
        return PredictPolicy(self.agent, self.actions, self.deterministic, stateful=False)

    def first_memory(self, count: int, rng: np.random.Generator) -> Array:
        return np.full(count, None) if self.stateful else np.zeros((count, 0))

    def act(self, observation: Any, mask: Array | None, memory: Any) -> tuple[Any, Any]:
        offered = {
            "state": None if memory is None else memory[0],
            "episode_start": np.array([self.stateful and memory is None]),
            "deterministic": self.deterministic,
        }
        keywords = {name: offered[name] for name in self._names}
        if mask is not None and self._mask_name is not None:
            keywords[self._mask_name] = mask.astype(np.bool_)
        try:
            answer = self.agent.predict(observation, **keywords)
        except TypeError as error:
            # Its **keywords may go on to a model that takes no masks.
            if not (
                self._guessed
                and _MASK_NAMES[0] in str(error)
                and keywords.pop(_MASK_NAMES[0], None) is not None
            ):
                raise
            answer = self.agent.predict(observation, **keywords)
        action, state = answer if isinstance(answer, tuple) and len(answer) == 2 else (answer, None)
        if state is not None and "state" in self._names and not self.stateful:
            raise NotListable
        return action, (state if "state" in self._names else None,)
