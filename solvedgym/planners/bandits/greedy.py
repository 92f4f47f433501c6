"""Make the play with the highest expected reward for each time step that it takes. A baseline."""

import numpy as np

from solvedgym.core.clock import Clock
from solvedgym.core.solution import Solution
from solvedgym.core.types import Floats
from solvedgym.models.bandits.graph import Graph
from solvedgym.models.bandits.model import Bandit, BernoulliBandit, FuturisticBandit
from solvedgym.planners.bandits import kernels
from solvedgym.planners.bandits.approximate import solve_baseline
from solvedgym.planners.bandits.many_pulls.planner import solve_untuned
from solvedgym.planners.bandits.many_pulls.policy import TunedGittinsPolicy
from solvedgym.planners.bandits.policies import RankingPolicy, explore_then_choose, posterior_means
from solvedgym.planners.bandits.timing import Deadline


def solve(
    model: Bandit, clock: Clock, *, gap: float | None = None, episodes: int | None = None, seed: int = 0
) -> Solution:
    if isinstance(model, BernoulliBandit) and model.is_huge:
        return solve_untuned(TunedGittinsPolicy(model, 0.0), clock, episodes, seed)

    def build(deadline: Deadline) -> tuple[RankingPolicy, dict[str, float]]:
        if isinstance(model, FuturisticBandit):
            return explore_then_choose(model, posterior_means(model)), {}
        scores = kernels.Tables.of(model.graph).rewards
        deadline.require(2e-7 * scores.size)  # the policy sorts them
        scores[:, 1:] /= _expected_steps(model.graph)
        return RankingPolicy(model, scores if model.graph.has_long_plays else scores[:, 1:]), {}

    return solve_baseline(model, clock, build, gap, episodes, seed)


def _expected_steps(graph: Graph) -> Floats:
    """How many time steps each play takes within the budget, as [play][time left, from 1]."""
    durations = np.minimum(graph.duration, graph.steps)
    ending = np.zeros((len(graph.play_node), durations.max()))
    np.add.at(ending, (graph.outcome_play, durations - 1), graph.chance)
    return np.cumsum(np.cumsum(ending[:, ::-1], axis=1)[:, ::-1], axis=1)
