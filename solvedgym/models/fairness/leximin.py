"""The leximin-best long-run averages, and a mix of actions that gives them.

Balan, Richards and Luke, "Long-term Fairness with Bounded Worst-case Losses", section 2. The mix is
a vertex of a linear program, so it uses no more actions than there are beneficiaries (Lemma 3).
"""

import contextlib
import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from solvedgym.models.errors import InvalidModel
from solvedgym.models.fairness.rational import exact_mix
from solvedgym.models.fairness.table import RewardTable
from solvedgym.models.fairness.vertex import proved_vertex
from solvedgym.models.types import Ints, Real

if TYPE_CHECKING:
    from solvedgym.models.fairness.floating import Rough

#: A table of up to this many cells is solved in milliseconds, without loading HiGHS.
FEW_CELLS = 200
_WORK = 10**7  # what a proof in exact arithmetic may cost: a few seconds


@dataclass(frozen=True, eq=False)
class Leximin:
    """Fractions where exact arithmetic has proved them, and otherwise floats."""

    shares: tuple[Real, ...]  # each beneficiary's long-run average, the paper's U*
    mix: tuple[Real, ...]  # how often each action is played, the paper's F*
    period: int | None  # after this many steps a schedule repeats; None for floats
    candidates: Ints = field(repr=False)  # no fair mix needs any other action

    @property
    def exact(self) -> bool:
        return self.period is not None

    @cached_property
    def used(self) -> Ints:
        """The actions that the mix plays."""
        return np.flatnonzero([bool(part) for part in self.mix])


def leximin(table: RewardTable, among: Ints | None = None) -> Leximin:
    """The best that the actions `among`, by default all, can do."""
    actions = table.distinct() if among is None else among
    few = len(actions) * len(table.beneficiaries) <= FEW_CELLS
    if fair := _exactly(table, actions, (), _WORK) if few else None:
        return fair
    from solvedgym.models.fairness.floating import floating_mix
    from solvedgym.models.linear import NotSolved

    likely: list[int] = []
    with contextlib.suppress(NotSolved):
        rough = floating_mix(table.values[actions])
        likely = np.flatnonzero(rough.mix).tolist()
        if rough.poorest is None or not table.looks_measured:
            fair = _exactly(table, actions, likely, _WORK, rough.poorest)
        if fair := fair or _in_floats(table, actions, rough):
            return fair
    if fair := _exactly(table, actions, likely, 10 * _WORK):
        return fair
    raise InvalidModel(
        "rewards is too badly scaled, or too near a tie, for floating point, and too large for exact "
        "arithmetic. Bring the largest rewards closer in size to the others, or round the rewards."
    )


def _exactly(
    table: RewardTable, actions: Ints, likely: Sequence[int], work: float, poorest: Ints | None = None
) -> Leximin | None:
    if table.integers is None:
        return None
    cells, denominator = table.integers
    found = None if poorest is None else proved_vertex(cells[actions], np.array(likely), poorest, work)
    if (found := found or exact_mix(cells[actions], likely, work)) is None:
        return None
    parts, candidates = found
    period = math.lcm(*(part.denominator for part in parts.values()))
    times = [part.numerator * (period // part.denominator) for part in parts.values()]
    totals = np.array(times, dtype=object) @ cells[actions[list(parts)]]
    mix = [Fraction(0)] * len(cells)
    for action, part in parts.items():
        mix[actions[action]] = part
    shares = tuple(Fraction(total, period * denominator) for total in totals)
    return Leximin(shares, tuple(mix), period, actions[candidates])


def _in_floats(table: RewardTable, actions: Ints, rough: "Rough") -> Leximin | None:
    if rough.poorest is None:
        from solvedgym.models.fairness.certificate import confirmed

        if (found := confirmed(table, actions, rough)) is None:
            return None
        shares, parts = found
    else:
        # Measured from a used action, so that the share of someone who always gets the same is just that.
        rewards, parts = table.values[actions], rough.mix
        base = rewards[parts.argmax()]
        shares = base + parts @ (rewards - base)
    mix = np.zeros(len(table.actions))
    mix[actions] = parts
    return Leximin(tuple(shares.tolist()), tuple(mix.tolist()), None, actions[rough.candidates])
