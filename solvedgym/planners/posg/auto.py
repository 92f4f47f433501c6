"""The planner that suits the game: exact where that is quick, and otherwise `cfr`."""

import dataclasses
import functools
from collections.abc import Callable

from solvedgym.models.clock import Clock
from solvedgym.models.limits import limits
from solvedgym.models.posg.model import ZeroSumPOSG
from solvedgym.models.solution import Solution
from solvedgym.planners.dispatch import run
from solvedgym.planners.posg import backward, lp
from solvedgym.planners.posg.equilibrium import scale, seated
from solvedgym.planners.posg.merging import Outgrown

_QUICK_PROGRAM = 2**27  # bytes; such a program takes a second or two
_REMEMBERED = 8

#: The latest equilibria found with default options, by fingerprint. They serve as default opponents.
known: dict[str, Solution] = {}


def solve(model: ZeroSumPOSG, clock: Clock, *, gap: float | None = None) -> Solution:
    if model.opponent != "equilibrium":
        return run(model, "best-response", clock)
    return seated(model, solve_pair(model, clock, gap), clock)


def solve_pair(model: ZeroSumPOSG, clock: Clock, gap: float | None = None) -> Solution:
    found = {}
    if (exact := exact_method(model)) is not None:
        found[exact[0]] = exact[1](model, clock)
    # HiGHS can fail on badly scaled games.
    if not found or ("lp" in found and found["lp"].gap > 1e-6 * scale(model) and not clock.expired):
        from solvedgym.planners.posg import cfr  # loads Numba

        found["cfr"] = cfr.solve_pair(model, clock, gap)
    name = min(found, key=lambda name: found[name].gap)
    pair = dataclasses.replace(found[name], planner=name)
    if (gap is None or "cfr" not in found) and not clock.expired:
        remember(model, pair)
    return pair


def remember(model: ZeroSumPOSG, pair: Solution) -> None:
    known[model.fingerprint] = pair
    if len(known) > _REMEMBERED:
        del known[next(iter(known))]


def exact_method(model: ZeroSumPOSG) -> tuple[str, Callable[[ZeroSumPOSG, Clock], Solution]] | None:
    """The exact planner to use, if there is a quick one."""
    if model.information != "private":
        return "backward", backward.solve_pair
    try:
        payoff = lp.centred_payoff(model, min(_QUICK_PROGRAM, limits.memory))
    except Outgrown:
        return None
    return "lp", functools.partial(lp.solve_pair, payoff=payoff)
