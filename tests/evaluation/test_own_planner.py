"""A user's function as a planner."""

import dataclasses
import math

import gymnasium as gym
import pytest

import solvedgym as sg
from solvedgym.planners.process import policy_search
from tests.planners.process.examples import Inventory

ID = "solvedgym/TabularMDP-v0"


def always(model, action=1, seed=None):
    """It claims to be optimal, whatever it earns."""
    return sg.Solution(lambda observation: action, 2.0, 2.0, 2.0, details={"seed": seed})


def test_false_claims_are_corrected_and_never_become_the_bounds_of_scores():
    env = gym.make(ID)
    with pytest.warns(UserWarning, match="always claims a value of 2, but its policy earns 1; and an upper"):
        solution = sg.solve(env, always, seed=3, time_limit=5)
    best = sg.solve(gym.make(ID)).value
    assert (solution.planner, solution.value, solution.upper) == ("always", pytest.approx(1), best)
    assert solution.details == {"seed": 3, "claimed": {"value": 2, "lower": 2, "upper": 2}}
    assert sg.evaluate(env, solution).regret == pytest.approx(best - 1)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "name", [ID, "solvedgym/Hazing-v0", "solvedgym/AdversarialTiger-v0", "FrozenLake-v1"]
)
def test_true_claims_stand(name):
    env = gym.make(name)
    solution = sg.solve(env, lambda model: dataclasses.replace(sg.solve(model), upper=math.inf))
    assert (solution.value, solution.upper) == (pytest.approx(float(sg.solve(env).value)), math.inf)
    assert sg.evaluate(env, solution).regret == pytest.approx(0, abs=1e-7)


@pytest.mark.parametrize(
    ("claims", "fault"),
    [
        ({"value": 0.5}, "a value of 0.5"),
        ({"lower": 1e6}, "a lower bound of 1000000"),  # above the optimum
        ({"lower": 0.5, "upper": 0.25}, "a lower bound of 0.5"),
        ({"upper": 1.001}, "an upper bound of 1.001"),  # above what its own policy earns
    ],
)
def test_each_false_claim_is_found_alone(claims, fault):
    env, honest = gym.make(ID), sg.Solution(lambda observation: 1, 1, -math.inf, math.inf)
    with pytest.warns(UserWarning, match=f"claims {fault},"):
        solution = sg.solve(env, lambda model: dataclasses.replace(honest, **claims))
    best = sg.solve(env).value
    assert solution.value == pytest.approx(1)
    assert solution.lower == (best if "lower" in claims else -math.inf)
    assert solution.upper == (best if "upper" in claims else math.inf)


def test_bad_planners_are_named():
    with pytest.raises(sg.InvalidModel, match=r"lambda must return sg\.Solution"):
        sg.solve(gym.make(ID), lambda model: 3)
    with pytest.raises(sg.InvalidModel, match=r"always must take.*'actoin'"):
        sg.compare(ID, "random", planners=[(always, {"actoin": 0})])


@pytest.mark.filterwarnings("ignore:The planner")
def test_compare_scores_what_the_policy_earns(tmp_path):
    def unsure(model):
        return sg.Solution(lambda observation: 1, 1, -math.inf, math.inf)

    settings = {"planners": [always, unsure], "seeds": 1, "workers": 0, "progress": False, "out": tmp_path}
    for _ in range(2):  # the second call reads the stored runs
        regrets = {run.method: run.curve[-1].regret for run in sg.compare(ID, "random", **settings).runs}
        assert regrets["always"] == regrets["unsure"] == pytest.approx(sg.solve(gym.make(ID)).value - 1)


def test_a_problem_without_bounds_still_gets_a_report(tmp_path, monkeypatch):
    monkeypatch.setattr(policy_search, "_GENERATIONS", 1)
    monkeypatch.setattr(sg.limits, "states", 3)
    sg.register("tests/Inventory-v0", Inventory)
    report = sg.compare("tests/Inventory-v0", "random", seeds=1, workers=0, progress=False, out=tmp_path)
    assert [result.regret for result in report.results] == [math.inf] * 2
    assert "optimum unknown" in (tmp_path / "report.html").read_text(encoding="utf-8")
