"""The options that planners share change the answer as documented, on instances where they must."""

import gymnasium as gym
import numpy as np
import pytest

import solvedgym as sg
from solvedgym.planners.process import backward, policy_search
from tests.planners.posg.test_pomdp import random_pomdp
from tests.planners.process.examples import Inventory, model_of
from tests.planners.restart.test_hazing import from_costs


def many_pulls():
    return sg.make_model("BernoulliBandit", priors=[(1, 1)] * 10, budget=40)


def jobs():
    return sg.make_model("StochasticKnapsack", **sg.bandits.random_jobs(6, 12))


def many_jobs():
    return sg.make_model("StochasticKnapsack", **sg.bandits.random_jobs(30, 40))


def pomdp():
    return sg.make_model("POMDP", **random_pomdp(1, 6, 3, 4), horizon=6)


def tabular():
    tables = random_pomdp(0, 6)
    del tables["observations"]
    return sg.make_model("TabularMDP", **tables, horizon=20)


def partition():
    return sg.make_model("Fairness", **sg.fairness.partition([2 * size for size in range(1, 14)]))


def hazing():
    return sg.make_model("Hazing", pairs=from_costs([(900, -1), (250, 1), (101, 2)], 1000))


@pytest.fixture(autouse=True)
def _small_searches(monkeypatch):
    monkeypatch.setattr("solvedgym.planners.posg.pomdp._QUICK_LISTING", 0)
    monkeypatch.setattr(backward, "_SAMPLED_STEP", 0)
    monkeypatch.setattr(policy_search, "_GENERATIONS", 1)
    monkeypatch.setattr(policy_search, "_SECONDS", 1e6)  # a busy machine must not change the answer


@pytest.mark.parametrize(
    ("make", "planner", "options"),
    [
        *((jobs, name, {"episodes": 40}) for name in ("index", "gittins", "greedy", "flat-price")),
        (jobs, "lp-priority", {"episodes": 40}),
        (jobs, "lp-sampling", {"episodes": 40, "samples": 20}),
        (many_pulls, "auto", {"time_limit": 0}),
        (many_pulls, "tuned-gittins", {"episodes": 40, "time_limit": 0}),
        (pomdp, "auto", {"gap": 0.5}),
        (pomdp, "point-based", {"gap": 0.5}),
        (tabular, None, {"time_limit": 0}),
        (
            lambda: gym.make("FrozenLake-v1", success_rate=0.9, desc=["SF", "FG"], max_episode_steps=3),
            None,
            {"time_limit": 0},
        ),
        (lambda: model_of(Inventory), "policy-search", {}),
        (lambda: model_of(Inventory), "auto", {"time_limit": 0}),
        (lambda: sg.make_model("Fairness"), "lottery", {}),
    ],
)
def test_a_seed_repeats_a_run_and_another_changes_it(make, planner, options):
    def run(**seed):
        found = sg.solve(make(), planner, **options, **seed)
        return found.value, found.upper, repr(found.details)

    assert run() == run(seed=0) != run(seed=1)


@pytest.mark.parametrize(
    ("make", "planner"),
    [
        *((jobs, name) for name in ("index", "gittins", "greedy", "flat-price", "lp-priority")),
        (many_pulls, "tuned-gittins"),
    ],
)
def test_more_episodes_give_a_smaller_error(make, planner):
    few, many = (sg.solve(make(), planner, episodes=count, gap=1e9) for count in (50, 800))
    assert (few.details["episodes"], many.details["episodes"]) == (50, 800)
    assert 0 < many.stderr < few.stderr / 2
    assert abs(few.value - many.value) < 4.5 * np.hypot(few.stderr, many.stderr)


@pytest.mark.parametrize(
    ("make", "planner", "gap"),
    [
        (partition, "auto", 20),
        (hazing, "dp", 200),
        (pomdp, "auto", 0.5),
        (pomdp, "point-based", 0.5),
        (lambda: sg.make_model("AdversarialTiger", horizon=6), "auto", 0.2),
        (lambda: sg.make_model("AdversarialTiger", horizon=4), "cfr", 0.2),
    ],
)
def test_a_wide_gap_stops_sooner_with_true_bounds(make, planner, gap):
    rough, fine = (sg.solve(make(), planner, gap=each) for each in (gap, gap / 200))
    assert fine.gap <= gap / 200 < rough.gap <= gap
    assert max(rough.lower, fine.lower) <= min(rough.upper, fine.upper)


@pytest.mark.parametrize("planner", ["auto", "index", "gittins", "greedy", "lp-sampling", "lp-priority"])
def test_for_bandits_the_gap_is_that_of_the_relaxation(planner):
    options = {"auto": {}, "lp-sampling": {"episodes": 2, "samples": 2}}.get(planner, {"episodes": 2})
    rough, fine = (sg.solve(many_jobs(), planner, gap=gap, **options).details for gap in (20, 1))
    assert fine["relaxation_gap"] <= 1 < rough["relaxation_gap"] <= 20
    assert fine["relaxation_upper"] <= rough["relaxation_upper"] <= fine["relaxation_upper"] + 20


def test_a_stationary_search_stops_once_it_is_within_the_gap():
    model = sg.make_model("GraphStopping", **sg.stopping.figure_2(), stopping=31)
    rough, best = (sg.solve(model, "stationary", gap=gap) for gap in (1000, 0))
    assert rough.value <= best.value == best.details["stationary_upper"] < rough.details["stationary_upper"]


def test_looking_ahead_mends_what_the_prices_alone_get_wrong():
    models = [sg.make_model("StochasticKnapsack", **sg.bandits.random_jobs(seed=seed)) for seed in range(4)]
    none, every = (
        sum(sg.solve(model, "index", look_ahead=steps).value for model in models) for steps in (0, 100)
    )
    assert none < every


def test_an_impatient_gittins_index_is_greedy():
    steady, late = [(0, 0, 1, 0, 1)], [("seed", 0, 1, "tree", 0), ("tree", 0, 1, "tree", 5)]
    model = sg.make_model("MarkovBandit", arms=[steady, late], budget=8)
    # The late arm's index is 5 times the discount.
    assert [sg.solve(model, "gittins", discount=each).value for each in (0.19, 0.21)] == [8, 35]


@pytest.mark.parametrize("planner", ["frequency", "frequency-1", "frequency-2"])
def test_every_frequency_method_takes_the_callers_solver(planner):
    model = sg.make_model("Fairness", rewards=[[6, 4], [0, 10], [10, 0], [3, 7]])
    with pytest.raises(sg.InvalidModel, match="must be a PuLP solver"):
        sg.solve(model, planner, mix="best", solver="cbc")


@pytest.mark.parametrize("planner", ["frequency-1", "frequency-2"])
def test_either_frequency_method_weighs_its_ties_by_the_lengths(planner):
    model, law = (
        sg.make_model("Fairness", **sg.fairness.teaching(), horizon=8),
        {1: "1/2", 3: "1/6", 5: "1/6", 7: "1/6"},
    )
    rotas = [sg.solve(model, planner, ties="cumulative", lengths=each).policy.rota for each in (None, law)]
    assert np.array_equal(rotas, [[0, 1, 1, 0] * 2, [0, 1, 1, 0, 1, 0, 1, 0]])
