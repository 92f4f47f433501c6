"""A policy's return, exact where it can be, and its distance from given bounds."""

import contextlib
import math
from collections.abc import Callable
from typing import NamedTuple, Self

import numpy as np

from solvedgym.core.policy import Policy
from solvedgym.core.process import Process
from solvedgym.core.returns.exact import exact_return
from solvedgym.core.returns.queries import NotListable
from solvedgym.core.returns.sampled import DEFAULT_EPISODES, sampled_returns
from solvedgym.core.solution import Score
from solvedgym.core.types import Floats, Real


class Estimate(NamedTuple):
    """An expected return. It is exact where no episodes were sampled."""

    value: float
    stderr: float = 0.0
    episodes: int = 0

    @classmethod
    def of(cls, returns: Floats) -> Self:
        count = len(returns)
        # Squares of extreme returns would overflow or vanish. Dividing by a power of 2 rounds nothing.
        unit = math.ldexp(1.0, math.frexp(float(np.abs(returns).max()))[1] - 1)
        scaled = returns / unit
        spread = float(scaled.std(ddof=1)) if count > 1 else math.inf
        return cls(float(scaled.mean()) * unit, spread / math.sqrt(count) * unit, count)

    def against(self, lower: Real, upper: Real, confidence: float = 1.0) -> Score:
        """The Score, given bounds on the best return."""
        regret = shortfall(float(upper), self.value)
        return Score(
            self.value,
            self.stderr,
            not self.episodes,
            regret,
            float(upper - lower),
            episodes=self.episodes,
            confidence=confidence,
        )


def shortfall(best: float, value: float) -> float:
    """`best` minus `value`, without a minus sign that only rounding put there."""
    return 0.0 if -1e-11 * max(abs(best), 1.0) < best - value < 0 else best - value


def measure(
    process: Process,
    policy: Policy,
    episodes: int | None,
    rng: np.random.Generator,
    sample: Callable[[], Estimate | None] | None = None,
) -> Estimate:
    """The expected return: exact where states can be listed and no `episodes` are asked for.

    Where they cannot, `sample` is tried before plain episodes.
    """
    if episodes is None:
        with contextlib.suppress(NotListable):
            return Estimate(exact_return(process, policy))
        if sample and (estimate := sample()):
            return estimate
    return Estimate.of(sampled_returns(process, policy, episodes or DEFAULT_EPISODES, rng))
