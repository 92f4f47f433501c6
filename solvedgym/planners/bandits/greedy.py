"""Make the play with the highest expected reward for each time step that it takes. A baseline."""

import numpy as np

from solvedgym.core.clock import Clock
from solvedgym.core.solution import Solution
from solvedgym.core.types import Floats
from solvedgym.models.bandits.graph import Graph
from solvedgym.models.bandits.model import Bandit, FuturisticBandit
from solvedgym.planners.bandits.approximate import BuiltPolicy, solve_with
from solvedgym.planners.bandits.policies import RankingPolicy, explore_then_choose, posterior_means
from solvedgym.planners.bandits.relaxation import Relaxation
from solvedgym.planners.bandits.timing import Deadline


def solve(
    model: Bandit, clock: Clock, *, gap: float | None = None, episodes: int | None = None, seed: int = 0
) -> Solution:
    def build(relaxation: Relaxation, deadline: Deadline, rng: np.random.Generator) -> BuiltPolicy:
        if isinstance(model, FuturisticBandit):
            return BuiltPolicy(explore_then_choose(model, posterior_means(model)), {})
        deadline.require(2e-7 * relaxation.tables.rewards.size)  # the policy sorts them
        scores = relaxation.tables.rewards.copy()
        scores[:, 1:] /= _expected_steps(model.graph)
        return BuiltPolicy(RankingPolicy(model, scores), {})

    return solve_with(model, clock, build, gap, episodes, seed)


def _expected_steps(graph: Graph) -> Floats:
    """How many time steps each play takes within the budget, as [play][time left, from 1]."""
    durations = np.minimum(graph.duration, graph.steps)
    ending = np.zeros((len(graph.play_node), durations.max()))
    np.add.at(ending, (graph.outcome_play, durations - 1), graph.chance)
    return np.cumsum(np.cumsum(ending[:, ::-1], axis=1)[:, ::-1], axis=1)
