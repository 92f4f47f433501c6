"""The rules of a bandit. One step of an episode is one whole play, however long it lasts."""

from bisect import bisect_right
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from solvedgym.core.policy import with_length
from solvedgym.core.process import Process
from solvedgym.core.types import Array, Floats, Ints
from solvedgym.models.bandits.graph import FINISHED, IDLE, Arms, Graph

State = tuple[int, ...]


class Rules(Process):
    """A state is the time, then each arm's node.

    Action `k * arms + i` plays arm i with its k-th action, and the last action idles. So does any
    action that the arm does not have at its node.
    """

    def __init__(self, model: Arms) -> None:
        graph = model.graph
        sizes = np.diff(graph.first_node)[graph.kinds]
        self._lay_out(model, graph.roots, sizes, graph.steps, graph.play.shape[1], graph.features.shape[1])
        self._preemption, self._widest = graph.preemption, int(graph.outcome_count.max())
        self._open = np.ascontiguousarray((graph.play != IDLE).T, dtype=np.int8)

    def _lay_out(
        self, model: Arms, roots: Ints, sizes: Ints, steps: int, actions: int, features: int
    ) -> None:
        """What needs no tables. `sizes` counts each arm's nodes; `actions` and `features` are one arm's."""
        self.model, self.roots, self._sizes, self.steps = model, roots, sizes, steps
        self.arms, self.idle = len(roots), len(roots) * actions
        self.actions, self.most_steps = self.idle + 1, steps
        width = 1 + self.arms * features
        self.low, self.high = np.full(width, -1, dtype=np.float32), np.ones(width, dtype=np.float32)
        self._start = np.append(0, roots).astype(np.int32 if (roots + sizes).max() < 2**31 else np.int64)
        self._first: State = tuple(self._start.tolist())
        self._column = np.append(np.tile(np.arange(1, self.arms + 1), actions), 0)
        self._views: dict[State, tuple[Array, Array]] = {}
        self._most_views = 2**24 // (4 * width + 40 * self.actions + 300)

    @cached_property
    def graph(self) -> Graph:
        return self.model.graph

    @cached_property
    def totals(self) -> Floats:
        return _running_totals(self.graph)

    def starts(self) -> tuple[Array, Floats]:
        return self._start[None].copy(), np.ones(1)

    def first(self, draws: Floats) -> Array:
        return np.repeat(self._start[None], len(draws), axis=0)

    def plays(self, states: Array, actions: Ints) -> Ints:
        """The play that each action makes."""
        nodes = states.take(np.arange(0, states.size, self.arms + 1) + self._column.take(actions))
        place = nodes * np.int64(self.graph.play.shape[1]) + actions // self.arms
        found: Ints = self.graph.play.take(place * (actions != self.idle))
        return found

    def action_for(self, arms: Array, plays: Array) -> Ints:
        """The actions that make `plays` on `arms`."""
        return np.where(plays == IDLE, self.idle, self.graph.play_action[plays] * self.arms + arms)

    def by_action(self, by_arm: Array) -> Array:
        """Figures given as [state][arm][the arm's action], as [state][action] without the idle one."""
        return by_arm.transpose(0, 2, 1).reshape(len(by_arm), self.idle)

    def chances(self, states: Array, actions: Ints) -> Floats:
        graph, plays = self.graph, self.plays(states, actions)
        counts = graph.outcome_count[plays][:, None]
        outcomes = np.arange(counts.max(initial=1))
        places = graph.first_outcome[plays][:, None] + outcomes
        return np.where(outcomes < counts, graph.chance.take(places, mode="clip"), 0.0)

    def sample(self, states: Array, actions: Ints, draws: Floats) -> Ints:
        plays = self.plays(states, actions)
        first, last = self.graph.first_outcome.take(plays), self.graph.first_outcome.take(plays + 1) - 1
        found = first
        for bit in reversed(range((self._widest - 1).bit_length())):  # a binary search in every row
            passed = self.totals.take(np.minimum(found + (2**bit - 1), last)) <= draws
            found = found + passed * 2**bit
        return found - first

    def advance(self, states: Array, actions: Ints, outcomes: Ints) -> tuple[Array, Floats, Array]:
        graph, plays, time = self.graph, self.plays(states, actions), states[:, 0]
        outcomes = graph.first_outcome.take(plays) + outcomes
        after = states.copy() if graph.preemption else np.multiply(states, states == self._start, order="C")
        # Idling writes to the column of the time, which is set next.
        moved = np.arange(0, states.size, self.arms + 1) + self._column.take(actions) * (plays != IDLE)
        after.put(moved, graph.target.take(outcomes))
        after[:, 0] = later = np.minimum(time + graph.duration.take(outcomes), graph.steps)
        # The sum of a row is its time alone just when every arm is finished.
        ended = (later == graph.steps) | (np.einsum("ij->i", after, dtype=np.int64) == later)
        return after, graph.earned(outcomes, graph.steps - time), ended

    def observe(self, states: Array) -> Array:
        observations = np.empty((len(states), len(self.low)), dtype=np.float32)
        observations[:, 0] = 1 - states[:, 0] / self.graph.steps
        seen = self.graph.features.take(states[:, 1:], axis=0)
        observations[:, 1:] = seen.reshape(len(states), len(self.low) - 1)
        return observations

    def read(self, observations: Array) -> Array:
        """The states that these observations show. The time stops at the last step."""
        seen, integers = with_length(observations, len(self.low)), self._start.dtype
        own = self.model.locate(seen[:, 1:].reshape(len(seen), self.arms, (len(self.low) - 1) // self.arms))
        own = np.minimum(own.astype(integers), self._sizes.astype(integers))
        states = np.empty((len(seen), self.arms + 1), dtype=integers)
        states[:, 0] = np.rint((1 - seen[:, 0].astype(np.float64)) * self.steps).clip(0, self.steps - 1)
        states[:, 1:] = (own + (self._start[1:] - 1)) * (own > 0)
        return states

    def legal(self, states: Array) -> Array:
        masks = np.ones((len(states), self.actions), dtype=np.int8)
        nodes = np.ascontiguousarray(states.T[1:])
        masks.T[:-1] = self._open.take(nodes, axis=1).reshape(self.idle, len(states))
        return masks

    def first_one(self, draw: float) -> State:
        return self._first

    def step_one(self, state: State, action: int, draw: float) -> tuple[State, float, bool]:
        graph, time, play = self.graph, state[0], self.play_one(state, action)
        first = graph.first_outcome
        outcome = bisect_right(self.totals, draw, first.item(play), first.item(play + 1) - 1)
        after = self._left_one(state)
        if play != IDLE:
            after[action % self.arms + 1] = graph.target.item(outcome)
        later, steps = time + graph.duration.item(outcome), graph.steps
        if later <= steps:
            reward = graph.reward.item(outcome)
        else:
            paid = graph.first_paid
            reward = graph.paid.item(min(paid.item(outcome) + steps - time, paid.item(outcome + 1)) - 1)
            later = steps
        after[0] = later
        return tuple(after), reward, later == steps or sum(after) == later

    def observe_one(self, state: State) -> Array:
        return (self._views.get(state) or self._view(state))[0].copy()

    def legal_one(self, state: State) -> Array:
        return (self._views.get(state) or self._view(state))[1].copy()

    def play_one(self, state: State, action: int) -> int:
        if action == self.idle:
            return IDLE
        return self.graph.play.item(state[action % self.arms + 1], action // self.arms)

    def _left_one(self, state: State) -> list[int]:
        """The nodes of arms that are not played in this step."""
        if self._preemption:
            return list(state)
        return [node if node == root else FINISHED for node, root in zip(state, self._first, strict=True)]

    def _view(self, state: State) -> tuple[Array, Array]:
        if len(self._views) > self._most_views:
            self._views.clear()
        states = np.array([state])
        view = self._views[state] = self.observe(states)[0], self.legal(states)[0]
        return view


class ChoiceRules(Rules):
    """Arms are pulled, then one is chosen. A pull that no longer fits the budget chooses its arm."""

    def __init__(self, model: Arms, last_pulls: Sequence[int]) -> None:
        super().__init__(model)
        #: The latest time for each action.
        self._deadlines = np.append(last_pulls, np.full(self.arms + 1, self.graph.steps))

    def plays(self, states: Array, actions: Ints) -> Ints:
        return super().plays(states, actions + self.arms * (states[:, 0] > self._deadlines.take(actions)))

    def legal(self, states: Array) -> Array:
        masks = super().legal(states)
        masks.T[: self.arms] &= states[:, 0] <= self._deadlines[: self.arms, None]
        return masks

    def play_one(self, state: State, action: int) -> int:
        late = state[0] > self._deadlines.item(action)
        return super().play_one(state, action + self.arms if late else action)


def _running_totals(graph: Graph) -> Floats:
    """Each play's chances, summed along its outcomes. The last is exactly 1, which no draw reaches."""
    totals, first = graph.chance.copy(), graph.first_outcome[:-1]
    for count in np.unique(graph.outcome_count).tolist():
        places = first[graph.outcome_count == count][:, None] + np.arange(count)
        totals[places] = np.cumsum(graph.chance[places], axis=1)
    totals[graph.first_outcome[1:] - 1] = 1.0
    return totals
