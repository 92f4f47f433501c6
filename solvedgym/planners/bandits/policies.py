"""Policies that look their action up, or rank the arms."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from solvedgym.models.bandits.model import Bandit
from solvedgym.models.policy import Policy, one_hot
from solvedgym.models.types import Array, Floats, Ints
from solvedgym.planners.bandits import joints


@dataclass(frozen=True, eq=False)
class TablePolicy(Policy, tag="bandits.table"):
    """The best action at every state that any play can reach."""

    model: Bandit
    keys: Ints  # of the joint nodes, sorted
    numbers: Ints  # for each key, its place among the choices of a time
    first_choice: Ints  # of each time, and one past the last
    choices: Array  # actions, with the arms in the order of `Keys.order`

    def probabilities(self, observations: Array) -> Floats:
        rules = self.model.process()
        states = rules.read(observations)
        time, nodes = np.minimum(states[:, 0], rules.graph.steps - 1), states[:, 1:]
        known, asked = joints.comparable(self.keys), joints.comparable(self._keys.of(nodes))
        found = np.minimum(np.searchsorted(known, asked), len(known) - 1)
        place = self.first_choice[time] + self.numbers[found]
        listed = (known[found] == asked) & (place < self.first_choice[time + 1])
        choice = self.choices[place * listed].astype(np.int64)
        rank = choice % rules.arms
        actions = choice - rank + self._keys.order(nodes)[np.arange(len(nodes)), rank]
        return one_hot(np.where(listed & (choice != rules.idle), actions, rules.idle), rules.actions)

    @cached_property
    def _keys(self) -> joints.Keys:
        return joints.Keys(self.model.graph)
