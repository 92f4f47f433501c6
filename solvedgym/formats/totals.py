"""Rows that sum up the others, found by their numbers as well as by their names."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from solvedgym.core.types import Array, Floats

TOTAL = re.compile(r"(grand|sub)?[ _-]?totals?:?|sum:?", re.IGNORECASE)
_WORD_TOTAL = re.compile(r"\b(sub)?total\b", re.IGNORECASE)
_SUMMARY = re.compile(
    r"\b((grand|sub)?total[se]?|totaa?l|sum(me|ma|a)?|som(me|ma)?|(ins)?gesamt\w*|razem|all|overall|margins?"
    r"|mean|averages?|avg|mittel(wert)?|durchschnitt|moyenne|m[eé]dia|promedio|gemiddelde"
    r"|median|min(imum)?|max(imum)?|std|count|итого|всего|среднее)\b|合計|合计|总计|総計|平均",
    re.IGNORECASE,
)
# Nobody calls an average so, and a choice halfway between two others is a natural one.
_COMPROMISE = re.compile(r"split|shar(e|ing)|hal[fv]|compromise|\b(even|equal|mix)", re.IGNORECASE)
_CHANCE = 1e-3  # of a match by coincidence, below which rounded numbers count as one


class Total(NamedTuple):
    at: int
    cause: str  # goes on from "The row ..."


def find_total(values: Floats, labels: Sequence[str] | None) -> Total | None:
    """A row of `values` that is a total or an average. Labels that are numbers count as none."""
    if labels is not None and all(label.isdecimal() for label in labels):
        labels = None
    with np.errstate(all="ignore"):
        named = _by_name(values, labels) if labels else None
        return named or _by_numbers(values, labels) or (_subtotal(values, labels) if labels else None)


def lies_within(row: Floats, others: Floats) -> bool:
    """Whether a row could be some average of the others."""
    return bool(((others.min(axis=0) <= row) & (row <= others.max(axis=0))).all())


def _by_name(values: Floats, labels: Sequence[str]) -> Total | None:
    named = np.array([bool(_SUMMARY.search(label.replace("_", " "))) for label in labels])
    others, plain = values[~named], np.flatnonzero(~named)
    if not len(others) or not named.any():
        return None
    summaries = {"sum": others.sum(axis=0), "average": others.mean(axis=0)}
    if len(others) > 1:
        summaries |= {"median": np.median(others, axis=0), "maximum": others.max(axis=0)}
    span = np.stack([others.min(axis=0), others.max(axis=0)])
    for at in np.flatnonzero(named).tolist():
        row, label = values[at], labels[at]
        for kind, summary in summaries.items():
            rounding = _rounding(row[None])[0] if kind == "average" and len(others) > 1 else 0
            fits = kind in ("sum", "average") or re.match(rf"(?i:{kind}|all)|{kind[:3]}", label)
            if fits and (abs(row - summary) <= rounding + 1e-9 * abs(summary)).all():
                return Total(at, f"is the {kind} of the others")
        exceeds = _WORD_TOTAL.search(label) and (row >= span[1]).all() and at > plain[-1]
        if len(others) > 1 and (TOTAL.fullmatch(label) or exceeds):
            return Total(at, "looks like the sum of the others")
        # A pivot table averages the records behind its cells, and so with weights that it does not show.
        average = re.fullmatch("All|(?i:overall|mean|average|avg)", label)
        if average and len(others) > 1 and at > plain[-1] and lies_within(row, span):
            return Total(at, "looks like an average of the others")
    return None


def _by_numbers(values: Floats, labels: Sequence[str] | None) -> Total | None:
    count = len(values)
    if count < 3 or values.shape[1] < 2 or np.isin(values, (0, 1)).all() or _in_series(labels):
        return None
    steps = np.diff(values, axis=0)
    if np.allclose(steps, steps[0], rtol=1e-9, atol=0):  # the middle of an even scale is its average
        return None
    at, filled = np.arange(count), values.any(axis=1)
    before, filled_before = values.cumsum(axis=0) - values, filled.cumsum() - filled
    after, filled_after = values.sum(axis=0) - values - before, filled.sum() - filled - filled_before
    rounding, spread = _rounding(values), values.std(axis=0)
    telling = np.count_nonzero(values, axis=1) > 1
    # With a second summary at the same end, a row sums up only those on its other side.
    for sums, terms, nonzero, which in (
        (before + after, np.full(count, count - 1), filled_before + filled_after, "the others"),
        (before, at, filled_before, "those before it"),
        (after, at[::-1], filled_after, "those after it"),
    ):
        eligible = telling & (nonzero > 1) & ((terms > 2) | (terms >= count - 2))
        means = sums / terms[:, None]
        slack = np.where(rounding < 0.5, rounding * (terms + 1), 0)
        is_sum = eligible & _match(values, sums, slack, np.maximum(spread, abs(sums - means)))
        is_mean = eligible & _match(values, means, rounding, spread)
        is_mean &= (terms >= count - 2) & (terms > (2 if labels is None or terms[0] != terms[-1] else 1))
        if count == 3 and np.isin(values, range(4)).all():  # about one such table in ten would match
            is_sum[:-1] = is_mean[:] = False
        for row in np.flatnonzero(is_sum).tolist():
            if labels is not None or terms[row] > 2 or row == count - 1:
                return Total(row, f"is the sum of {which}")
        for row in np.flatnonzero(is_mean)[:10].tolist():
            alone = (values == values[row]).all(axis=1).sum() == 1
            if alone and not (labels and _COMPROMISE.search(labels[row])):
                return Total(row, f"is the average of {which}")
    return None


def _subtotal(values: Floats, labels: Sequence[str]) -> Total | None:
    """The sum of a group of rows, below it or above it. It has such a name, or every group has one."""
    named = [bool(_SUMMARY.search(label.replace("_", " "))) for label in labels]
    varied = values.shape[1] > 1 and not np.isin(values, (0, 1)).all() and not _in_series(labels)
    if not (varied or any(named)):
        return None
    for order, side in ((range(len(values)), "before"), (range(len(values))[::-1], "after")):
        found: list[tuple[int, int]] = []
        group, size = np.zeros(values.shape[1]), 0
        for at in order:
            if size and group.any() and (abs(values[at] - group) <= 1e-9 * abs(group)).all():
                found.append((at, size))
                group, size = np.zeros_like(group), 0
            else:
                group, size = group + values[at], size + 1
        throughout = varied and not size and sum(terms > 1 for _, terms in found) > 1
        for at, terms in found:
            if terms > 1 and (throughout or named[at]):
                return Total(at, f"is the sum of the {terms} {side} it")
    return None


def _match(values: Floats, expected: Floats, rounding: Floats, spread: Floats) -> Array:
    """Which rows are as expected: exactly, or once rounded where that is unlikely to be chance."""
    error, noise = abs(values - expected), 1e-9 * abs(expected)
    chance = np.fmin(1, 2 * rounding[:, None] / spread).prod(axis=1)
    chance[1:-1] *= len(values)
    rounded = (error <= rounding[:, None] + noise).all(axis=1) & (chance < _CHANCE)
    return np.asarray((error <= noise).all(axis=1) | rounded)


def _rounding(values: Floats) -> Floats:
    """Half a unit in the last decimal place that each row uses."""
    half = np.zeros(len(values))
    for places in range(8, -1, -1):
        half[(values.round(places) == values).all(axis=1)] = 0.5 / 10**places
    return half


def _in_series(labels: Sequence[str] | None) -> bool:
    """Whether all are alike but for a number or a letter, as a, b, c or plan 1, plan 2, plan 3."""
    stems = {re.sub(r"\d+|(?<![^\W_])[A-Za-z]$", "#", label) for label in labels or ()}
    return len(stems) == 1
