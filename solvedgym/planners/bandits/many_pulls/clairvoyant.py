"""What a player earns who knows every arm's chance of success."""

from collections import Counter
from collections.abc import Sequence

import numpy as np
from scipy import special

from solvedgym.core.types import Floats

_WORK = 2**22  # evaluations of a distribution function
_MOST_PRECISE = 1e9  # a + b, past which SciPy's distribution function may fail


class Clairvoyant:
    """The largest chance, rounded up to a grid so that its mean is a finite sum with no error to bound."""

    def __init__(self, priors: Sequence[tuple[float, float]], steps: int) -> None:
        copies = Counter(priors)
        self.a, self.b = np.array(priors).T.copy()
        self._steps, self._only = steps, len(priors) == 1
        self._cells = 2 ** int(np.log2(max(16, min(max(2**14, 128 * steps), _WORK // len(copies)))))
        grid, below = np.arange(1, self._cells) / self._cells, np.ones(self._cells - 1)
        for (a, b), count in copies.items():
            below *= _distribution(a, b, grid) ** count
        self.mean = 1 - float(below.sum()) / self._cells

    def draw(self, count: int, rng: np.random.Generator) -> Floats:
        """Chances of success, as [episode][arm]."""
        return np.asarray(rng.beta(self.a, self.b, (count, len(self.a))))

    def best(self, chances: Floats) -> Floats:
        """For each episode, the number whose expectation is `mean`."""
        rounded: Floats = np.minimum(np.floor(chances.max(axis=1) * self._cells) + 1, self._cells)
        return rounded / self._cells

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
