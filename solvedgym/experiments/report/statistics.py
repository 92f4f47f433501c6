"""Agarwal, Schwarzer, Castro, Courville and Bellemare, "Deep Reinforcement Learning at the Edge of the
Statistical Precipice": the interquartile mean, performance profiles, the probability of improvement,
and the stratified bootstrap. A stratum is one environment's scores, one for each seed."""

import functools
from collections.abc import Callable, Sequence

import numpy as np

from solvedgym.core.types import Floats

RESAMPLES = 5000
ROUNDING = 1e-9  # scores that differ by less are equal
_BATCH = 2**21  # numbers drawn at once

Strata = Sequence[Sequence[float]]
Interval = tuple[float, float] | tuple[None, None]


def interquartile_mean(scores: Floats) -> Floats:
    """Along the last axis, the mean without the lowest and the highest quarter (rounded down)."""
    count = scores.shape[-1]
    middle: Floats = np.sort(scores)[..., count // 4 : count - count // 4].mean(axis=-1)
    return middle


def mean(scores: Floats) -> Floats:
    average: Floats = scores.mean(axis=-1)
    return average


def interval(strata: Strata, statistic: Callable[[Floats], Floats]) -> Interval:
    """A 95% percentile interval, from resampling each environment's seeds. One seed gives none."""
    if max(map(len, strata)) < 2:
        return None, None
    rng, size = np.random.default_rng(0), max(1, _BATCH // sum(map(len, strata)))
    estimates = [
        statistic(
            np.hstack([rng.choice(scores, (min(size, RESAMPLES - done), len(scores))) for scores in strata])
        )
        for done in range(0, RESAMPLES, size)
    ]
    return _percentiles(np.concatenate(estimates))


def profile(strata: Strata, thresholds: Floats) -> list[tuple[float, Interval]]:
    """For each threshold, the share of runs that score above it. Every environment weighs the same."""
    above = [np.subtract.outer(scores, thresholds) > ROUNDING for scores in strata]
    shares = np.mean([each.mean(axis=0) for each in above], axis=0).tolist()
    if max(map(len, strata)) < 2:
        return [(share, (None, None)) for share in shares]
    weights = np.hstack([_weights(len(scores), at) for at, scores in enumerate(strata)])
    bounds = np.percentile(weights @ np.vstack(above) / len(strata), [2.5, 97.5], axis=0).round(12)
    return [(share, (low, high)) for share, low, high in zip(shares, *bounds.tolist(), strict=True)]


def improvement(first: Strata, second: Strata) -> tuple[float, Interval]:
    """The chance that a run of `first` beats one of `second` on a random environment. A tie counts half."""
    chance, estimates = 0.0, np.zeros(RESAMPLES)
    for at, (ours, theirs) in enumerate(zip(first, second, strict=True)):
        lead = np.subtract.outer(ours, theirs)
        wins = np.where(np.abs(lead) > ROUNDING, lead > 0, 0.5)
        chance += float(wins.mean())
        estimates += (_weights(len(ours), 2 * at) @ wins * _weights(len(theirs), 2 * at + 1)).sum(axis=1)
    several = max(map(len, [*first, *second])) > 1
    return chance / len(first), _percentiles((estimates / len(first)).round(12)) if several else (None, None)


@functools.lru_cache(maxsize=64)
def _weights(count: int, stream: int) -> Floats:
    """For each resample of `count` seeds, the share that each seed has in it."""
    return np.random.default_rng(stream).multinomial(count, np.full(count, 1 / count), RESAMPLES) / count


def _percentiles(estimates: Floats) -> tuple[float, float]:
    low, high = np.percentile(estimates, [2.5, 97.5])
    return float(low), float(high)
