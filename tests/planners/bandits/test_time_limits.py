"""Wherever time or memory runs out there is an answer, and its bounds are true."""

import itertools
from unittest import mock

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import solvedgym as sg
from solvedgym.core.clock import Clock, interrupted
from solvedgym.core.returns.exact import exact_return
from solvedgym.planners.bandits import sequential_bound, timing
from solvedgym.planners.bandits.arrays import Arrays
from solvedgym.planners.bandits.relaxation import Relaxation
from tests.planners.bandits.brute import as_markov, best_markov, close, instances

fewer = settings(max_examples=settings().max_examples // 2)


@given(instances())
def test_flat_price_holds_the_optimum_and_values_its_policy(instance):
    name, keywords = instance
    model, optimum = sg.make_model(name, **keywords), best_markov(*as_markov(name, **keywords))
    found = sg.solve(model, "flat-price", episodes=20_000)
    assert found.lower <= optimum <= found.upper
    # The compiled episodes share no code with the rules. The margin is for outcomes too rare to be drawn.
    assert abs(found.value - exact_return(model.process(), found.policy)) <= 5 * found.stderr + 1e-3 * optimum


def test_flat_price_is_tight_under_a_long_budget():
    model = sg.make_model("MarkovBandit", budget=2000)
    found, optimum = sg.solve(model, "flat-price", episodes=200), sg.solve(model, "exact").value
    assert 0.998 * optimum < found.lower <= optimum <= found.upper < 1.002 * optimum
    assert found.value > 0.99 * optimum


@fewer
@given(instances(), st.integers(0, 40))
def test_bounds_are_true_wherever_time_runs_out(instance, polls):
    name, keywords = instance
    model, optimum = sg.make_model(name, **keywords), best_markov(*as_markov(name, **keywords))
    resumable = model.graph.preemption
    for planner in ("exact", "index", "gittins", "greedy", "lp-priority" if resumable else "lp-sampling"):
        left = itertools.chain([100.0] * polls, itertools.repeat(0.0))
        with mock.patch.object(timing.Deadline, "remaining", property(lambda _, left=left: next(left))):
            found = sg.solve(model, planner, time_limit=0)
        assert found.lower - 1e-12 <= optimum <= found.upper + 1e-12
        assert np.isfinite([found.value, found.upper]).all()
        assert polls or found.planner == "flat-price"


@given(st.integers(0, 2**32), st.sampled_from(["none", "cancel"]), st.integers(0, 3000))
def test_queues_in_periods_never_earn_more_than_one_queue(seed, interruption, work):
    keywords = sg.bandits.random_jobs(30, 50, longest=3, seed=seed)
    graph = sg.make_model("StochasticKnapsack", **keywords, interruption=interruption).graph
    arguments = graph, Arrays.of(graph), np.arange(30), np.full(len(graph.copies), 1.5)
    with mock.patch.object(sequential_bound, "_MOST_WORK", work):
        rough = sequential_bound.lower_bound(*arguments, np.inf)
    assert 0 <= rough <= sequential_bound.lower_bound(*arguments, np.inf) + 1e-12
    assert rough > 0 or work < 100


@pytest.mark.parametrize("planner", ["auto", "exact", "index", "lp-priority", "gittins", "greedy"])
def test_the_longest_budget_gets_an_answer(planner):
    arm = [("up", 0, 0.5, "up", 3), ("up", 0, 0.5, "down", 3), ("down", 0, 1, "up", 0)]
    found = sg.solve(sg.make_model("MarkovBandit", arms=[arm], budget=10**6), planner, time_limit=0)
    assert found.planner == "flat-price"
    assert 0 < found.lower <= 2 * 10**6 + 2 / 3 <= found.upper <= 3.0001 * 10**6
    assert found.value == pytest.approx(2 * 10**6, rel=0.01)


def test_auto_answers_where_the_relaxation_does_not_fit():
    keywords = sg.bandits.random_jobs(100, 10**6)
    found = sg.solve(sg.make_model("StochasticKnapsack", **keywords), time_limit=0.2)
    every_job = sum(chance * reward for job in keywords["jobs"] for chance, _, reward in job)
    assert found.planner == "flat-price"
    assert found.lower <= every_job <= found.upper
    assert found.value == close(every_job)


def test_ctrl_c_leaves_a_planner_without_a_limit_only_its_grace():
    deadline = timing.Deadline(Clock(), grace=2)
    assert deadline.remaining == np.inf
    interrupted.set()
    try:
        assert deadline.remaining <= 2 + 1e-6
    finally:
        interrupted.clear()


def test_a_relaxation_that_runs_out_of_work_is_still_a_bound():
    graph = sg.make_model("BernoulliBandit", budget=10).graph
    rough = Relaxation(graph, Clock(), most_work=0)
    assert rough.attained < 6.40646 < 6.40647 < rough.upper
