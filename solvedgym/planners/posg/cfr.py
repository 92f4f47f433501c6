"""Predictive CFR+ with alternating updates and cubic averaging.

Farina, Kroer and Sandholm, "Faster Game Solving via Predictive Blackwell Approachability". Plain CFR+
predicts nothing and averages linearly: Tammelin, "Solving Large Imperfect Information Games Using CFR+".
The iterations may run in single precision; the bounds are exact best responses in double precision.
"""

import itertools
import math
from dataclasses import dataclass

import numpy as np

from solvedgym.core import checks, deadline
from solvedgym.core.clock import Clock
from solvedgym.core.policy import behaviour
from solvedgym.core.solution import Solution
from solvedgym.core.types import Array, Floats
from solvedgym.models.posg.model import ZeroSumPOSG
from solvedgym.planners.posg.equilibrium import cut_short, of_pair, report, rounding, scale
from solvedgym.planners.posg.payoff import Payoff, payoff_of
from solvedgym.planners.posg.penalties import solve_iteratively
from solvedgym.planners.posg.player_solution import for_player, solve_by_deadline
from solvedgym.planners.posg.regrets import RegretMinimiser
from solvedgym.planners.posg.threads import without_blas_threads

# Without a `gap`, in spreads of the reward: stop at the fine one, or at the coarse one after so much
# work (about nanoseconds). Counting work, not time, gives every run the same answer.
_FINE_GAP, _COARSE_GAP, _WORK_FOR_FINE_GAP = 1e-6, 1e-3, 2e9


@dataclass
class _Best:
    """The best strategy found so far for one player, and what it guarantees."""

    choices: Floats
    guarantee: float = -math.inf

    def offer(self, payoff: Payoff, player: int, weights: Array) -> None:
        choices = behaviour(weights)
        gains = payoff.gains(1 - player, payoff.histories[player].realise(choices))
        guarantee = -payoff.histories[1 - player].best_reply(gains)[0]
        if guarantee > self.guarantee:
            self.choices, self.guarantee = choices, guarantee


def solve(
    model: ZeroSumPOSG, clock: Clock, *, gap: float | None = None, variant: str = "predictive"
) -> Solution:
    plain = checks.choice(variant, "variant", ("predictive", "plain")) == "plain"
    return solve_by_deadline(
        model, clock, lambda: for_player(model, solve_pair(model, clock, gap, plain=plain), clock)
    )


def solve_pair(
    model: ZeroSumPOSG, clock: Clock, gap: float | None, *, plain: bool = False, most_work: float = math.inf
) -> Solution:
    def iterate(game: ZeroSumPOSG, clock: Clock) -> Solution:
        return _iterate(game, clock, gap, plain, most_work)

    with without_blas_threads():
        return solve_iteratively(model, clock, iterate, gap)


def _iterate(model: ZeroSumPOSG, clock: Clock, gap: float | None, plain: bool, most_work: float) -> Solution:
    payoff, unit = payoff_of(model), scale(model)
    work = 2 * (payoff.work + 2 * sum(math.prod(side.shape) for side in payoff.histories)) + 20_000
    # Single precision pays only on large games, and cannot reach a fine gap.
    coarse = gap is None or gap >= 1e-5 * model.horizon * unit
    single = work > 10**6 and coarse and 1e-12 < unit < 1e12 and np.abs(model.rewards).max() < 10 * unit
    dtype = np.float32 if single else np.float64
    learners = [RegretMinimiser(side, dtype, predictive=not plain) for side in payoff.histories]
    best = [_Best(np.empty(0)), _Best(np.empty(0))]
    due, improved, narrowest = 0, 0, math.inf
    proving = 0.0  # the seconds that the latest bounds took
    for iteration in itertools.count():
        # An iteration, the last bounds and the policies each take no longer than that.
        late = clock.expired or deadline.seconds_left() < 3 * proving
        if iteration >= due or late:
            began = clock.seconds
            for player, learner in enumerate(learners):
                best[player].offer(payoff, player, learner.average)
            lower, upper = best[0].guarantee, -best[1].guarantee
            report(model, clock, lower, upper)
            proving = clock.seconds - began
            late = late or clock.expired or deadline.seconds_left() < 3 * proving
            if upper - lower < narrowest:
                improved, narrowest = iteration, upper - lower
            target = (
                unit * (_FINE_GAP if iteration * work < _WORK_FOR_FINE_GAP else _COARSE_GAP)
                if gap is None
                else gap
            )
            stalled = iteration > 4 * improved + 10_000  # rounding has the last word
            done = (
                upper - lower <= max(target, rounding(model, lower))
                or stalled
                or 2 * iteration * payoff.work >= most_work
            )
            if done or late:
                break
            due = iteration + max(20, iteration // 8)
        # Weights that grow as the iteration, or as its cube.
        share = 2 / (iteration + 2) if plain else 4 / (iteration + 4)
        for player, learner in enumerate(learners):
            learner.learn(payoff.gains(player, learners[1 - player].plan), share)

    del learners, learner
    sides = list(zip(payoff.histories, best, strict=True))
    first, second = (side.realise(found.choices) for side, found in sides)
    value = float(np.vdot(first, payoff.gains(0, second)))
    policies = [side.controller(found.choices) for side, found in sides]
    pair = of_pair(model, policies, value, lower, upper, {"iterations": iteration})
    return cut_short(pair) if late else pair
