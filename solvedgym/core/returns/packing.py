"""Any memory as one row of numbers, so that equal memories can be told from different ones."""

import math
import pickle
from typing import Any, NamedTuple

import numpy as np

from solvedgym.core import trees
from solvedgym.core.errors import InvalidModel
from solvedgym.core.limits import limits
from solvedgym.core.policy import Policy, is_empty
from solvedgym.core.types import Array, Floats, Ints


class NotListable(Exception):
    """The policy's value cannot be found by listing states, so it is sampled."""


def packed(policy: Policy) -> Policy:
    if policy.tag is not None:
        return policy
    first = policy.first_memory(1, np.random.default_rng(0))
    plain = isinstance(first, np.ndarray) and first.ndim == 2 and first.dtype != object
    return policy if is_empty(first) or (plain and policy._trusted) else _Packed(policy, first)


class _Layout(NamedTuple):
    empty: Any  # the memory of no episodes, which shows its nesting and the type and shape of each part
    fits: bool


class _Packed(Policy):
    """The policy gets back just what it returned, in type and shape, though these may change in play.

    A row holds the number of its layout and then eight bytes a value. If the values are not numbers, or
    have grown past the first memory's size, it holds the number of a stored copy.
    """

    def __init__(self, policy: Policy, first: Any) -> None:
        self._policy = policy
        self._width = 1 + max(1, sum(trees.as_array(leaf).size for leaf in trees.leaves(first)))
        self._layouts: list[_Layout] = []
        self._layout_numbers: dict[str, int] = {}
        self._copies: list[bytes] = []
        self._copy_numbers: dict[bytes, int] = {}
        self._held = 0

    def first_memory(self, count: int, rng: np.random.Generator) -> Array:
        return self._pack(self._policy.first_memory(count, rng), count)

    def decide(
        self, observations: Array, masks: Array | None, memory: Array, rng: np.random.Generator
    ) -> tuple[Floats, Array]:
        kinds = memory[:, 0]
        if (kinds == kinds[0]).all():
            answer, later = self._policy.decide(observations, masks, self._unpack(memory), rng)
            return answer, self._pack(later, len(memory))
        groups = [np.flatnonzero(kinds == kind) for kind in np.unique(kinds)]
        parts = [
            self.decide(observations[rows], None if masks is None else masks[rows], memory[rows], rng)
            for rows in groups
        ]
        answers, laters = (np.concatenate(each) for each in zip(*parts, strict=True))
        order = np.concatenate(groups).argsort()
        return answers[order], laters[order]

    def _pack(self, memory: Any, count: int) -> Ints:
        arrays = [trees.as_array(leaf) for leaf in trees.leaves(memory)]
        if any(array.shape[:1] != (count,) for array in arrays):
            shapes = ", ".join(str(array.shape) for array in arrays)
            raise InvalidModel(f"A memory needs a row for each of {count} episodes, but has shape {shapes}.")
        numeric = all(array.dtype.kind in "biuf" for array in arrays)
        fits = numeric and sum(array[0].size for array in arrays) < self._width
        key = repr(trees.mapped(lambda leaf: (type(leaf), leaf.dtype, leaf.shape[1:]), memory))
        if key not in self._layout_numbers:
            self._layout_numbers[key] = len(self._layouts)
            self._layouts.append(_Layout(trees.take(memory, np.arange(0)), fits))
        rows = np.zeros((count, self._width), dtype=np.int64)
        rows[:, 0], begin = self._layout_numbers[key], 1
        if not fits:
            rows[:, 1] = [self._stored([array[at] for array in arrays]) for at in range(count)]
            return rows
        for array in arrays:
            end = begin + array[0].size
            _cells(rows, array.dtype)[:, begin:end], begin = array.reshape(count, -1), end
        return rows

    def _unpack(self, rows: Ints) -> Any:
        layout, begin, place = self._layouts[rows[0, 0]], 1, 0
        copies = [] if layout.fits else [pickle.loads(self._copies[at]) for at in rows[:, 1].tolist()]

        def filled(empty: Any) -> Any:
            nonlocal begin, place
            array = np.empty((len(rows), *empty.shape[1:]), trees.as_array(empty).dtype)
            if layout.fits:
                end = begin + math.prod(empty.shape[1:])
                array[...], begin = _cells(rows, array.dtype)[:, begin:end].reshape(array.shape), end
            for at, copy in enumerate(copies):
                array[at] = copy[place]
            place += 1
            return trees.like(empty, array)

        return trees.mapped(filled, layout.empty)

    def _stored(self, parts: list[Any]) -> int:
        try:
            copy = pickle.dumps(parts)
        except (pickle.PicklingError, TypeError, AttributeError):
            raise NotListable from None
        if copy not in self._copy_numbers:
            self._held += len(copy) + 128
            if self._held > limits.memory // 8:
                raise NotListable
            self._copy_numbers[copy] = len(self._copies)
            self._copies.append(copy)
        return self._copy_numbers[copy]


def _cells(rows: Ints, dtype: np.dtype[Any]) -> Array:
    return rows.view(np.float64) if dtype.kind == "f" else rows
