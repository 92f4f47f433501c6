"""Mixed-integer programs, under whichever PuLP is installed."""

import itertools
import math
import threading

import numpy as np
import pulp
import pytest

from solvedgym.models.clock import Clock, interrupted
from solvedgym.models.errors import InvalidModel
from solvedgym.planners.integer import IntegerProgram, Outcome


def knapsack(weights, room):
    program = IntegerProgram()
    program.constrain({program.variable(0, 1): weight for weight in weights}, upper=room)
    return program


def market_split():
    """A small program with many points, whose optimum takes hours to prove."""
    program, rows = IntegerProgram(), np.random.default_rng(0).integers(100, size=(6, 50))
    taken, misses = [program.variable(0, 1) for _ in range(50)], {}
    for row in rows.tolist():
        over, under = program.variable(), program.variable()
        program.constrain({**dict(zip(taken, row, strict=True)), over: -1, under: 1}, *[sum(row) // 2] * 2)
        misses |= {over: 1, under: 1}
    return program, misses, rows


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("own", [False, True])
def test_the_optimum_leaves_no_gap(seed, own):
    rng = np.random.default_rng(seed)
    weights, gains = rng.integers(1, 40, 10), 10**6 + rng.integers(50, size=10)
    best = max(gains @ taken for taken in itertools.product((0, 1), repeat=10) if weights @ taken <= 90)
    solver = pulp.HiGHS(msg=False, gapRel=0.5) if own else None
    found = knapsack(weights, 90).maximize(dict(enumerate(gains)), Clock(60), solver)
    assert found.optimal
    assert weights @ found.point <= 90
    assert gains @ found.point == found.bound == best
    assert solver is None or (solver.gapRel, solver.timeLimit) == (0.5, None)


def test_continuous_free_and_unused_variables_and_a_second_solve():
    program = IntegerProgram()
    count, share = program.variable(-math.inf), program.variable(0, 0.25, integer=False)
    program.variable(3, 3)
    program.constrain({count: 1, share: 1}, -2.9, 7.1)
    assert program.minimize({count: 1, share: 1}, Clock()).point == pytest.approx((-3, 0.1, 3))
    program.constrain({share: 1}, 0.25, 0.25)
    assert program.maximize({count: 1}, Clock()) == Outcome((6, 0.25, 3), True, 6)


def test_an_infeasible_program():
    program = IntegerProgram()
    program.constrain({program.variable(): 2}, 3, 3)
    assert program.minimize({0: 1}, Clock()) == Outcome(None, False, math.inf, infeasible=True)


@pytest.mark.parametrize("seconds", [0, 0.004, 0.3])
def test_a_time_out_is_not_an_optimum(seconds):
    program, misses, rows = market_split()
    found = program.minimize(misses, Clock(seconds))
    assert not found.optimal
    assert not found.infeasible
    assert found.bound <= 1e-6  # the relaxation misses nothing
    if found.point is not None:
        taken, over, under = (np.array(found.point[part]) for part in np.s_[:50, 50::2, 51::2])
        assert np.array_equal(rows @ taken - over + under, rows.sum(axis=1) // 2)


def test_a_limit_on_nodes_stops_the_solver_at_the_same_point_each_time():
    program, misses, _ = market_split()
    first, second = (program.minimize(misses, Clock(), nodes=20) for _ in range(2))
    assert first == second
    assert first.point is not None
    assert not first.optimal


def test_an_interruption_stops_the_solver():
    program, misses, _ = market_split()
    clock, timer = Clock(60), threading.Timer(0.2, interrupted.set)
    timer.start()
    try:
        assert not program.minimize(misses, clock).optimal
    finally:
        timer.join()
        interrupted.clear()
    assert not clock.expired


def test_a_solver_that_cannot_be_used_is_refused():
    with pytest.raises(InvalidModel, match="solver must be a PuLP solver"):
        knapsack([1], 1).minimize({0: 1}, Clock(), "cbc")
    with pytest.raises(InvalidModel, match="not installed"):
        knapsack([1], 1).minimize({0: 1}, Clock(), pulp.GLPK_CMD(path="no-such-program"))
