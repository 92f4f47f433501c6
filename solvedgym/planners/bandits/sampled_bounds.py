"""Bounds on a mean that hold for finite samples, however the number of draws was chosen.

An empirical Bernstein bound. For x >= -1 and a bet b in [0, 1), exp(b x - psi(b) x^2) <= 1 + b x, where
psi(b) = -log(1 - b) - b (Fan, Grama and Liu, "Exponential inequalities for martingales with applications").
The product over draws gives a supermartingale, which by Ville's inequality seldom ever exceeds 1 / risk.
"""

import math

import numpy as np

from solvedgym.core import checks
from solvedgym.core.limits import limits
from solvedgym.core.types import Floats

RISK = 4e-7  # that one sampled bound of a Solution is false; it rests on two at most
CONFIDENCE = 1 - 2 * RISK
WORTHWHILE = 0.005  # the least share by which a sampled bound must beat a proven one, to replace it
_PILOT = 32  # draws that only fix the centre
_BETS = 0.9 * 0.5 ** np.arange(12)


def checked_episodes(episodes: int | None) -> int | None:
    if episodes is not None:
        episodes = checks.whole(episodes, "episodes", 2)
        limits.require("memory", 24 * episodes, "Sampling that many episodes")
    return episodes


def upper_limit(draws: Floats, ceiling: float, risk: float = RISK) -> float:
    """Above the mean of independent, like draws that cannot exceed `ceiling`, but for a chance of `risk`."""
    if len(draws) <= _PILOT or (centre := float(draws[:_PILOT].mean())) >= ceiling:
        return ceiling
    with np.errstate(over="ignore"):
        scaled = (centre - draws[_PILOT:]) / (ceiling - centre)
        squares = float(np.square(scaled).sum())
    if squares == math.inf:
        return ceiling
    margins = (math.log(len(_BETS) / risk) - (np.log1p(-_BETS) + _BETS) * squares) / _BETS
    return min(ceiling, centre + (ceiling - centre) * float(margins.min() - scaled.sum()) / len(scaled))


def raised(lower: float, upper: float, *samples: Floats) -> tuple[float, float]:
    """A proven lower bound or a clearly better one from policies' returns, and its confidence.

    Returns are never negative, which is all that the inequality needs of them. It takes one `RISK`,
    since `auto` may choose between two such bounds.
    """
    best = max(-upper_limit(-returns, 0.0, RISK / len(samples)) for returns in samples)
    return (min(best, upper), CONFIDENCE) if best > lower * (1 + WORTHWHILE) else (lower, 1.0)
