"""The rules of a Bernoulli bandit whose posteriors are too many to tabulate."""

import math
from collections.abc import Sequence

import numpy as np

from solvedgym.core.types import Array, Floats, Ints
from solvedgym.models.bandits.graph import FINISHED, Arms
from solvedgym.models.bandits.rules import Rules, State


class PosteriorRules(Rules):
    """The states and outcomes of `Rules`, by arithmetic on the numbers of the nodes.

    The tables are built only if a planner asks for `graph`.
    """

    def __init__(
        self, model: Arms, priors: Sequence[tuple[float, float]], kinds: Ints, steps: int, preemption: bool
    ) -> None:
        nodes = math.comb(steps + 2, 2)
        self._lay_out(model, 1 + kinds * nodes, np.full(len(kinds), nodes), steps, actions=1, features=4)
        self._a, self._b = np.array(priors).T
        self._preemption = preemption

    def chances(self, states: Array, actions: Ints) -> Floats:
        arms, nodes = self._pulled(states, actions)
        means = np.where(nodes == FINISHED, 1.0, self._posteriors(arms, nodes)[2])
        return np.column_stack([means, 1 - means])

    def sample(self, states: Array, actions: Ints, draws: Floats) -> Ints:
        return (self.chances(states, actions)[:, 0] <= draws).astype(np.int64)

    def advance(self, states: Array, actions: Ints, outcomes: Ints) -> tuple[Array, Floats, Array]:
        arms, nodes = self._pulled(states, actions)
        won = (nodes != FINISHED) & (outcomes == 0)
        after = states.copy() if self._preemption else np.multiply(states, states == self._start, order="C")
        rows = np.flatnonzero(nodes)
        after[rows, arms[rows] + 1] = (nodes + self._posteriors(arms, nodes)[0] + 1 + won)[rows]
        after[:, 0] = states[:, 0] + 1
        return after, won.astype(np.float64), (after[:, 0] == self.steps) | ~after[:, 1:].any(axis=1)

    def observe(self, states: Array) -> Array:
        nodes = states[:, 1:]
        pulls, successes, means = self._posteriors(slice(None), nodes)
        seen = np.empty((*nodes.shape, 4), dtype=np.float32)
        seen[..., 0], seen[..., 1] = 1, 2 * means - 1
        seen[..., 2], seen[..., 3] = successes / self.steps, (pulls - successes) / self.steps
        seen[nodes == FINISHED] = 0
        left = (1 - states[:, :1] / self.steps).astype(np.float32)
        return np.hstack([left, seen.reshape(len(states), 4 * self.arms)])

    def legal(self, states: Array) -> Array:
        masks = np.ones((len(states), self.actions), dtype=np.int8)
        masks[:, :-1] = (states[:, 1:] != FINISHED) & (states[:, 1:] - self.roots < self._open_nodes)
        return masks

    def step_one(self, state: State, action: int, draw: float) -> tuple[State, float, bool]:
        after, won = self._left_one(state), False
        if self.play_one(state, action):
            node = state[action + 1]
            own = node - self._first[action + 1]
            pulls = (math.isqrt(8 * own + 1) - 1) // 2
            a, b = self._a.item(action), self._b.item(action)
            won = draw < (a + (own - pulls * (pulls + 1) // 2)) / (a + b + pulls)
            after[action + 1] = node + pulls + 1 + won
        after[0] = later = state[0] + 1
        return tuple(after), float(won), later == self.steps or sum(after) == later

    def play_one(self, state: State, action: int) -> int:
        if action == self.idle or state[action + 1] == FINISHED:
            return 0
        root = self._first[action + 1]
        return state[action + 1] - (root - 1) // self._sizes.item(0) * (self.steps + 1)

    @property
    def _open_nodes(self) -> int:
        """How many of an arm's nodes have a pull left."""
        return math.comb(self.steps + 1, 2)

    def _pulled(self, states: Array, actions: Ints) -> tuple[Ints, Ints]:
        """Each action's arm and its node, which is FINISHED if the action idles."""
        arms = np.minimum(actions, self.arms - 1)
        return arms, states[np.arange(len(states)), arms + 1] * (actions != self.idle)

    def _posteriors(self, arms: Ints | slice, nodes: Ints) -> tuple[Ints, Ints, Floats]:
        """The pulls, successes and means at these nodes."""
        own = np.maximum(nodes - self.roots[arms], 0)
        pulls = (np.sqrt(8.0 * own + 1).astype(np.int64) - 1) >> 1
        successes = own - (pulls * (pulls + 1) >> 1)
        return pulls, successes, (self._a[arms] + successes) / (self._a[arms] + self._b[arms] + pulls)
