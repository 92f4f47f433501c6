"""The planner `window`, and the default opponent that it gives. Times are CPU seconds."""

import time

import gymnasium as gym

import solvedgym as sg
from benchmarks.harness import isolated, verdict

TARGETS = ("MABC", 100, 0.2), ("CompetitiveTiger", 20, 0.5), ("AdversarialTiger", 20, 0.1)
TARGETS += (("AdversarialTiger", 100, 1.0),)


def _solve(name, horizon, gap):
    began = time.process_time()
    solution = sg.solve(sg.make_model(name, horizon=horizon), gap=gap)
    return solution.lower, solution.upper, time.process_time() - began


def window_gaps():
    yield "Game", "Horizon", "Proven bounds", "Gap", "CPU seconds", "MB", "Target"
    for name, horizon, gap in TARGETS:
        run = isolated(_solve, name, horizon, gap)
        lower, upper, seconds = run.result
        met = upper - lower <= gap and seconds <= 600 and run.megabytes < 4096
        bounds = f"[{lower:.3f}, {upper:.3f}]"
        yield name, horizon, bounds, upper - lower, seconds, run.megabytes, f"{gap}: {verdict(met)}"


def _steps_a_second(name, horizon, steps=60_000):
    env = gym.make(f"solvedgym/{name}-v0", horizon=horizon)
    env.reset(seed=0)
    env.step(0)  # solves the opponent
    began = time.process_time()
    for step in range(steps):
        if env.step(step % 2)[2]:
            env.reset()
    return steps / (time.process_time() - began)


def default_opponents():
    yield "Game", "Horizon", "Gap", "CPU seconds", "Target: 30 s", "Steps a second, over horizon 3's"
    for name in ("AdversarialTiger", "CompetitiveTiger", "MABC"):
        lower, upper, seconds = _solve(name, 100, None)
        ratio = _steps_a_second(name, 100) / _steps_a_second(name, 3)
        yield name, 100, upper - lower, seconds, verdict(seconds <= 30), ratio
