"""What a player earns who knows every arm's chance of success."""

from collections import Counter
from collections.abc import Sequence

import numpy as np
from scipy import special

from solvedgym.core.types import Floats

_WORK = 2**21  # evaluations of a distribution function
_MOST_PRECISE = 1e9  # a + b, past which SciPy's distribution function may fail


class Clairvoyant:
    """The largest chance, rounded up to a grid so that its mean is a finite sum with no error to bound."""

    def __init__(self, priors: Sequence[tuple[float, float]], steps: int) -> None:
        copies = Counter(priors)
        self.a, self.b = np.array(priors).T.copy()
        self._steps, self._only = steps, len(priors) == 1
        means = self.a / (self.a + self.b)
        spreads = np.sqrt(means * (1 - means) / (self.a + self.b + 1))
        low, high = np.clip([(means - 8 * spreads).max(), (means + 20 * spreads).max()], 1e-300, 1)
        cells = max(16, min(max(2**14, 64 * steps), _WORK // len(copies)))
        self._grid = np.unique(
            np.append(np.linspace(low, high, cells), np.geomspace(high, 1, 16)).clip(max=1)
        )
        below = np.ones(len(self._grid) - 1)
        for (a, b), count in copies.items():
            below *= _distribution(a, b, self._grid[:-1]) ** count
        self.mean = float(self._grid[0] + (1 - below) @ np.diff(self._grid))

    def draw(self, count: int, rng: np.random.Generator) -> Floats:
        """Chances of success, as [episode][arm]."""
        return np.asarray(rng.beta(self.a, self.b, (count, len(self.a))))

    def best(self, chances: Floats) -> Floats:
        """For each episode, the number whose expectation is `mean`."""
        rounded: Floats = self._grid.take(self._grid.searchsorted(chances.max(axis=1)), mode="clip")
        return rounded

    @property
    def one_arm(self) -> float:
        """A lower bound on the optimum: always pull the arm with the best prior mean."""
        return self._steps * float((self.a / (self.a + self.b)).max())

    @property
    def upper(self) -> float:
        """An upper bound on the optimum. The first pull is blind even so."""
        return self.one_arm if self._only else self.one_arm / self._steps + (self._steps - 1) * self.mean


def _distribution(a: float, b: float, points: Floats) -> Floats:
    found: Floats = special.betainc(a, b, points)
    if a + b > _MOST_PRECISE:  # all but a point, so a gap in the values is filled by a step
        found = np.where(np.isnan(found), points > a / (a + b), found)
    return found
