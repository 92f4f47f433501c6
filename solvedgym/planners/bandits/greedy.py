"""Make the play with the highest expected reward for each time step that it takes. A baseline."""

import numpy as np

from solvedgym.models.bandits.graph import Graph
from solvedgym.models.bandits.model import Bandit, FuturisticBandit
from solvedgym.models.clock import Clock
from solvedgym.models.solution import Solution
from solvedgym.models.types import Floats
from solvedgym.planners.bandits.appraisal import Appraisal
from solvedgym.planners.bandits.policies import RankingPolicy
from solvedgym.planners.bandits.relaxation import Relaxation


def solve(
    model: Bandit, clock: Clock, *, gap: float | None = None, episodes: int | None = None, seed: int = 0
) -> Solution:
    graph, appraisal = model.graph, Appraisal(model, clock, episodes, seed)
    relaxation = Relaxation(graph, clock, gap)
    if isinstance(model, FuturisticBandit):
        policy = explore_then_choose(model, posterior_means(model))
    else:
        scores = relaxation.tables.rewards.copy()
        scores[:, 1:] /= _expected_steps(graph)
        policy = RankingPolicy(model, scores)
    return appraisal.of(policy, relaxation)


def _expected_steps(graph: Graph) -> Floats:
    """How many time steps each play takes within the budget, as [play][time left, from 1]."""
    durations = np.minimum(graph.duration, graph.steps)
    ending = np.zeros((len(graph.play_node), durations.max()))
    np.add.at(ending, (graph.outcome_play, durations - 1), graph.chance)
    return np.cumsum(np.cumsum(ending[:, ::-1], axis=1)[:, ::-1], axis=1)


def posterior_means(model: FuturisticBandit) -> Floats:
    """For each node, what choosing its arm pays."""
    return model.graph.expected_rewards(0)[model.graph.play[:, 1]]


def explore_then_choose(model: FuturisticBandit, promise: Floats) -> RankingPolicy:
    """Pull the node with the highest `promise` while any pull fits, then choose the best mean.

    Pulls earn nothing, so a baseline that went by rewards would choose at once.
    """
    nodes = model.graph.play_node
    scores = np.where(model.graph.play_action == 0, 2 + promise[nodes], posterior_means(model)[nodes])
    return RankingPolicy(model, scores[:, None])
