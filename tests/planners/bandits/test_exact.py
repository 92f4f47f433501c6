import tracemalloc
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given

import solvedgym as sg
from solvedgym.core.clock import Clock
from solvedgym.planners.bandits import exact, joint_states
from solvedgym.planners.dispatch import run
from tests.planners.bandits.brute import as_markov, best_markov, close, instances


def uniform(name, arms, budget, **keywords):
    return sg.make_model(name, priors=[(1, 1)] * arms, budget=budget, **keywords)


@pytest.mark.parametrize(("interruption", "optimum"), [("resume", 11.5), ("cancel", 11), ("none", 11)])
def test_the_jobs_of_appendix_a(interruption, optimum):
    best = sg.solve(sg.make_model("StochasticKnapsack", **sg.bandits.three_jobs(), interruption=interruption))
    assert (best.planner, best.value, best.lower, best.upper) == ("exact", optimum, optimum, optimum)


@pytest.mark.parametrize("interruption", ["none", "cancel", "resume"])
@pytest.mark.parametrize("size", [2, 10, 50])
def test_the_tight_example_earns_one(size, interruption):
    model = sg.make_model("StochasticKnapsack", **sg.bandits.tight_jobs(size), interruption=interruption)
    assert sg.solve(model, "exact").value == close(1)


@pytest.mark.parametrize(
    ("arms", "budget", "resuming", "irrevocable"),
    [
        (2, 2, 13 / 12, 13 / 12),
        (2, 10, 6.02178571, 5.82371934),
        (2, 25, 15.66963509, 14.97581952),
        (3, 10, 6.40964286, 6.25332672),
    ],
)
def test_bernoulli_arms(arms, budget, resuming, irrevocable):
    for preemption, optimum in ((True, resuming), (False, irrevocable)):
        found = sg.solve(uniform("BernoulliBandit", arms, budget, preemption=preemption), "exact")
        assert found.value == pytest.approx(optimum, abs=5e-9)


@pytest.mark.parametrize(
    ("arms", "pulls", "optimum"), [(2, 0, "1/2"), (2, 1, "7/12"), (2, 5, "5/8"), (3, 6, "2951/4320")]
)
def test_futuristic_arms(arms, pulls, optimum):
    assert sg.solve(uniform("FuturisticBandit", arms, pulls)).value == close(float(Fraction(optimum)), 1e-14)
    doubled = uniform("BudgetedBandit", arms, 2 * pulls + 1, costs=[2] * arms)
    assert sg.solve(doubled).value == close(float(Fraction(optimum)), 1e-14)


@given(instances())
def test_equals_brute_force_and_earns_it(instance):
    name, keywords = instance
    model = sg.make_model(name, **keywords)
    best = sg.solve(model, "exact")
    assert best.value == close(best_markov(*as_markov(name, **keywords)))
    assert sg.evaluate(model, best).value == close(best.value)
    size = joint_states.size(model.graph)
    assert best.details["joint_nodes"] <= size.joint_states
    assert best.details["states"] <= size.states


def test_is_optimal_after_a_wasted_step():
    model = uniform("BernoulliBandit", 2, 11)
    policy = sg.solve(model).policy
    score = sg.evaluate(model, lambda seen: 2 if seen[0] == 1 else policy.predict(seen)[0])
    assert score.value == pytest.approx(6.02178571, abs=5e-9)


@pytest.mark.parametrize("interruption", ["none", "resume"])
def test_time_to_spare(interruption):
    model = sg.make_model(
        "StochasticKnapsack", budget=10**5 if interruption == "none" else 60, interruption=interruption
    )
    best = sg.solve(model)
    assert best.value == sg.evaluate(model, best).value == 21


def test_keys_longer_than_one_word():
    jobs = [[(1, 2, number)] for number in range(70)]
    model = sg.make_model("StochasticKnapsack", jobs=jobs + jobs[-1:], budget=4)
    best = sg.solve(model, "exact")
    assert best.policy.keys.shape[1] > 1
    assert best.value == sg.evaluate(model, best).value == 138


@pytest.mark.parametrize(("copies", "budget"), [(2, 9), (3, 5), (12, 9), (12, 40)])
def test_joint_nodes_are_counted_exactly_with_preemption(copies, budget):
    jobs = [[(0.5, 1, 1), (0.5, 3, 2)]] * copies + [[(1, 50, 1)]]
    model = sg.make_model("StochasticKnapsack", jobs=jobs, budget=budget, interruption="resume")
    size, details = joint_states.size(model.graph), sg.solve(model, "exact").details
    assert (size.joint_states, size.states) == (close(details["joint_nodes"]), close(details["states"]))


def test_like_arms_are_interchangeable():
    many, enough = (sg.solve(uniform("BernoulliBandit", arms, 6), "exact") for arms in (200, 6))
    assert many.value == close(enough.value)
    assert many.details == enough.details


@pytest.mark.parametrize(
    ("name", "keywords"),
    [
        ("BernoulliBandit", {"priors": [(1, 1)] * 10, "budget": 30}),
        ("StochasticKnapsack", sg.bandits.random_jobs(40, 200)),
        ("StochasticKnapsack", {**sg.bandits.random_jobs(40, 200), "interruption": "cancel"}),
    ],
)
def test_refuses_before_it_allocates(name, keywords):
    model = sg.make_model(name, **keywords)
    tracemalloc.start()
    with pytest.raises(sg.TooLarge, match="'index'"):
        sg.solve(model, "exact")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 2**24


def test_the_memory_estimate_covers_the_peak():
    model = uniform("BernoulliBandit", 2, 40)
    allowed = exact.memory(model.graph, joint_states.size(model.graph))
    tracemalloc.start()
    sg.solve(model, "exact")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert allowed / 10 < peak <= allowed


def test_auto_turns_to_an_approximation(monkeypatch):
    assert sg.solve(uniform("FuturisticBandit", 20, 30), gap=0.1).planner == "index"
    monkeypatch.setattr(sg.limits, "memory", 3 * 2**20)
    found = sg.solve(uniform("BernoulliBandit", 2, 25), gap=1)
    assert found.planner == "tuned-gittins"
    assert found.lower <= 15.66963509 <= found.upper


def test_out_of_time_gives_a_policy_and_true_bounds():
    model = uniform("BernoulliBandit", 2, 10)
    found = sg.solve(model, "exact", time_limit=0)
    assert found.planner == "index"
    assert 0 < found.lower <= 6.02178571 <= found.upper < np.inf
    assert abs(sg.evaluate(model, found).value - found.value) <= 4.5 * found.stderr


@pytest.mark.parametrize(("grace", "planner"), [(60, "exact"), (0, "index")])
def test_out_of_time_it_finishes_only_within_its_grace(grace, planner, monkeypatch):
    listed, clock = exact._list_joint_states, Clock(time_limit=0)
    monkeypatch.setattr(exact, "_list_joint_states", lambda rules, keys, _: listed(rules, keys, Clock()))
    monkeypatch.setattr(exact, "GRACE", grace)
    model = sg.make_model("MarkovBandit", arms=[[(0, 0, 1, 0, 20, 20)]], budget=40)
    found = run(model, "exact", clock)
    assert (found.planner, found.value) == (planner, close(40))
