"""Every planner answers at the sizes that papers use, and what it reports fits together."""

import numpy as np
import pytest

import solvedgym as sg
from solvedgym.core.clock import Clock
from solvedgym.core.policy import Policy
from solvedgym.core.returns.exact import exact_return
from solvedgym.core.returns.queries import NotListable
from solvedgym.planners.bandits import approximate, flat_price
from solvedgym.planners.bandits.many_pulls.policy import TunedGittinsPolicy


def uniform(arms, budget, **keywords):
    return sg.make_model("BernoulliBandit", priors=[(1, 1)] * arms, budget=budget, **keywords)


@pytest.mark.parametrize("planner", ["flat-price", "greedy"])
def test_a_sampled_value_never_passes_the_upper_bound(planner, monkeypatch):
    monkeypatch.setattr(approximate, "_CHEAP_WORK", 0)
    model = uniform(1, 20)
    found = [sg.solve(model, planner, episodes=2, seed=seed) for seed in range(8)]
    assert all(each.value <= each.upper for each in found)
    assert any(each.value == each.upper for each in found)


def test_without_the_relaxation_greedy_still_values_its_own_policy_on_long_plays(monkeypatch):
    model = sg.make_model("StochasticKnapsack", **sg.bandits.random_jobs(5, 10))
    listed, optimum = sg.solve(model, "greedy"), sg.solve(model).value
    monkeypatch.setattr(approximate, "_CHEAP_WORK", 0)
    found = sg.solve(model, "greedy")
    assert (found.planner, "prices" in found.details) == ("greedy", False)
    assert abs(found.value - listed.value) < 4.5 * found.stderr
    assert found.lower <= optimum <= found.upper


@pytest.mark.parametrize("planner", ["index", "flat-price", "gittins"])
def test_ten_thousand_pulls_get_an_answer(planner):
    found = sg.solve(uniform(10, 10_000), planner, time_limit=0, episodes=50)
    assert found.planner == ("gittins" if planner == "gittins" else "tuned-gittins")
    assert 8900 < found.value <= found.upper <= 10_000 * 10 / 11


def test_interpolated_gittins_indices_earn_what_exact_ones_do():
    model = uniform(3, 12)
    policy, rng = TunedGittinsPolicy(model, 0.0, 0.95), np.random.default_rng(0)
    value = exact_return(model.process(), policy)
    assert value == pytest.approx(sg.solve(model, "gittins", discount=0.95).value, rel=1e-3)
    returns = policy.returns(rng.random((10**5, 3)), rng.integers(2**64, size=10**5, dtype=np.uint64))
    assert returns.mean() == pytest.approx(value, abs=4.5 * returns.std() / 10**2.5)


def test_compiling_does_not_count_against_the_limit(monkeypatch):
    flat_price.compile_kernels()
    now = [0.0]
    monkeypatch.setattr(Clock, "seconds", property(lambda _: now[0]))
    monkeypatch.setattr(flat_price, "compile_kernels", lambda: now.__setitem__(0, 100.0))
    clock = Clock(10)
    flat_price.solve(uniform(2, 5), clock, episodes=2)
    assert clock.remaining == 10


def test_a_hopeless_listing_stops_early():
    asked = []

    class Uniform(Policy):
        def probabilities(self, observations):
            asked.append(len(observations))
            return np.full((len(observations), 10), 0.1)

    with pytest.raises(NotListable):
        exact_return(uniform(10, 10, idle=False).process(), Uniform())
    assert sum(asked) < 100_000


@pytest.mark.parametrize("observe", ["posterior", "last"])
def test_thompson_says_why_it_is_sampled(observe):
    assert "fewer arms or pulls" in sg.evaluate(uniform(12, 10, observe=observe), "thompson").reason


def test_a_large_table_of_unpaid_pulls_gets_fewer_episodes():
    model = sg.make_model("FuturisticBandit", priors=[(1, 1)] * 10, budget=650)
    assert 20 < flat_price.usual_episodes(model, 10**6) <= flat_price._SAMPLING_WORK / 650 / 2
