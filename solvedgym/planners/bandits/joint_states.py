"""Joint nodes: where all the arms stand, with arms of one kind interchangeable."""

import math
from typing import NamedTuple

import numpy as np

from solvedgym.core.limits import limits
from solvedgym.core.types import Array, Floats, Ints
from solvedgym.models.bandits.graph import FINISHED, Graph
from solvedgym.planners.bandits.timing import Deadline

_COUNT_CAP = 1e12  # counting stops here


class Keys:
    """Gives equal keys to joint nodes that differ only by an exchange of like arms."""

    def __init__(self, graph: Graph) -> None:
        sizes = np.diff(graph.first_node)
        self._own = np.arange(graph.first_node[-1]) - np.repeat([0, *graph.first_node[:-1] - 1], [1, *sizes])
        self._alike = len(sizes) < len(graph.kinds)
        self._bases = graph.kinds * int(sizes.max() + 1)
        # Each arm's node is a digit. A new word begins where 63 bits are full.
        self._words, units, unit = [0], [], 1
        for place, size in enumerate(np.repeat(sizes + 1, graph.copies).tolist()):
            if unit * size >= 2**63:
                self._words.append(place)
                unit = 1
            units.append(unit)
            unit *= size
        self._units, self._sorted_bases = np.array(units), np.sort(self._bases)
        self.size = 8 * len(self._words)

    def order(self, nodes: Array) -> Array:
        """For each row, the arms by kind and then by node."""
        return np.argsort(self._own[nodes] + self._bases, axis=1, kind="stable")

    def of(self, nodes: Array) -> Ints:
        """The key of each row, as one or more words."""
        digits: Ints = self._own.take(nodes)
        if self._alike:
            digits = np.sort(digits + self._bases, axis=1) - self._sorted_bases
        if len(self._words) == 1:
            keys: Ints = digits @ self._units
            return keys[:, None]
        return np.add.reduceat(digits * self._units, self._words, axis=1)


def comparable(rows: Array) -> Array:
    """Each row as a single value, for sorting and searching."""
    if rows.shape[1] == 1:
        return rows[:, 0]
    return np.ascontiguousarray(rows).view(f"V{rows.itemsize * rows.shape[1]}")[:, 0]


class Size(NamedTuple):
    """At most how big the dynamic program is."""

    joint_states: float
    states: float  # pairs of a joint node and a time
    outcomes: float  # of all the plays at one joint node

    @property
    def seconds(self) -> float:
        """A rough guess, the same on every machine so that `auto` is too."""
        return self.outcomes * (300 * self.joint_states + 10 * self.states) / 1e9


def size(graph: Graph, deadline: Deadline | None = None) -> Size:
    """Count joint nodes by the time that it takes to reach them, without listing any."""
    if 4 * len(graph.copies) * len(graph.kinds) > limits.memory:  # the moves from the start alone
        return Size(math.inf, math.inf, len(graph.copies))
    total, active, outcomes = np.ones(1), np.ones(1), 1.0
    leaving = np.bincount(graph.play_node, graph.outcome_count, graph.first_node[-1])
    for kind, copies in enumerate(graph.copies.tolist()):
        if deadline:
            deadline.require()
        first, end = graph.first_node[kind : kind + 2]
        inner, finishing = graph.depth[first + 1 : end], _soonest_finish(graph, first, end)
        if graph.preemption:
            moved = _multisets(np.append(inner, finishing), copies, graph.steps)
        else:  # at most one arm is under way, and any other that was started is finished
            moved = _multisets(np.array([finishing]), copies, graph.steps)
            active = _added(active, np.bincount(inner[inner < graph.steps]))
        total = _product(total, moved, graph.steps)
        open_nodes = min(copies, end - first, graph.steps if graph.preemption else 2)
        outcomes += open_nodes * leaving[first:end].max()
        if total.sum() > _COUNT_CAP:
            return Size(math.inf, math.inf, outcomes)
    total = _product(total, active, graph.steps)
    return Size(float(total.sum()), float(total @ (graph.steps - np.arange(len(total)))), outcomes)


def _soonest_finish(graph: Graph, first: int, end: int) -> int:
    plays = np.arange(*np.searchsorted(graph.play_node, [first, end if graph.preemption else first + 1]))
    if not len(plays):
        return graph.steps
    outcomes = slice(graph.first_outcome[plays[0]], graph.first_outcome[plays[-1] + 1])
    times = (
        np.repeat(graph.depth[graph.play_node[plays]], graph.outcome_count[plays]) + graph.duration[outcomes]
    )
    finishes = graph.target[outcomes] == FINISHED if graph.preemption else True
    return int(times.min(where=finishes, initial=graph.steps))


def _multisets(depths: Ints, copies: int, steps: int) -> Floats:
    """The number of ways to put `copies` like arms on the root or on these nodes, by total depth."""
    depths = depths[depths < steps]
    most = min(copies, steps // int(depths.min(initial=steps + 1)))
    if len(depths) == 1:
        return np.bincount(depths[0] * np.arange(most + 1))[:steps].astype(np.float64)
    if most > len(depths):
        return _multisets_by_node(depths, most, min(steps, most * int(depths.max()) + 1))
    depths, ways = np.append(0, depths), [np.ones(1)]
    for count in range(1, most + 1):  # Newton's identity for complete symmetric polynomials
        total = np.zeros(1)
        for power in range(1, count + 1):
            term = np.bincount(depths[depths * power < steps] * power)
            total = _added(total, _product(term, ways[count - power], steps))
        ways.append(total / count)
        if ways[-1].sum() > _COUNT_CAP:
            break
    return ways[-1]


def _multisets_by_node(depths: Ints, most: int, width: int) -> Floats:
    """The same, in less time where the arms outnumber the nodes."""
    if most * width > 10**7:
        return np.array([2 * _COUNT_CAP])
    ways = np.zeros((most + 1, width))  # as [arms off the root][total depth]
    ways[0, 0] = 1.0
    for depth in depths.tolist():
        for count in range(most):
            ways[count + 1, depth:] += ways[count, : width - depth]
        if ways.sum() > _COUNT_CAP:
            break
    total: Floats = ways.sum(axis=0)
    return total


def _product(one: Array, other: Array, steps: int) -> Floats:
    length = len(one) + len(other) - 1
    if len(one) * len(other) < 10**6:
        return np.convolve(one, other)[:steps].astype(np.float64)
    padded = 2 ** length.bit_length()
    product = np.fft.irfft(np.fft.rfft(one, padded) * np.fft.rfft(other, padded))
    return np.rint(product[: min(length, steps)]).clip(0)


def _added(one: Array, other: Array) -> Floats:
    total = np.zeros(max(len(one), len(other)))
    total[: len(one)] += one
    total[: len(other)] += other
    return total
