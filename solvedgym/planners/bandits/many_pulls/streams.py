"""Each arm's outcomes as a function of one seed, so that two policies can meet the same luck."""

import numpy as np

from solvedgym.core.types import Array
from solvedgym.solvers.jit import njit


def seeds(count: int, rng: np.random.Generator) -> Array:
    return rng.integers(2**64, size=count, dtype=np.uint64)


@njit(inline="always")
def uniform(seed: np.uint64, place: int) -> float:
    """That draw of SplitMix64: Steele, Lea and Flood, "Fast Splittable Pseudorandom Number Generators"."""
    bits = seed + np.uint64(place) * np.uint64(0x9E3779B97F4A7C15)
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return float(np.int64((bits ^ (bits >> np.uint64(31))) >> np.uint64(11))) * 2.0**-53
