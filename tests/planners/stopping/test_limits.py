"""Answers past the reach of the exact planners, and beside one huge weight."""

from fractions import Fraction
from unittest import mock

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import solvedgym as sg
from solvedgym.models.stopping.lasso import Lasso
from solvedgym.planners.stopping import slope, value_iteration
from tests.planners.stopping import brute
from tests.planners.stopping.support import adversarial, fewer, kinds, laws, means, seeds


def known(**keywords):
    return sg.make_model("GraphStopping", **keywords)


@given(seeds, kinds, laws(12), st.integers(0, 12), st.sampled_from([1, 10**9 + 1]))
def test_value_iteration_is_true_after_any_number_of_steps(seed, kind, law, steps, stretch):
    edges = brute.random_edges(seed, kind)
    model = known(edges=edges, stopping={time * stretch: chance for time, chance in law.items()})
    optimum = brute.best_under_law(edges, law) if stretch == 1 else sg.solve(model, "max-plus").value
    with mock.patch.object(value_iteration, "_SECONDS", steps * 1.1e-5):
        found = sg.solve(model, "value-iteration")
    assert found.value == found.lower == model.value(found.policy.walk(model)) <= optimum <= found.upper


def test_auto_answers_where_neither_exact_planner_fits(monkeypatch):
    model = known(**sg.stopping.random_graph(100), stopping=10**9)
    optimum = sg.solve(model).value
    monkeypatch.setattr(sg.limits, "memory", 10**5)
    monkeypatch.setattr(value_iteration, "_SECONDS", 0.05)
    found = sg.solve(model)
    assert found.planner == "value-iteration"
    assert 0.99 * optimum < found.value <= optimum <= found.upper < 1.01 * optimum


@pytest.mark.parametrize("weight", [10, 10**17])
def test_a_long_law_is_valued_in_full_though_its_table_is_cut_short(weight):
    law = {3 * time: Fraction(1, 12_000) for time in range(12_000)}
    model = known(**sg.stopping.random_graph(20, max_weight=weight), stopping=law)
    found = sg.solve(model, time_limit=0)
    assert found.value == model.value(found.policy.walk(model)) <= found.upper
    assert 0 < len(found.details["stops"].rows) < len(law)


@pytest.mark.parametrize("weight", [1, 10**17])
def test_a_long_lasso_has_the_corners_of_a_plain_scan(weight):
    graph = adversarial(**sg.stopping.random_ring(3000, 1, max_weight=weight)).graph
    with mock.patch.object(Lasso, "_possible_corners", lambda lasso: range(len(lasso.edges))):
        expected = Lasso.following(graph, graph.greedy).corners
    assert len(expected) > 1
    assert Lasso.following(graph, graph.greedy).corners == expected


def test_slope_answers_when_its_search_outgrows_the_memory(monkeypatch):
    model = adversarial(**sg.stopping.random_graph(30), mean_time=20)
    optimum, sizes = sg.solve(model).value, iter([0])
    monkeypatch.setattr(slope._Search, "_memory", lambda _: next(sizes, np.inf))
    found = sg.solve(model)
    assert found.lower <= optimum < found.upper


@fewer
@given(seeds, laws(8), means, st.sampled_from([-(10**9), -1e18, -(10**40), -1e100]))
def test_a_huge_penalty_on_a_detour_changes_no_answer(seed, law, mean, penalty):
    edges = brute.random_edges(seed, "whole")
    start = edges[0][0]
    trapped = [*edges, (start, "pit", penalty), ("pit", start, 1)]
    model, best = known(edges=trapped, stopping=law), brute.best_under_law(edges, law)
    for planner in ("dp", "max-plus"):
        found = sg.solve(model, planner)
        assert found.value == found.upper == best
    found = sg.solve(model, "stationary")
    assert found.value == brute.best_stationary(edges, law)
    assert sg.evaluate(model, found).regret == pytest.approx(float(best - found.value))
    for planner in ("slope", "labels"):
        found = sg.solve(adversarial(edges=trapped, mean_time=mean), planner)
        assert found.value == found.upper == brute.best_against_adversary(edges, mean)
