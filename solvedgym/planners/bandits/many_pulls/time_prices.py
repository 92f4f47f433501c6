"""The time-indexed relaxation of Bernoulli arms, in two time layers where `Relaxation` holds them all.

Any prices of the time steps give a proven bound. L-BFGS lowers it, with each arm's starting time smoothed,
since at the best prices an untouched arm is indifferent between many.
"""

import contextlib
import math
from collections import Counter
from collections.abc import Sequence

import numpy as np
from scipy import optimize, special

from solvedgym.core.clock import Clock
from solvedgym.core.types import Array, Floats
from solvedgym.solvers.jit import njit

_SMOOTHING = (1e-3, 2e-4)  # what it may add to the bound in each stage, roughly, as a share of the budget


class _Stop(Exception):
    pass


def pass_work(priors: Sequence[tuple[float, float]], steps: int) -> float:
    """Roughly in nanoseconds."""
    return len(set(priors)) * (0.15 * steps**3 + 20 * steps**2 + 2e5)


def upper_bound(priors: Sequence[tuple[float, float]], steps: int, passes: int, clock: Clock) -> float:
    """The lowest bound in about so many passes. It is infinite if there was no time for one."""
    copies, lowest = Counter(priors), math.inf
    losing = np.zeros((steps, steps), np.int32)

    def smoothed(prices: Floats, temperature: float) -> tuple[float, Floats]:
        nonlocal lowest
        bound = smooth = float(prices.sum())
        slope = np.ones(steps)
        for (a, b), count in copies.items():
            if clock.expired:
                raise _Stop
            gains = np.append(_backward(a, b, prices, False, losing), 0.0)  # the last is never to start
            softened = temperature * special.logsumexp(gains / temperature)
            bound, smooth = bound + count * float(gains.max()), smooth + count * softened
            slope -= count * _forward(a, b, np.exp((gains - softened) / temperature), losing)
        lowest = min(lowest, bound)
        return smooth, slope

    # The first guess is best where arms of the most promising kind never run out.
    a, b = max(copies, key=lambda prior: (prior[0] + 1) / (sum(prior) + 1))
    prices = np.zeros(steps)
    with contextlib.suppress(_Stop):
        if not clock.expired:
            _backward(a, b, prices, True, losing)
        for share in _SMOOTHING:
            prices = optimize.minimize(
                smoothed,
                prices,
                args=(share * steps / len(priors),),
                jac=True,
                method="L-BFGS-B",
                bounds=optimize.Bounds(0, 1),
                options={"maxfun": passes // len(_SMOOTHING), "maxcor": 30},
            ).x
            smoothed(prices, 1.0)
    return lowest + 2.0**-50 * steps**2 * len(priors)  # for rounding


@njit(error_model="numpy")
def _backward(a: float, b: float, prices: Floats, break_even: bool, losing: Array) -> Floats:
    """What one arm gains by starting at each time. With `break_even`, it sets the prices that make this 0.

    `losing[time][pulls]` is filled with the number of posteriors at which the arm waits.
    """
    steps = len(prices)
    values, gains = np.zeros((steps + 1, steps + 2)), np.zeros(steps)  # as [pulls][successes]
    for time in range(steps - 1, -1, -1):
        mean = a / (a + b)
        worth = mean + mean * values[1, 1] + (1 - mean) * values[1, 0]
        if break_even:
            prices[time] = min(worth, 1.0)
        price = prices[time]
        gains[time] = worth - price
        for pulls in range(1, time + 1):
            share, playing = 1 / (a + b + pulls), 0
            for wins in range(np.uint32(pulls + 1)):
                mean, lost = (a + np.int32(wins)) * share, values[pulls + 1, wins]
                worth = lost - price + mean * (1 + values[pulls + 1, wins + np.uint32(1)] - lost)
                gain = worth - values[pulls, wins]
                playing += gain > 0
                values[pulls, wins] += max(gain, 0.0)  # a plain maximum compiles to a slow masked store
            losing[time, pulls] = pulls + 1 - playing
    return gains


@njit(error_model="numpy")
def _forward(a: float, b: float, starts: Floats, losing: Array) -> Floats:
    """The chance that the arm is pulled at each time. It only guides the search."""
    steps = len(losing)
    mass, used = np.zeros((steps + 1, steps + 2)), np.zeros(steps)
    for time in range(steps):
        mass[0, 0], total = starts[time], 0.0
        for pulls in range(time, -1, -1):
            share, carried = 1 / (a + b + pulls), 0.0
            for wins in range(losing[time, pulls] if pulls else 0, pulls + 1):
                here = mass[pulls, wins] if mass[pulls, wins] > 1e-30 else 0.0
                won = here * (a + wins) * share
                mass[pulls + 1, wins] += here - won + carried
                mass[pulls, wins], carried, total = 0.0, won, total + here
            mass[pulls + 1, pulls + 1] += carried
        used[time] = total
    return used
