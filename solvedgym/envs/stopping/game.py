"""The walker against the stopper, as a PettingZoo AEC game."""

from typing import Any, NamedTuple

from pettingzoo import AECEnv

from solvedgym.core.errors import InvalidModel
from solvedgym.core.types import Array
from solvedgym.envs.games import GameShell
from solvedgym.envs.rendering import Step
from solvedgym.envs.spaces import action_index, flat_box
from solvedgym.models.stopping.lasso import Lasso
from solvedgym.models.stopping.model import AdversarialStopping
from solvedgym.models.stopping.rules import Route
from solvedgym.models.stopping.stopper import STOPPER, WALKER, Stopper


class Position(NamedTuple):
    """The walk so far, and the times that the stopper has named: the early one, then the late one."""

    route: Route
    times: tuple[Any, ...] = ()


class StoppingGame(GameShell, AECEnv[str, Any, Any]):
    """The walker moves until it meets a vertex again. The stopper then names two times, and pays."""

    def __init__(self, model: AdversarialStopping, render_mode: str | None = None) -> None:
        self._walk, self._stopper = model.process(), Stopper(model.graph, model.mean_time)
        seats: dict[str, Any] = {WALKER: self._walk, STOPPER: self._stopper}
        spaces = {agent: flat_box(seat.low, seat.high) for agent, seat in seats.items()}
        actions = {agent: seat.actions for agent, seat in seats.items()}
        super().__init__(model, spaces, actions, render_mode)
        self.metadata["is_parallelizable"] = False
        self._enter(Position(self._walk.first_one(0.0)))

    def reset(self, seed: int | None = None, options: dict[str, Any] | None = None) -> None:
        self.set_state(Position(self._walk.first_one(0.0)))  # the game has no chance

    def get_state(self) -> Position:
        """An immutable snapshot."""
        return self._position

    def set_state(self, state: Position) -> None:
        """Go on from a snapshot that `get_state` gave."""
        self.agents = list(self.possible_agents)
        self.rewards = dict.fromkeys(self.agents, 0.0)
        self._cumulative_rewards = dict.fromkeys(self.agents, 0.0)
        self.truncations = dict.fromkeys(self.agents, False)
        self._skip_agent_selection: Any = None
        self._enter(state)

    def step(self, action: Any) -> None:
        if not self.agents:
            raise InvalidModel("No episode is running. Call reset() first.")
        agent, (route, times) = self.agent_selection, self._position
        if self.terminations[agent]:
            self._was_dead_step(action)
            return
        action = action_index(action, self.action_spaces[agent].n)
        if agent == WALKER:
            self._enter(Position(self._walk.extended(route, action)))
        elif not times:
            self._enter(Position(route, (self._stopper.early(action),)))
        else:
            early, late = times[0], self._stopper.late(action)
            payoff = float(
                Lasso.closing(self._walk.graph, route.edges).stopped(early, late, self._walk.mean_time)
            )
            self.rewards = {WALKER: payoff, STOPPER: 0.0 - payoff}
            self._accumulate_rewards()
            self._enter(Position(route, (early, late)))

    def observe(self, agent: str) -> Array:
        route, times = self._position
        if agent == WALKER:
            return self._walk.observe_one(route)
        lasso = Lasso.closing(self._walk.graph, route.edges) if route.closed else None
        return self._stopper.observe(lasso, times[0] if times else None)

    def subject(self) -> Any:
        return self._walk

    def _enter(self, position: Position) -> None:
        self._position: Position = position
        route, times = position
        self.agent_selection = STOPPER if route.closed and len(times) < 2 else WALKER
        self.terminations = dict.fromkeys(self.agents, len(times) == 2)
        self.infos = {
            WALKER: {"action_mask": self._walk.legal_one(route)},
            STOPPER: {"action_mask": self._stopper.legal(times[0] if times else None)},
        }
        self.trail.clear()  # a position holds its own history
        self.trail.append(Step(position))
