"""Pull the arm with the highest Gittins index, at a discount that follows the pulls left.

One table serves all priors and budgets. It holds how many standard deviations the index lies above the
posterior mean, and is interpolated. Past its edge a posterior and its horizon are scaled down together,
which leaves that number almost unchanged.
"""

import functools
import math
from dataclasses import dataclass

import numpy as np

from solvedgym.core.errors import InvalidModel
from solvedgym.core.policy import Policy, one_hot
from solvedgym.core.types import Array, Floats, Ints
from solvedgym.models.bandits.model import BernoulliBandit
from solvedgym.planners.bandits.many_pulls.streams import uniform
from solvedgym.solvers.jit import njit

_EDGE = 64  # the largest a + b that is looked up
_DEPTH = 256  # the a + b at which the table's dynamic programs stop learning
_LEVELS = 16  # its horizons are 1, 2, 4 and so on
_RATES = 256  # of retirement, between which an index is interpolated


@dataclass(frozen=True, eq=False)
class TunedGittinsPolicy(Policy, tag="bandits.tuned-gittins"):
    model: BernoulliBandit
    #: The discount is 1 - 1 / horizon, and the horizon is 1 plus this share of the later pulls. 0 is greedy.
    horizon_share: float
    discount: float = 0.0  # at the last pull. Its horizon stands in place of that 1.

    def __post_init__(self) -> None:
        if not 0 <= self.horizon_share <= 1e6:  # compiled code checks no index
            raise InvalidModel("horizon_share must be a number from 0 to a million.")
        if not 0 <= self.discount < 1:
            raise InvalidModel("discount must be at least 0 and below 1.")

    def probabilities(self, observations: Array) -> Floats:
        rules = self.model.process()
        states = rules.read(observations).astype(np.int64)
        ahead = (rules.steps - 1 - states[:, 0]).astype(np.float64) * float(self.horizon_share) + self._beyond
        nodes = np.where(states[:, 1:], states[:, 1:] - rules.roots, -1)
        return one_hot(_choose(bonuses(), *self._priors, nodes, ahead), rules.actions)

    def returns(self, chances: Floats, seeds: Array) -> Floats:
        """For each row of true chances, their sum over the pulls of one episode."""
        steps, preemption = self.model.budget, self.model.preemption
        return _play(
            bonuses(),
            *self._priors,
            float(self.horizon_share),
            self._beyond,
            steps,
            preemption,
            chances,
            seeds,
        )

    @property
    def _beyond(self) -> float:
        return self.discount / (1 - self.discount)

    @functools.cached_property
    def _priors(self) -> tuple[Floats, Floats]:
        a, b = np.array(self.model.priors).T.copy()
        return a, b


@functools.cache
def bonuses() -> Floats:
    """As [log2 of the horizon][a][b]. They never fall as the horizon grows."""
    return np.maximum.accumulate(_calibrate(np.sin(np.linspace(0, np.pi / 2, _RATES)) ** 2))


@njit(error_model="numpy")
def _calibrate(rates: Floats) -> Floats:
    """An index is the rate of retirement at which one more pull gains nothing."""
    table, gains = np.zeros((_LEVELS, _EDGE + 3, _EDGE + 3)), np.zeros(_RATES)
    for level in range(1, _LEVELS):
        discount, values = 1 - 0.5**level, np.zeros((_DEPTH + 1, _RATES))
        for total in range(_DEPTH, 1, -1):
            onward = discount if total < _DEPTH else 0.0
            for a in range(1, total):
                mean = a / total
                for at in range(_RATES):
                    later = mean * values[a + 1, at] + (1 - mean) * values[a, at]
                    gains[at] = (1 - onward) * (mean - rates[at]) + onward * later
                for at in range(_RATES):
                    values[a, at] = max(gains[at], 0.0)
                if total <= _EDGE + 3:
                    at = 1
                    while gains[at] > 0:
                        at += 1
                    index = rates[at] + (rates[at] - rates[at - 1]) * gains[at] / (gains[at - 1] - gains[at])
                    table[level, a, total - a] = (index - mean) / math.sqrt(mean * (1 - mean) / (total + 1))
    return table


@njit(inline="always")
def _index(table: Floats, a: float, b: float, ahead: float) -> float:
    total = a + b
    mean, scale = a / total, min(1.0, _EDGE / total)
    x, y, z = math.log2(1 + ahead * scale), max(a * scale, 1.0), max(b * scale, 1.0)
    x = min(x, _LEVELS - 1.000001)
    i, j, k = int(x), int(y), int(z)
    x, y, z, bonus = x - i, y - j, z - k, 0.0
    for up in range(2):
        near = table[i + up, j, k] * (1 - z) + table[i + up, j, k + 1] * z
        far = table[i + up, j + 1, k] * (1 - z) + table[i + up, j + 1, k + 1] * z
        bonus += (near * (1 - y) + far * y) * (x if up else 1 - x)
    return mean + bonus * math.sqrt(mean * (1 - mean) / (total + 1))


@njit(error_model="numpy")
def _choose(table: Floats, a: Floats, b: Floats, nodes: Ints, ahead: Floats) -> Ints:
    """The first best arm in each row. `nodes` count from 0 in each arm, and are -1 where it is gone."""
    chosen = np.full(len(nodes), len(a))
    for row in range(len(nodes)):
        most, last = -1.0, -1
        for arm in range(len(a)):
            node = nodes[row, arm]
            if node < 0 or (
                last >= 0 and node == nodes[row, last] and a[arm] == a[last] and b[arm] == b[last]
            ):
                continue
            pulls, last = (int(math.sqrt(8.0 * node + 1)) - 1) // 2, arm
            wins = node - pulls * (pulls + 1) // 2
            index = _index(table, a[arm] + wins, b[arm] + (pulls - wins), ahead[row])
            if index > most:
                most, chosen[row] = index, arm
    return chosen


@njit(error_model="numpy")
def _play(
    table: Floats,
    a: Floats,
    b: Floats,
    share: float,
    beyond: float,
    steps: int,
    preemption: bool,
    chances: Floats,
    seeds: Array,
) -> Floats:
    """A waiting arm's index only falls, so an old one is worked out anew only when it might be the best."""
    arms, found = len(a), np.zeros(len(seeds))
    first, indices = np.zeros(arms), np.zeros(arms)
    wins, pulls = np.zeros(arms, np.int64), np.zeros(arms, np.int64)
    for arm in range(arms):
        first[arm] = _index(table, a[arm], b[arm], share * (steps - 1) + beyond)
    for episode in range(len(seeds)):
        for arm in range(arms):
            indices[arm], wins[arm], pulls[arm] = first[arm], 0, 0
        held, rival = 0, np.inf
        for time in range(steps):
            ahead = share * (steps - 1 - time) + beyond
            indices[held] = _index(table, a[held] + wins[held], b[held] + (pulls[held] - wins[held]), ahead)
            if indices[held] <= rival:
                best, rival = held, -1.0
                for arm in range(arms):
                    if arm == held:
                        continue
                    if (
                        arm
                        and not (pulls[arm] or pulls[arm - 1])
                        and a[arm] == a[arm - 1]
                        and b[arm] == b[arm - 1]
                    ):
                        indices[arm] = indices[arm - 1]
                    elif indices[arm] >= indices[best]:
                        indices[arm] = _index(
                            table, a[arm] + wins[arm], b[arm] + (pulls[arm] - wins[arm]), ahead
                        )
                    if indices[arm] > indices[best] or (indices[arm] == indices[best] and arm < best):
                        best, rival = arm, max(rival, indices[best])
                    else:
                        rival = max(rival, indices[arm])
                if best != held and pulls[held] and not preemption:
                    indices[held] = -1.0
                held = best
            found[episode] += chances[episode, held]
            wins[held] += uniform(seeds[episode], held * steps + pulls[held]) < chances[episode, held]
            pulls[held] += 1
    return found
