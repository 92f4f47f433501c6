"""An upper bound from a player who sees all outcomes in advance, and is charged for that knowledge.

Min, Maglaras and Moallemi, "Thompson Sampling with Information Relaxation Penalties". Each pull pays its
posterior mean less `weight * (outcome - posterior mean)`. That penalty costs an honest player nothing on
average if the weight ignores the arm's own future; it may read the other arms' chances. The best split of
the pulls among the arms is then a small knapsack, whose mean over draws is at least the optimum. Like arms
are opened in order, as some optimal policy does.

Any weights give a bound, and it is convex in them. They are fitted by stochastic gradient descent, as in
Desai, Farias and Moallemi, "Pathwise Optimization for Optimal Stopping Problems".
"""

import numpy as np

from solvedgym.core.types import Array, Floats, Ints
from solvedgym.planners.bandits.many_pulls import streams
from solvedgym.planners.bandits.many_pulls.streams import uniform
from solvedgym.solvers.jit import njit

# A weight is a sum over four tables. One is by the arm's pulls and its lead over the best other arm. The
# rest are by its pulls and mean, and by the best other arm, the best earlier one, or its place in the order.
_AGES, _LEADS, _MEANS, _BINS = 16, 24, 12, 8
_OWN = _AGES * _MEANS
_BY_RIVAL, _BY_EARLIER, _BY_PLACE, _WEIGHTS = (_AGES * _LEADS + table * _BINS * _OWN for table in range(4))
_LEARNING_RATE = 0.04
_DAMPING = 1e-3  # keeps weights that are seldom used from taking large, noisy steps
_UNITS = 2**28  # in the highest draw. Payments are rounded up to these, and then add exactly.
_BONUS = 2.0  # the most by which all penalties together may raise a draw past the budget, in budgets


def draw_work(arms: int, steps: int) -> float:
    """Roughly in nanoseconds."""
    return arms * (150 + arms + 10 * steps + 0.03 * steps**2)


class InformationRelaxation:
    def __init__(self, a: Floats, b: Floats, steps: int) -> None:
        self._order = np.lexsort((b, a, -a / (a + b)))
        self._a, self._b, self._steps = a[self._order], b[self._order], steps
        ages = np.log1p(np.arange(steps) / 2) / np.log1p(max(steps, 64) / 2)
        self._ages = (ages * _AGES).astype(np.int64)
        self._weights, self._average = np.zeros(_WEIGHTS), np.zeros(_WEIGHTS)
        self._squares, self._updates = np.zeros(_WEIGHTS), 0
        self.ceiling = steps * (1 + _BONUS) * 1.001  # of any draw

    def learn(self, chances: Floats, rng: np.random.Generator) -> None:
        """One step of AdaGrad. Later steps count for more in the average, which `draws` uses."""
        gradient = np.zeros(_WEIGHTS)
        self._solve(chances, self._weights, gradient, rng)
        self._squares += gradient**2
        self._updates += 1
        self._weights -= (
            _LEARNING_RATE * gradient / np.sqrt(self._squares + _DAMPING * self._squares.max() + 1e-12)
        )
        self._average += 3 / (self._updates + 2) * (self._weights - self._average)

    def draws(self, chances: Floats, rng: np.random.Generator) -> Floats:
        """Independent numbers whose mean is at least the optimum, one for each row of chances."""
        return np.minimum(self._solve(chances, self._average, np.zeros(0), rng), self.ceiling)

    def _solve(self, chances: Floats, weights: Floats, gradient: Floats, rng: np.random.Generator) -> Floats:
        ordered = np.ascontiguousarray(chances[:, self._order])
        seeds = streams.seeds(len(chances), rng)
        return _hindsight(self._a, self._b, self._ages, ordered, seeds, weights, gradient)


@njit(error_model="numpy")
def _hindsight(
    a: Floats, b: Floats, ages: Ints, chances: Floats, seeds: Array, weights: Floats, gradient: Floats
) -> Floats:
    """Each draw's best penalised return. Its derivative is added to `gradient`, unless that is empty."""
    arms, steps = len(a), len(ages)
    found, bonus = np.zeros(len(chances)), _BONUS * steps / arms
    units = _UNITS / (steps * (1 + _BONUS))
    paid = np.zeros((arms, steps + 1), np.int32)  # by an arm's first so many pulls
    best = np.zeros((arms + 1, steps + 1), np.int32)  # from so many pulls of this arm and the later ones
    slopes, wins = np.zeros((arms, steps)), np.zeros(steps + 1)
    leads, owns = np.zeros((arms, steps), np.uint32), np.zeros((arms, steps), np.uint32)
    tables, means, later_kind = np.zeros((arms, 3), np.uint32), np.zeros(steps), np.full(arms, arms)
    for arm in range(arms - 2, -1, -1):
        like = a[arm] == a[arm + 1] and b[arm] == b[arm + 1]
        later_kind[arm] = later_kind[arm + 1] if like else arm + 1
    # What a success adds to the posterior mean, over all later pulls, is the scale of a weight.
    scales, roots = np.zeros((arms, steps)), np.sqrt(np.arange(steps) + 3.0)
    for arm in range(arms):
        for pulls in range(steps):
            scales[arm, pulls] = (steps - 1 - pulls) / (a[arm] + b[arm] + pulls + 1)
    for draw in range(len(chances)):
        earlier, seed = 0.0, seeds[draw]
        for arm in range(arms):
            rival, chance, count, total = earlier, chances[draw, arm], 0, 0.0
            for other in range(arm + 1, arms):
                rival = max(rival, chances[draw, other])
            tables[arm, 0] = _BY_RIVAL + min(int(np.sqrt(1 - rival) * 1.3 * _BINS), _BINS - 1) * _OWN
            tables[arm, 1] = _BY_EARLIER + min(int(np.sqrt(1 - earlier) * _BINS), _BINS - 1) * _OWN
            tables[arm, 2] = _BY_PLACE + arm * min(arms, _BINS) // arms * _OWN
            earlier, unit = max(earlier, chance), 3 / np.sqrt(rival * (1 - rival) + 0.03)
            for pulls in range(steps):
                count += uniform(seed, arm * steps + pulls) < chance
                wins[pulls + 1] = count
            first, both = a[arm], a[arm] + b[arm]
            for pulls in range(steps):
                means[pulls] = mean = min((first + wins[pulls]) / (both + np.int32(pulls)), 1.0)
                lead = min(max((mean - rival) * unit * roots[pulls] + _LEADS / 2, 0.0), _LEADS - 1.0)
                leads[arm, pulls] = ages[pulls] * _LEADS + np.int32(lead)
                owns[arm, pulls] = ages[pulls] * _MEANS + np.int32(np.sqrt(1 - mean) * (_MEANS - 1e-6))
            one, two, three = tables[arm, 0], tables[arm, 1], tables[arm, 2]
            for pulls in range(steps):
                mean, own, scale = means[pulls], owns[arm, pulls], scales[arm, pulls]
                weight = weights[leads[arm, pulls]] + weights[one + own] + weights[two + own]
                weight = scale * (weight + weights[three + own])
                room = bonus + pulls + 1 - mean - total  # neither outcome may take a draw past the ceiling
                if weight * mean > room or weight * (mean - 1) > room:
                    weight, scale = 0.0, 0.0
                surprise = wins[pulls + 1] - wins[pulls] - mean
                total += mean - weight * surprise
                paid[arm, pulls + 1] = int(max(total * units, -_UNITS)) + 1
                slopes[arm, pulls] = -scale * surprise
        found[draw] = _knapsack(paid, later_kind, best) / units
        arm, left = 0, steps if len(gradient) else 0
        while left:
            if best[arm, left] == best[later_kind[arm], left]:
                arm = later_kind[arm]
                continue
            taken = 1
            while taken < left and paid[arm, taken] + best[arm + 1, left - taken] < best[arm, left]:
                taken += 1
            for pulls in range(taken):
                gradient[leads[arm, pulls]] += slopes[arm, pulls]
                for table in range(3):
                    gradient[tables[arm, table] + owns[arm, pulls]] += slopes[arm, pulls]
            arm, left = arm + 1, left - taken
    return found


@njit()
def _knapsack(paid: Array, later_kind: Ints, best: Array) -> int:
    """The most that all the pulls can be paid. To pass over an arm is to pass over the rest of its kind."""
    arms, steps = len(paid), paid.shape[1] - 1
    for pulls in range(1, steps + 1):
        best[arms, pulls], best[arms - 1, pulls] = -4 * _UNITS, paid[arms - 1, pulls]
    rest = np.zeros(steps + 1, np.int32)  # in reverse, so that the inner loop runs on vector instructions
    for arm in range(arms - 2, -1, -1):
        for pulls in range(steps + 1):
            rest[steps - pulls] = best[arm + 1, pulls]
        for pulls in range(1 if arm else steps, steps + 1):
            most = best[later_kind[arm], pulls]
            for own in range(pulls):
                worth = paid[arm, np.uint64(own + 1)] + rest[np.uint64(steps - pulls + own + 1)]
                most = max(most, np.int32(worth))
            best[arm, pulls] = most
    return int(best[0, steps])
