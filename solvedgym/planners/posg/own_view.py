"""A seat against a fixed opponent, as a process whose states hold only what the player knows."""

import numpy as np

from solvedgym.core.process import Process
from solvedgym.core.types import Array, Floats, Ints
from solvedgym.models.posg.model import ZeroSumPOSG
from solvedgym.models.posg.opponent import STAGE, STATE
from solvedgym.planners.posg.histories import Histories

NODE, SYMBOLS = 1, 2  # columns after the stage


class _OwnView(Process):
    def __init__(self, model: ZeroSumPOSG) -> None:
        self.model, self.view, self.most_steps = model, model.views[model.player], model.horizon
        self.actions, self.low, self.high = self.view.actions, self.view.low, self.view.high


class OwnHistories(_OwnView):
    """A state is the stage, the history's node and its symbols. A chance outcome is the next symbol."""

    def __init__(self, model: ZeroSumPOSG, histories: Histories, gains: Floats, chances: Floats) -> None:
        super().__init__(model)
        self._histories, self._gains, self._chances = histories, gains, chances

    def starts(self) -> tuple[Array, Floats]:
        return np.array([[0, 0] + [-1] * self.model.horizon], dtype=np.int32), np.ones(1)

    def symbol_chances(self, nodes: Array) -> Floats:
        """The chance of each symbol, given the action in it, as [node][symbol]."""
        histories = self._histories
        joint = histories.factors[nodes] * self._chances[histories.following[nodes]]
        chances: Floats = joint / self._chances[nodes, None]
        return chances

    def chances(self, states: Array, actions: Ints) -> Floats:
        going = states[:, STAGE] < self.model.horizon - 1
        chances = np.zeros((len(states), len(self.view.symbols)))
        chances[~going, 0] = 1
        played = self.view.action_of == actions[going, None]
        chances[going] = self.symbol_chances(states[going, NODE]) * played
        return chances

    def advance(self, states: Array, actions: Ints, outcomes: Ints) -> tuple[Array, Floats, Array]:
        after, stages, nodes = states.copy(), states[:, STAGE], states[:, NODE]
        going = stages < self.model.horizon - 1
        after[:, STAGE] += 1
        after[going, NODE] = self._histories.following[nodes[going], outcomes[going]]
        after[np.arange(len(states)), SYMBOLS + stages] = outcomes
        return after, self._gains[nodes, actions] / self._chances[nodes], ~going

    def observe(self, states: Array) -> Array:
        return self.view.of_histories(states[:, STAGE], states[:, SYMBOLS:])


class SeenStates(_OwnView):
    """With full information a state is the stage and the game's state. A chance outcome is the next one."""

    def __init__(self, model: ZeroSumPOSG, other: Floats) -> None:
        super().__init__(model)
        self._other, self._rewards = other, model.rewards_of(model.player)
        self._transitions = model.transitions.swapaxes(1, 2) if model.player else model.transitions

    def starts(self) -> tuple[Array, Floats]:
        states = np.flatnonzero(self.model.start)
        return np.column_stack([np.zeros_like(states), states]), self.model.start[states]

    def chances(self, states: Array, actions: Ints) -> Floats:
        other = self._other[states[:, STAGE], states[:, STATE]]
        chances: Floats = np.einsum("nb,nby->ny", other, self._transitions[states[:, STATE], actions])
        return chances

    def advance(self, states: Array, actions: Ints, outcomes: Ints) -> tuple[Array, Floats, Array]:
        stages, now = states[:, STAGE], states[:, STATE]
        rewards = (self._rewards[now, actions] * self._other[stages, now]).sum(axis=1)
        after = np.column_stack([stages + 1, outcomes])
        return after, rewards * self.model.discount**stages, stages == self.model.horizon - 1

    def observe(self, states: Array) -> Array:
        return self.view.of_states(states[:, STAGE], states[:, STATE])
