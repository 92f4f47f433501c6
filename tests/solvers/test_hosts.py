"""Planning where programs really run: in forked children, and without a folder to write to."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import solvedgym

FORKED = """
import multiprocessing, time, warnings, pulp, scipy.optimize, solvedgym as sg
game = sg.make_model("Hazing", **sg.restart.random_game(30, 2000, max_payoff=900, seed=39))
def own_solves():
    problem = pulp.LpProblem()
    problem += problem.add_variable("x", 0, 1, "Integer")
    problem.solve(pulp.HiGHS(msg=False, threads=3))
    with warnings.catch_warnings(action="ignore"):
        assert scipy.optimize.linprog([1], options={"threads": 3}).success
def plan():
    assert sg.solve(game, "ilp").value == sg.solve(game, "dp").value
for before in own_solves, plan:
    before()
    time.sleep(0.1)  # the pool's threads fall asleep
    child = multiprocessing.get_context("fork").Process(target=plan, daemon=True)
    child.start()
    child.join(60)
    assert child.exitcode == 0
own_solves()
plan()
"""


@pytest.mark.skipif(not hasattr(os, "fork"), reason="There is no fork here")
def test_a_forked_child_plans_after_highs_has_run_with_any_threads():
    subprocess.run([sys.executable, "-c", FORKED], check=True)


READ_ONLY = """
import gymnasium as gym, solvedgym as sg
from solvedgym.planners.cache import on_disk
from solvedgym.solvers.jit import njit
from solvedgym.planners.stopping.big_integers import above
import numpy as np
assert njit()(above)(np.ones((1, 1)), 0, np.zeros((1, 1)), 0)
env = gym.make("solvedgym/Fairness-v0", render_mode="rgb_array")
env.reset()
assert env.render().ndim == 3
best = sg.solve(env, "greedy")
assert on_disk("test", best.policy, lambda: best, 0) is best
"""


def test_neither_the_package_nor_the_home_folder_can_be_written(tmp_path):
    """Plain files stand where the folders would go, so that this holds for root too."""
    package = Path(solvedgym.__file__).parent
    shutil.copytree(package, tmp_path / "solvedgym", ignore=shutil.ignore_patterns("__pycache__"))
    for module in list(tmp_path.rglob("__init__.py")):
        (module.parent / "__pycache__").touch()
    (tmp_path / "home").touch()
    kept = {key: value for key, value in os.environ.items() if not ("CACHE" in key or "CONFIG" in key)}
    variables = kept | {"HOME": str(tmp_path / "home"), "PYTHONPATH": str(tmp_path)}
    subprocess.run([sys.executable, "-B", "-c", READ_ONLY], cwd=tmp_path, env=variables, check=True)


def test_only_the_wrapper_asks_numba_for_a_cache():
    sources = Path(solvedgym.__file__).parent.rglob("*.py")
    assert [path.name for path in sources if "cache=True" in path.read_text(encoding="utf-8")] == ["jit.py"]
