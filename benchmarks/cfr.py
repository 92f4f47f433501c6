"""The planner cfr beside an earlier commit's, which is taken from this repository's history."""

import contextlib
import functools
import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path

from benchmarks.harness import main
from solvedgym.models.posg.instances import random_game

EARLIER = "84ca7c9"
ROOT = Path(__file__).parent.parent
HEADER = "Iterations", "CPU seconds", "Wall seconds", "Times as fast, CPU", "Times as fast, wall"
SOLVE = """
import json, sys, time
import gymnasium as gym
import solvedgym as sg

name, keywords, planner, gap = json.load(sys.stdin)
env = gym.make(f"solvedgym/{name}-v0", **keywords)
cpu, wall = time.process_time(), time.perf_counter()
solution = sg.solve(env, planner, gap=gap)
cpu, wall = time.process_time() - cpu, time.perf_counter() - wall
print(json.dumps([solution.lower, solution.upper, solution.details["iterations"], cpu, wall]))
"""
_folders = contextlib.ExitStack()


@functools.cache
def checkouts():
    earlier = _folders.enter_context(tempfile.TemporaryDirectory())
    archive = subprocess.check_output(["git", "archive", EARLIER, "solvedgym"], cwd=ROOT)
    subprocess.run(["tar", "-x", "-C", earlier], input=archive, check=True)
    return earlier, str(ROOT)


def solve(checkout, *task):
    """In a fresh process, which imports solvedgym from `checkout`."""
    text = json.dumps(task, default=lambda array: array.tolist())
    environment = os.environ | {"PYTHONPATH": checkout}
    command = [sys.executable, "-c", SOLVE]
    return json.loads(subprocess.check_output(command, input=text, text=True, cwd=checkout, env=environment))


def warm_up(name, keywords, gap):
    """Fill Numba's cache on both sides. The gap must be small enough to need an iteration."""
    for checkout in checkouts():
        solve(checkout, name, keywords, "cfr", gap)


def compared(before, now, gap):
    assert max(before[0], now[0]) <= min(before[1], now[1]), "the two pairs of bounds contradict each other"
    assert max(before[1] - before[0], now[1] - now[0]) <= gap
    seconds = [f"{before[column]:.1f} → {now[column]:.1f}" for column in (3, 4)]
    ratios = [f"{before[column] / now[column]:.1f}" for column in (3, 4)]
    return f"{before[2]:,} → {now[2]:,}", *seconds, *ratios


def horizon_10():
    yield "Game", "Planner", *HEADER
    for name in ("AdversarialTiger", "CompetitiveTiger", "MABC"):
        warm_up(name, {"horizon": 10 if name == "MABC" else 9}, 1)
        before = solve(checkouts()[0], name, {"horizon": 10}, "cfr", 0.01)
        for planner in ("cfr", "auto"):
            now = solve(checkouts()[1], name, {"horizon": 10}, planner, 0.01)
            yield name, f"`{planner}`", *compared(before, now, 0.01)


def other_games():
    yield "Game", "Horizon", "Gap", *HEADER
    dense = random_game(3, 2, 2, seed=1)
    games = [
        ("3 states", dense, 4, 1e-5),
        ("3 states", dense, 8, 0.002),
        ("3 states, rewards times 10⁻¹⁵", dense | {"rewards": dense["rewards"] * 1e-15}, 8, 2e-18),
    ]
    for label, keywords, horizon, gap in games:
        game = keywords | {"horizon": horizon}
        warm_up("ZeroSumPOSG", game, gap * 100)
        before, now = (solve(checkout, "ZeroSumPOSG", game, "cfr", gap) for checkout in checkouts())
        yield label, horizon, f"{gap:g}", *compared(before, now, gap)


if __name__ == "__main__":
    with _folders:
        main("cfr", horizon_10, other_games)
