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

from solvedgym.core.errors import InvalidModel
from solvedgym.core.types import Floats, Ints, Real
from solvedgym.solvers.leximin.deadline import NEVER, Deadline
from solvedgym.solvers.leximin.rational import exact_mix
from solvedgym.solvers.leximin.table import RewardTable
from solvedgym.solvers.leximin.vertex import proved_vertex

if TYPE_CHECKING:
    from solvedgym.solvers.leximin.floating import FloatMix

#: A table of up to this many cells is solved in milliseconds, without loading HiGHS.
FEW_CELLS = 200
_WORK = 10**7  # what a proof in exact arithmetic may cost: a few seconds
_MOST_WORK = 10**10  # and the last resort, long decimals: some minutes
_SECONDS_A_CELL, _SECONDS_A_CUBE = 1e-7, 1e-8  # the least that the linear programs take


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


def leximin(table: RewardTable, among: Ints | None = None, deadline: Deadline = NEVER) -> Leximin:
    """The best that the actions `among`, by default all, can do."""
    rows, count = len(table.actions if among is None else among), len(table.beneficiaries)
    deadline.check(rows * count * _SECONDS_A_CELL + min(rows, count) ** 3 * _SECONDS_A_CUBE)
    actions = table.distinct() if among is None else among
    if fair := _exactly(table, actions, (), deadline) if len(actions) * count <= FEW_CELLS else None:
        return fair
    from solvedgym.solvers.leximin import floating
    from solvedgym.solvers.leximin.decimals import decimal_mix
    from solvedgym.solvers.linear import NotSolved

    likely: list[int] = []
    try:
        rough = floating.floating_mix(table.values[actions], deadline)
    except NotSolved:
        deadline.check()
        with contextlib.suppress(NotSolved):
            tamed = floating.without_outliers(table.values[actions])
            likely = np.flatnonzero(floating.floating_mix(tamed, deadline).mix).tolist()
    else:
        likely = np.flatnonzero(rough.mix).tolist()
        if rough.poorest is None or not table.looks_measured:
            fair = _exactly(table, actions, likely, deadline, rough.poorest)
        if fair := fair or _in_floats(table, actions, rough, deadline):
            return fair
    if (found := decimal_mix(table, actions, likely, _MOST_WORK, deadline)) is None:
        raise InvalidModel(
            "rewards is too badly scaled, or too near a tie, for floating point, and too large for long "
            "decimals. Bring the largest rewards closer in size to the others, or round the rewards."
        )
    fair = _from_floats(table, actions, *found)
    return _exactly(table, actions, np.flatnonzero(found[1]).tolist(), deadline) or fair


def _exactly(
    table: RewardTable, actions: Ints, likely: Sequence[int], deadline: Deadline, poorest: Ints | None = None
) -> Leximin | None:
    if table.integers is None:
        return None
    cells, denominator = table.integers
    found = (
        None if poorest is None else proved_vertex(cells[actions], np.array(likely), poorest, _WORK, deadline)
    )
    if (found := found or exact_mix(cells[actions], likely, _WORK, deadline)) is None:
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


def _in_floats(table: RewardTable, actions: Ints, rough: "FloatMix", deadline: Deadline) -> Leximin | None:
    if rough.poorest is None:
        from solvedgym.solvers.leximin.certificate import confirmed

        if (found := confirmed(table, actions, rough, deadline)) is None:
            return None
        shares, parts = found
    else:
        # Measured from a used action, so that the share of someone who always gets the same is just that.
        rewards, parts = table.values[actions], rough.mix
        base = rewards[parts.argmax()]
        shares = base + parts @ (rewards - base)
    return _from_floats(table, actions, shares, parts, rough.candidates)


def _from_floats(
    table: RewardTable, actions: Ints, shares: Floats, parts: Floats, candidates: Ints | list[int]
) -> Leximin:
    mix = np.zeros(len(table.actions))
    mix[actions] = parts
    return Leximin(tuple(shares.tolist()), tuple(mix.tolist()), None, actions[candidates])
