"""The exact optimum for Bernoulli arms, beside a plain loop and the dynamic program over joint nodes."""

import time

import numba
import numpy as np

import solvedgym as sg
from benchmarks.harness import Target, isolated, main, verdict
from solvedgym.core.clock import Clock
from solvedgym.planners.bandits import exact

LIKE, UNLIKE = [(1, 1), (1, 1)], [(1, 1), (2, 0.5)]


@numba.njit(error_model="numpy")
def plain_loop(priors, budget):
    """Backward induction on one thread, with two layers and both arms valued at every state."""
    (a0, b0), (a1, b1) = priors
    size = (budget + 1) * (budget + 2) * (budget + 3) // 6
    values, later = np.zeros(size), np.zeros(size)
    for pulls in range(budget - 1, -1, -1):
        here = second = 0
        for n0 in range(pulls + 1):
            n1 = pulls - n0
            first = second + (n0 + 1) * (n1 + 2)
            for s0 in range(n0 + 1):
                p = (a0 + s0) / (a0 + b0 + n0)
                row, other = values[here:], later[second + s0 * (n1 + 2) :]
                lost, won = later[first + s0 * (n1 + 1) :], later[first + (s0 + 1) * (n1 + 1) :]
                for s1 in range(n1 + 1):
                    q = (a1 + s1) / (a1 + b1 + n1)
                    one, two = (
                        p * (1 + won[s1]) + (1 - p) * lost[s1],
                        q * (1 + other[s1 + 1]) + (1 - q) * other[s1],
                    )
                    row[s1] = one if one > two else two
                here += n1 + 1
            second = first
        values, later = later, values
    return later[0]


def _model(priors, budget):
    return sg.make_model("BernoulliBandit", priors=priors, budget=budget)


def _cpu(function, *arguments, repeat=1):
    """The result, and the least CPU seconds of `repeat` calls."""
    seconds = []
    for _ in range(repeat):
        began = time.process_time()
        result = function(*arguments)
        seconds.append(time.process_time() - began)
    return result, min(seconds)


def kernel():
    yield "Two arms", "Pulls", "Joint nodes, s", "Plain loop, s", "`exact`, s", "Times as fast", Target("2")
    plain_loop(np.ones((2, 2)), 1)
    sg.solve(_model(LIKE, 60))
    for priors, budget in [(LIKE, 60), (LIKE, 200), (LIKE, 500), (UNLIKE, 200), (UNLIKE, 500)]:
        model, repeat = _model(priors, budget), 5 if budget <= 200 else 1
        value, plain = _cpu(plain_loop, np.array(priors, dtype=float), budget, repeat=repeat)
        found, own = _cpu(sg.solve, model, "exact", repeat=repeat)
        assert abs(found.value - value) < 1e-10
        listed = _cpu(exact.solve_joint_nodes, model, Clock())[1] if budget <= 100 else "does not fit"
        target = verdict(plain >= 2 * own) if budget >= 200 else ""
        yield "like" if priors is LIKE else "unlike", budget, listed, plain, own, plain / own, target


def _solved(priors, budget):
    found, seconds = _cpu(sg.solve, _model(priors, budget))
    return found.planner, found.value, seconds


def reach():
    yield "Arms", "Pulls", "`auto` takes", "Optimum", "CPU seconds", "Peak MB", Target("Target, s")
    sg.solve(_model([(1, 1)] * 3, 30))
    sizes = [(2, 200, 1), (2, 1000, 120), (3, 100, 120), (4, 60, None), (5, 40, None), (10, 25, None)]
    for arms, budget, target in sizes:
        run = isolated(_solved, [(1, 1)] * arms, budget)
        planner, value, seconds = run.result
        met = f"{target}: {verdict(seconds <= target and run.megabytes < 2**32 / 1e6)}" if target else ""
        yield arms, budget, f"`{planner}`", f"{value:.8f}", seconds, run.megabytes, met


if __name__ == "__main__":
    main("bandits-exact", kernel, reach)
