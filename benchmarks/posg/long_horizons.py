"""The planner `window`, and the default opponent that it gives. Times are CPU seconds."""

import time

import gymnasium as gym

import solvedgym as sg
from benchmarks.harness import isolated

GAMES = "AdversarialTiger", "CompetitiveTiger", "MABC", "Recycling", "MatchingPennies"
GAPS = (
    ("AdversarialTiger", 20, 0.1),
    ("AdversarialTiger", 100, 1.0),
    ("CompetitiveTiger", 20, 0.5),
    ("MABC", 100, 0.2),
)


def _solve(name, horizon, gap=None, information="private"):
    began = time.process_time()
    solution = sg.solve(sg.make_model(name, horizon=horizon, information=information), gap=gap)
    return solution.planner, solution.lower, solution.upper, time.process_time() - began


def window_gaps():
    yield "Game", "Horizon", "Gap asked", "Proven bounds", "Gap", "CPU seconds", "MB"
    for name, horizon, gap in GAPS:
        run = isolated(_solve, name, horizon, gap)
        _, lower, upper, seconds = run.result
        yield name, horizon, gap, f"[{lower:.3f}, {upper:.3f}]", upper - lower, seconds, run.megabytes


def _steps_a_second(name, horizon, information, steps=30_000):
    env = gym.make(f"solvedgym/{name}-v0", horizon=horizon, information=information)
    env.reset(seed=0)
    env.step(0)  # solves the opponent
    began = time.process_time()
    for step in range(steps):
        if env.step(step % 2)[2]:
            env.reset()
    return steps / (time.process_time() - began)


def _default(name, horizon, information):
    planner, lower, upper, seconds = _solve(name, horizon, None, information)
    ratio = _steps_a_second(name, horizon, information) / _steps_a_second(name, 3, information)
    return f"`{planner}`", round(upper - lower, 9), seconds, ratio


def _defaults(games, horizons, information):
    yield "Game", "Horizon", "Planner", "Gap", "CPU seconds", "Steps a second, over horizon 3's", "MB"
    for name in games:
        for horizon in horizons:
            run = isolated(_default, name, horizon, information)
            yield name, horizon, *run.result, run.megabytes


def default_opponents():
    yield from _defaults(GAMES, (100, 1000), "private")


def public_opponents():
    yield from _defaults(GAMES, (100,), "public")
