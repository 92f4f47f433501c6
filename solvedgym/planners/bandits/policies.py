"""Policies that look their action up, or rank the plays by a fixed score."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from solvedgym.core.policy import Policy, one_hot
from solvedgym.core.types import Array, Floats, Ints
from solvedgym.models.bandits.model import Bandit, FuturisticBandit
from solvedgym.planners.bandits import joint_states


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
        time, nodes = states[:, 0], states[:, 1:]
        known, asked = joint_states.comparable(self.keys), joint_states.comparable(self._keys.of(nodes))
        found = np.minimum(np.searchsorted(known, asked), len(known) - 1)
        place = self.first_choice[time] + self.numbers[found]
        listed = (known[found] == asked) & (place < self.first_choice[time + 1])
        choice = self.choices[place * listed].astype(np.int64)
        rank = choice % rules.arms
        actions = choice - rank + self._keys.order(nodes)[np.arange(len(nodes)), rank]
        return one_hot(np.where(listed & (choice != rules.idle), actions, rules.idle), rules.actions)

    @cached_property
    def _keys(self) -> joint_states.Keys:
        return joint_states.Keys(self.model.graph)


@dataclass(frozen=True, eq=False)
class RankingPolicy(Policy, tag="bandits.ranking"):
    """Makes the legal play with the highest score. A tie goes to the arm that is furthest along."""

    model: Bandit
    scores: Floats  # as [play][time left], the last column holding from there on

    def probabilities(self, observations: Array) -> Floats:
        rules, graph = self.model.process(), self.model.graph
        states = rules.read(observations)
        left = np.minimum(graph.steps - states[:, :1], self.scores.shape[1] - 1)
        plays = rules.by_action(graph.play.take(states[:, 1:], axis=0))
        ranks = self._ranks.take(plays + left * np.int64(len(self.scores))) * rules.legal(states)[:, :-1]
        best = ranks.argmax(axis=1)
        return one_hot(np.where(ranks[np.arange(len(best)), best] > 0, best, rules.idle), rules.actions)

    @cached_property
    def _ranks(self) -> Ints:
        """As [time left][play], from 1 up."""
        graph = self.model.graph
        levels = np.unique(self.scores, return_inverse=True)[1].reshape(self.scores.shape).T
        ranks: Ints = levels * (graph.steps + 1) + graph.depth[graph.play_node] + 1
        return np.ascontiguousarray(ranks)


def posterior_means(model: FuturisticBandit) -> Floats:
    """For each node, what choosing its arm pays."""
    graph = model.graph
    return graph.reward[graph.first_outcome[graph.play[:, 1]]]


def explore_then_choose(model: FuturisticBandit, promise: Floats) -> RankingPolicy:
    """Pull the node with the highest `promise` while any pull fits, then choose the best mean.

    Pulls earn nothing, so a baseline that went by rewards would choose at once.
    """
    nodes, values = model.graph.play_node, posterior_means(model)
    scale = values.max() or 1.0
    scores = np.where(model.graph.play_action == 0, 2 + promise[nodes] / scale, values[nodes] / scale)
    return RankingPolicy(model, scores[:, None])
