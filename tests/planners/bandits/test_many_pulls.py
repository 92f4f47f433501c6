"""Sampled bounds and quiet scores, held to exact values."""

import itertools

import numpy as np
import pytest

import solvedgym as sg
from solvedgym.core.clock import Clock
from solvedgym.core.returns.exact import exact_return
from solvedgym.planners import cache
from solvedgym.planners.bandits import approximate, auto, sampled_bounds, sequential_bound
from solvedgym.planners.bandits.many_pulls import control_variates, planner, policy, streams, time_prices
from solvedgym.planners.bandits.many_pulls.clairvoyant import Clairvoyant
from solvedgym.planners.bandits.many_pulls.information_relaxation import InformationRelaxation
from tests.planners.bandits.brute import as_markov, relaxed


@pytest.fixture
def little_work(monkeypatch):
    for name, count in {
        "_MOST_TRIALS": 300,
        "_MOST_EPISODES": 8000,
        "_MOST_DRAWS": 4000,
        "_ROUNDS": 1,
    }.items():
        monkeypatch.setattr(planner, name, count)
    monkeypatch.setattr(planner, "_MOST_PASSES", 10)


def small(seed, preemption=True):
    rng = np.random.default_rng(seed)
    kinds = 2 ** rng.uniform(-2, 2, (2, 2))
    priors = kinds[rng.integers(2, size=rng.integers(2, 5))].tolist()
    return sg.make_model(
        "BernoulliBandit", priors=priors, budget=int(rng.integers(2, 9)), preemption=preemption
    )


@pytest.mark.parametrize("seed", range(20))
def test_the_bounds_hold_the_optimum(seed, little_work):
    model = small(seed, preemption=seed % 4 > 0)
    found, optimum = sg.solve(model, "tuned-gittins", gap=0, seed=seed), sg.solve(model, "exact").value
    assert found.lower <= optimum <= min(found.details["uppers"].values()) == found.upper
    assert found.confidence >= 1 - 1e-6
    # The compiled episodes share only the index with the policy.
    assert abs(found.value - exact_return(model.process(), found.policy)) <= 4.5 * found.stderr
    assert found.gap < 0.1 * optimum or not model.preemption


def test_a_gap_that_is_not_met_buys_further_rounds(little_work, monkeypatch):
    monkeypatch.setattr(planner, "_ROUNDS", 3)
    monkeypatch.setattr(planner, "_MOST_DRAWS", 0)
    model = sg.make_model("BernoulliBandit", priors=[(1, 1)] * 2, budget=10)
    once, thrice = (sg.solve(model, "tuned-gittins", gap=gap) for gap in (None, 0))
    assert thrice.details["episodes"] == (1 + 2 + 4) * once.details["episodes"]
    assert once.lower < thrice.lower <= 6.02178571 <= thrice.upper


def test_fitted_penalties_come_close_to_the_optimum_from_above():
    clairvoyant, rng = Clairvoyant([(1, 1)] * 2, 25), np.random.default_rng(0)
    hindsight = InformationRelaxation(clairvoyant.a, clairvoyant.b, 25)
    before = hindsight.draws(clairvoyant.draw(100_000, rng), rng).mean()
    for _ in range(500):
        hindsight.learn(clairvoyant.draw(128, rng), rng)
    draws = hindsight.draws(clairvoyant.draw(200_000, rng), rng)
    assert 15.66963509 - 3 * draws.std() / 200_000**0.5 < draws.mean() < 15.8 < before


def test_wild_penalties_cost_an_honest_player_nothing_and_keep_to_the_ceiling():
    clairvoyant, rng = Clairvoyant([(2, 1)], 12), np.random.default_rng(0)
    hindsight = InformationRelaxation(clairvoyant.a, clairvoyant.b, 12)  # with one arm, foresight is no use
    hindsight._average[:] = rng.normal(0, 5, hindsight._average.size)
    draws = hindsight.draws(clairvoyant.draw(200_000, rng), rng)
    assert 0.9 * hindsight.ceiling < draws.max() < hindsight.ceiling
    assert draws.mean() == pytest.approx(8, abs=0.15)


@pytest.mark.parametrize("priors", [[(1, 1)] * 3, [(1, 1), (0.5, 2), (3, 2), (3, 2)]])
def test_time_prices_reach_the_linear_program(priors):
    bound = relaxed(*as_markov("BernoulliBandit", priors=priors, budget=8, preemption=True))
    assert bound - 1e-9 <= time_prices.upper_bound(priors, 8, 200, Clock()) <= 1.002 * bound


def test_the_table_holds_the_well_known_indices():
    indices = [policy._index(policy.bonuses(), a, b, 9.0) for a, b in ((1.0, 1.0), (1.0, 2.0), (2.0, 1.0))]
    assert indices == pytest.approx([0.7029, 0.5001, 0.8001], abs=2e-3)  # at a discount of 0.9


@pytest.mark.parametrize(
    ("priors", "mean"), [([(1, 1)] * 10, 10 / 11), ([(1, 10**5)] * 2, 2 / (10**5 + 1) - 1 / (2 * 10**5 + 1))]
)
def test_the_clairvoyant_is_rounded_up_but_little(priors, mean):
    assert mean < Clairvoyant(priors, 100).mean < 1.002 * mean


def test_a_stream_is_splitmix64():
    assert streams.uniform(np.uint64(0), 1) == (0xE220A8397B1DCDAF >> 11) / 2**53


@pytest.mark.parametrize("chance", [0.002, 0.05, 0.5])
def test_a_limit_fails_no_more_often_than_its_risk(chance):
    """Rare high draws are what defeats a normal approximation."""
    samples = np.random.default_rng(0).random((300, 500)) < chance
    limits = np.array([sampled_bounds.upper_limit(1.0 * draws, 1.0, 0.05) for draws in samples])
    assert (limits < chance).mean() <= 0.05
    assert limits.mean() < chance + 0.1


def test_extreme_priors_keep_true_bounds(little_work):
    for one, other in itertools.combinations(
        [(1e-9, 1e-9), (1e15, 3e15), (1e-6, 1e4), (50, 1e-3), (1, 1)], 2
    ):
        model = sg.make_model("BernoulliBandit", priors=[one, other], budget=5)
        found = sg.solve(model, "tuned-gittins")
        assert found.lower <= sg.solve(model, "exact").value <= found.upper


@pytest.mark.parametrize("preemption", [True, False])
def test_control_variates_leave_the_mean_alone(preemption):
    model = sg.make_model(
        "BernoulliBandit", priors=[(1, 1), (0.5, 0.5), (2, 3)], budget=8, preemption=preemption
    )
    weights = np.random.default_rng(0).normal(0, 2, (13, 4))
    network = sg.Policy.from_logits(lambda observations: observations @ weights)
    found = control_variates.sampled_return(model, network, np.random.default_rng(0))
    assert abs(found.value - exact_return(model.process(), network)) < 4 * found.stderr
    plain = sg.evaluate(model, network, episodes=found.episodes, seed=0)
    assert found.stderr < plain.stderr * (0.5 if preemption else 0.8)


def test_bounds_are_found_once_and_scores_carry_their_confidence(little_work, monkeypatch, tmp_path):
    def model():
        return sg.make_model("BernoulliBandit", priors=[(1, 1)] * 10, budget=40)

    monkeypatch.setenv("SOLVEDGYM_CACHE", str(tmp_path))
    monkeypatch.setattr(cache, "_WORTH_SECONDS", 0)
    found = sg.solve(model())
    assert found.planner == "tuned-gittins"
    cache.forget()
    monkeypatch.setattr(auto, "run", None)  # solving again would fail
    score = sg.evaluate(model(), "random", seed=0)
    assert (score.slack, score.confidence) == (found.gap, found.confidence)
    assert score.confidence < 1
    assert abs(score.value - 40 / 2 * 10 / 11) < 4 * score.stderr < 0.004 * score.value
    cache.forget()


@pytest.mark.parametrize("name", ["auto", "greedy"])
def test_ten_thousand_pulls_get_an_answer(name):
    model = sg.make_model("BernoulliBandit", priors=[(1, 1)] * 10, budget=10_000)
    found = sg.solve(model, name, time_limit=0.2)
    assert 4999.99 < found.lower < found.upper <= 10_000 * 10 / 11
    assert 7000 < found.value < found.upper + 4 * found.stderr


def test_cheap_answers_do_not_wait_for_the_relaxation(monkeypatch):
    monkeypatch.setattr(approximate, "_compile", lambda: None)
    monkeypatch.setattr(approximate, "Relaxation", None)
    monkeypatch.setattr(sequential_bound, "_MOST_WORK", 10**7)
    model = sg.make_model("StochasticKnapsack", **sg.bandits.random_jobs(500, 1500), interruption="resume")
    found, greedy = sg.solve(model), sg.solve(model, "greedy")
    assert found.gap < 0.01 * found.value
    assert greedy.planner == "greedy"
    assert 0 < greedy.value < found.upper == greedy.upper


@pytest.mark.parametrize("name", ["flat-price", "greedy"])
def test_sampling_lifts_the_lower_bound_of_many_jobs(name, monkeypatch):
    model = sg.make_model("StochasticKnapsack", **sg.bandits.random_jobs(60, 150), interruption="resume")
    monkeypatch.setattr(sequential_bound, "_MOST_WORK", 1000)  # as under a short time limit
    found = sg.solve(model, name)
    assert found.planner == name
    assert 0.85 * found.upper < found.lower < found.upper
    assert 1 - 1e-6 <= found.confidence < 1
