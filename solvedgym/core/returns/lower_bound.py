"""Confidence bounds on a mean that hold for any number of samples."""

import math

import numpy as np

from solvedgym.core.returns.measure import Estimate
from solvedgym.core.types import Floats

RISK = 1e-6  # the chance that the bound is false
_BETS = 0.99 * 0.5 ** np.arange(8)[:, None]


def lower_mean(samples: Floats, least: float) -> float:
    """A number below the mean of independent samples, none of which could have been below `least`.

    Waudby-Smith and Ramdas, "Estimating Means of Bounded Random Variables by Betting". If samples y ≥ 0 have
    a mean of at most m, the product of 1 + λ(y/m - 1) is a supermartingale for any λ from 0 to 1, and so is
    an average over several λ. By Ville's inequality it ever reaches 1/RISK with a chance of at most RISK.
    So the bound also holds where the samples decide when to stop.
    """
    values, counts = np.unique(np.maximum(samples - least, 0), return_counts=True)
    low, high = 0.0, float(values @ counts / len(samples))
    for _ in range(24 if high > 0 else 0):
        mean = (low + high) / 2
        wealth = np.logaddexp.reduce(np.log1p(_BETS * (values / mean - 1)) @ counts)
        low, high = (mean, high) if wealth >= math.log(len(_BETS) / RISK) else (low, mean)
    return least + low


def bernstein_margin(estimate: Estimate, spread: float, counts: int) -> float:
    """How far the mean may lie to one side of the estimate, for samples in a range of width `spread`.

    Maurer and Pontil, "Empirical Bernstein Bounds and Sample Variance Penalization", Theorem 4. The risk
    is shared among so many `counts` of samples at which sampling might have stopped.
    """
    if estimate.episodes < 2:
        return math.inf
    log = math.log(2 * counts / RISK)
    return estimate.stderr * math.sqrt(2 * log) + 7 * spread * log / (3 * (estimate.episodes - 1))
