"""Uniform draws for many environments, each from its own generator."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from solvedgym.core import checks
from solvedgym.core.errors import InvalidModel
from solvedgym.core.types import Array, Floats


def seeds_of(seed: Any, count: int) -> Sequence[int | None]:
    """A seed for each of `count` environments, from a list of them or from the first."""
    if not np.iterable(seed):
        first = checks.whole(seed, "seed")
        return range(first, first + count)
    seeds = [None if each is None else checks.whole(each, "seed") for each in checks.items(seed, "seed")]
    if len(seeds) != count:
        raise InvalidModel(f"seed must be one integer or {count} of them, not {len(seeds)}.")
    return seeds


class Draws:
    """Environment i gets the very stream of a scalar environment with its seed, read in blocks."""

    _BLOCK = 256

    def __init__(self, count: int) -> None:
        self._generators: list[np.random.Generator | None] = [None] * count
        self._blocks = np.empty((count, self._BLOCK))
        self._used = np.full(count, self._BLOCK)

    def seed(self, seeds: Sequence[int | None]) -> None:
        """Restart the streams that are given a seed."""
        for index, seed in enumerate(seeds):
            if seed is not None:
                self._generators[index] = np.random.default_rng(seed)
                self._used[index] = self._BLOCK

    def take(self, which: Array) -> Floats:
        """The next draw of each of the environments numbered `which`."""
        used = self._used[which]
        if (spent := used == self._BLOCK).any():
            for index in which[spent].tolist():
                generator = self._generators[index] = self._generators[index] or np.random.default_rng()
                generator.random(out=self._blocks[index])
            used[spent] = 0
        self._used[which] = used + 1
        draws: Floats = self._blocks.take(which * self._BLOCK + used)
        return draws
