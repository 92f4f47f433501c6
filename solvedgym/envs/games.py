"""What the PettingZoo shells share."""

from collections import deque
from collections.abc import Mapping
from typing import Any

from gymnasium.spaces import Box, Discrete
from pettingzoo import AECEnv, ParallelEnv
from pettingzoo.utils.conversions import parallel_to_aec_wrapper

from solvedgym.core.errors import InvalidModel, shown
from solvedgym.core.families import Picture, family_of
from solvedgym.core.model import Model
from solvedgym.envs import rendering
from solvedgym.envs.rendering import Step
from solvedgym.envs.spaces import action_index


class GameShell:
    """Spaces, the model and rendering, to mix into a ParallelEnv or an AECEnv (this class first)."""

    def __init__(
        self,
        model: Model,
        observation_spaces: dict[str, Box],
        actions: Mapping[str, int],
        render_mode: str | None,
    ) -> None:
        self.model = model
        self.possible_agents = list(actions)
        self.agents: list[str] = []
        self.observation_spaces: dict[str, Any] = observation_spaces
        self.action_spaces: dict[str, Any] = {agent: Discrete(count) for agent, count in actions.items()}
        self.metadata: dict[str, Any] = {**rendering.METADATA, "name": type(self).__name__}
        self.render_mode = rendering.checked_mode(render_mode)
        self.trail: deque[Step] = deque(maxlen=rendering.TRAIL_LENGTH)  # the subclass fills it

    def observation_space(self, agent: str) -> Any:
        return self.observation_spaces[agent]

    def action_space(self, agent: str) -> Any:
        return self.action_spaces[agent]

    def chosen(self, actions: Mapping[str, Any]) -> list[int]:
        """The checked action of each live agent."""
        if not self.agents:
            raise InvalidModel("No episode is running. Call reset() first.")
        if not isinstance(actions, Mapping):
            raise InvalidModel(f"step needs a dict of actions by agent, not {shown(actions)}.")
        if missing := [agent for agent in self.agents if agent not in actions]:
            raise InvalidModel(f"step needs an action for {', '.join(missing)}.")
        return [action_index(actions[agent], self.action_spaces[agent].n) for agent in self.agents]

    def picture(self) -> Picture:
        return family_of(self.model).picture

    def subject(self) -> Any:
        """What the picture module is handed beside the trail."""
        return self.model

    def render(self) -> Any:
        return rendering.render(self.render_mode, self.picture(), self.subject(), self.trail)

    def close(self) -> None:
        pass


def in_turns(game: ParallelEnv[str, Any, Any]) -> AECEnv[str, Any, Any]:
    """A parallel game as an AEC one. Nobody sees another's action before the round ends."""
    return parallel_to_aec_wrapper(game)
