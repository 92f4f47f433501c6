"""Agarwal, Schwarzer, Castro, Courville and Bellemare, "Deep Reinforcement Learning at the Edge of the
Statistical Precipice": the interquartile mean, and the stratified bootstrap."""

from collections.abc import Callable, Sequence

import numpy as np

from solvedgym.core.types import Floats

RESAMPLES = 5000
_BATCH = 2**21  # numbers drawn at once


def interquartile_mean(scores: Floats) -> Floats:
    """Along the last axis, the mean without the lowest and the highest quarter (rounded down)."""
    count = scores.shape[-1]
    middle: Floats = np.sort(scores)[..., count // 4 : count - count // 4].mean(axis=-1)
    return middle


def mean(scores: Floats) -> Floats:
    average: Floats = scores.mean(axis=-1)
    return average


def interval(
    strata: Sequence[Sequence[float]], statistic: Callable[[Floats], Floats]
) -> tuple[float, float] | tuple[None, None]:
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
    low, high = np.percentile(np.concatenate(estimates), [2.5, 97.5])
    return float(low), float(high)
