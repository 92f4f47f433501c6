"""What the plain observation of Bernoulli arms says, as whole numbers."""

from typing import NamedTuple, Self

import numpy as np

from solvedgym.core.policy import with_length
from solvedgym.core.types import Array, Ints


class Counts(NamedTuple):
    time: Ints
    successes: Ints  # as [observation][arm]
    pulls: Ints
    present: Array  # False where an arm is gone

    @classmethod
    def read(cls, observations: Array, arms: int, budget: int) -> Self:
        seen = with_length(observations, 1 + 4 * arms)
        successes, failures = (np.rint(seen[:, at::4] * budget).astype(np.int64).clip(0) for at in (3, 4))
        time = np.rint((1 - seen[:, 0].astype(np.float64)) * budget).astype(np.int64)
        return cls(time, successes, successes + failures, seen[:, 1::4] > 0)
