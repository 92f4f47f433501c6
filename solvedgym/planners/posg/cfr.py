"""CFR+ with alternating updates, in three variants.

- "plain" is CFR+, with linear averaging: Tammelin, "Solving Large Imperfect Information Games Using CFR+".
- "predictive" expects the latest regret again, and averages with cubic weights: Farina, Kroer and
  Sandholm, "Faster Game Solving via Predictive Blackwell Approachability".
- "discounted" also shrinks old regrets by t^1.5 / (t^1.5 + 1) at iteration t, as do Brown and Sandholm,
  "Solving Imperfect-Information Games via Discounted Regret Minimization". It departs from both papers
  in two ways: it predicts only a tenth of the latest regret, and it updates from the last stage to the
  first, so that each node learns from the new strategies below it. We know no proof that it converges.

The default is "discounted" for a large game with a coarse gap and no huge penalties, else "predictive".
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
from solvedgym.planners.posg.factored_payoff import FactoredPayoff
from solvedgym.planners.posg.payoff import Payoff, payoff_of
from solvedgym.planners.posg.penalties import solve_iteratively
from solvedgym.planners.posg.player_solution import for_player, solve_by_deadline
from solvedgym.planners.posg.reached_product import ReachedProduct
from solvedgym.planners.posg.regrets import RegretMinimiser, Variant
from solvedgym.planners.posg.threads import without_blas_threads

# Without a `gap`, in spreads of the reward: stop at the fine one, or at the coarse one after so much
# work (about nanoseconds). Counting work, not time, gives every run the same answer.
_FINE_GAP, _COARSE_GAP, _WORK_FOR_FINE_GAP = 1e-6, 1e-3, 2e9
_LARGE = 10**6  # the work of an iteration
_VARIANTS = {
    "predictive": Variant(prediction=1, averaging=3),
    "discounted": Variant(prediction=0.1, averaging=3, discount=1.5, updated_values=True),
    "plain": Variant(prediction=0, averaging=1),
}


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
    model: ZeroSumPOSG, clock: Clock, *, gap: float | None = None, variant: str | None = None
) -> Solution:
    if variant is not None:
        checks.choice(variant, "variant", tuple(_VARIANTS))
    return solve_by_deadline(
        model, clock, lambda: for_player(model, solve_pair(model, clock, gap, variant=variant), clock)
    )


def solve_pair(
    model: ZeroSumPOSG,
    clock: Clock,
    gap: float | None,
    *,
    variant: str | None = None,
    most_work: float = math.inf,
) -> Solution:
    def iterate(game: ZeroSumPOSG, clock: Clock) -> Solution:
        return _iterate(game, clock, gap, variant, most_work)

    with without_blas_threads():
        return solve_iteratively(model, clock, iterate, gap)


def _iterate(
    model: ZeroSumPOSG, clock: Clock, gap: float | None, variant: str | None, most_work: float
) -> Solution:
    payoff, unit = payoff_of(model), scale(model)
    work = 2 * (payoff.work + 2 * sum(math.prod(side.shape) for side in payoff.histories)) + 20_000
    # Single precision pays only on large games, and cannot reach a fine gap.
    coarse = gap is None or gap >= 1e-5 * model.horizon * unit
    large = work > _LARGE
    single = large and coarse and 1e-12 < unit < 1e12 and np.abs(model.rewards).max() < 10 * unit
    dtype = np.float32 if single else np.float64
    if variant is None:  # a full prediction is slower at first, but gets the later digits sooner
        has_penalties = len(model.reward_levels[1]) > 1
        variant = "discounted" if large and coarse and not has_penalties else "predictive"
    learners = [RegretMinimiser(side, dtype, _VARIANTS[variant]) for side in payoff.histories]
    product: Payoff | ReachedProduct = payoff
    if large and isinstance(payoff, FactoredPayoff) and ReachedProduct.suits(payoff):
        product = ReachedProduct(model, payoff)
    most_iterations = most_work / max(2 * payoff.work, 1)
    best = [_Best(np.empty(0)), _Best(np.empty(0))]
    due, improved, narrowest = 0.0, 0, math.inf
    proving = 0.0  # the seconds that the latest bounds took
    for iteration in itertools.count():
        # An iteration, the last bounds and the policies each take no longer than that.
        late = clock.expired or deadline.seconds_left() < 3 * proving
        if iteration >= due or late:
            began = clock.seconds
            for player, learner in enumerate(learners):
                best[player].offer(payoff, player, learner.total)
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
                or iteration >= most_iterations
            )
            if done or late:
                break
            due = iteration + max(20, iteration // 8)
            if large:
                aim = unit * _COARSE_GAP if gap is None else gap
                due = max(due, min(_soonest(iteration, upper - lower, aim), most_iterations))
        for player, learner in enumerate(learners):
            learner.learn(product.gains(player, learners[1 - player].plan))

    del learners, learner
    sides = list(zip(payoff.histories, best, strict=True))
    first, second = (side.realise(found.choices) for side, found in sides)
    value = float(np.vdot(first, payoff.gains(0, second)))
    policies = [side.controller(found.choices) for side, found in sides]
    pair = of_pair(model, policies, value, lower, upper, {"iterations": iteration, "variant": variant})
    return cut_short(pair) if late else pair


def _soonest(iteration: int, gap: float, aim: float) -> float:
    """When a gap that falls as 1 / iteration² reaches `aim`, or a quarter of itself if that is sooner.

    Gaps seldom fall faster, and the bounds of a large game cost as much as tens of iterations.
    """
    return iteration * math.sqrt(gap / max(aim, gap / 4))
