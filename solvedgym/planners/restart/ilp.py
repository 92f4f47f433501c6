"""The least hazing as an integer program with one count an action.

Berker and Conitzer, "Computing Optimal Equilibria in Repeated Games with Restarts", Algorithm 2.
"""

import math
from typing import Any

from solvedgym.core import deadline
from solvedgym.core.clock import Clock
from solvedgym.core.limits import limits
from solvedgym.core.solution import Solution
from solvedgym.models.restart.model import Hazing
from solvedgym.planners.restart.sequences import repeats, solution, stable_sequence
from solvedgym.solvers.integer import IntegerProgram

# Solvers take a count within 1e-6 of a whole number as whole, and have like tolerances elsewhere.
# Past these sizes that can hide a unit of hazing, so their bound is no proof.
_TRUSTED_COST = 10**4
_TRUSTED_TOTAL = 10**6
_UNTRUSTED_NODES = 500  # where no proof can come of it and no time is given, the search stops here
_TERM_SECONDS = 4e-6
_LARGEST_NUMBER = 10**9  # a program with larger ones is scaled down


def solve(model: Hazing, clock: Clock, *, solver: Any = None) -> Solution:
    """`solver` is any PuLP solver; by default HiGHS."""
    ladder = model.ladder
    plain = stable_sequence(ladder, {})
    if not ladder.target:
        return solution(model, clock, plain, 0)
    rungs = [rung for rung in ladder.rungs if rung.cost <= plain.total]  # a dearer one cannot help
    limits.require("memory", 150 * len(rungs) ** 2, "The integer program", 'Use the planner "auto".')
    with deadline.enforced(clock):  # building the program cannot be stopped
        terms = sum({rung.need: place for place, rung in reversed(list(enumerate(rungs)))}.values()) + len(
            rungs
        )
        clock, reported = deadline.reserving(clock, _TERM_SECONDS * terms), clock
    if clock.expired:
        return solution(model, reported, plain, ladder.target)
    scale = repeats(plain.total, _LARGEST_NUMBER)
    program, passed = IntegerProgram(), 0
    hazing: dict[int, float] = {}
    for rung in rungs:
        if rung.need > passed:
            passed = rung.need
            program.constrain(hazing, lower=rung.need / scale)
        hazing[program.variable()] = rung.cost / scale
    program.constrain(hazing, lower=ladder.target / scale)
    trusted = plain.total <= _TRUSTED_TOTAL and max(rung.cost for rung in rungs) <= _TRUSTED_COST
    endless = trusted or math.isfinite(clock.remaining)
    outcome = program.minimize(hazing, clock, solver, math.inf if endless else _UNTRUSTED_NODES)

    counts = dict(zip(rungs, map(int, outcome.point), strict=True)) if outcome.point else {}
    found, least = min(plain, stable_sequence(ladder, counts)), ladder.target
    if trusted and math.isfinite(outcome.bound) and outcome.bound < found.total + 0.5:
        least = max(least, math.ceil(outcome.bound - 0.5))
    return solution(model, reported, found, least)
