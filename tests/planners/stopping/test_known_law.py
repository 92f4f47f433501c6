"""The planners for a known law: dp, max-plus, stationary and auto."""

from fractions import Fraction

import gymnasium as gym
import pytest
from hypothesis import given
from hypothesis import strategies as st

import solvedgym as sg
from solvedgym.planners.stopping import auto, dp, max_plus, stationary
from tests.planners.stopping import brute
from tests.planners.stopping.support import Countdown, fewer, kinds, laws, seeds

exact_planners = pytest.mark.parametrize("planner", ["auto", "dp", "max-plus"])


def model(**keywords):
    return sg.make_model("GraphStopping-v0", **keywords)


@exact_planners
@pytest.mark.parametrize(
    ("law", "value"),
    [({4: 1}, 5), ({1: 0.5, 7: "1/2"}, Fraction(13, 2)), ({0: 0.25, 3: 0.25, 12: 0.5}, Fraction(57, 4))],
)
def test_reference_values(planner, law, value):
    solution = sg.solve(model(edges=brute.G, start=0, stopping=law), planner)
    assert solution.value == solution.lower == solution.upper == value
    assert type(solution.value) is type(solution.upper) is Fraction


@exact_planners
@pytest.mark.parametrize(
    ("figure", "time", "value"),
    [("figure_2", 31, 1), ("figure_2", 29, 0), ("figure_1", 35, 1), ("figure_1", 34, 0)],
)
def test_the_papers_figures(planner, figure, time, value):
    assert sg.solve(model(**getattr(sg.stopping, figure)(), stopping={time: 1}), planner).value == value


def test_every_stationary_plan_loses_in_figure_2():
    keywords = sg.stopping.figure_2()
    solution = sg.solve(model(**keywords, stopping={31: 1}), "stationary")
    assert (
        solution.value
        == solution.details["stationary_upper"]
        == brute.best_stationary(keywords["edges"], {31: 1})
        == 0
    )
    assert solution.upper == 1


@pytest.mark.parametrize(
    ("arcs", "found"),
    [([(0, 1), (1, 2), (2, 0)], True), ([(0, 1), (1, 2), (2, 1), (1, 0), (1, 3), (3, 1)], False)],
)
def test_figure_3_finds_a_simple_cycle_through_two_vertices(arcs, found):
    count = len({vertex for arc in arcs for vertex in arc})
    problem = model(**sg.stopping.figure_3(arcs, 0, 2), stopping=count)
    assert (sg.solve(problem, "stationary").value == count + 2) is found
    assert sg.solve(problem).value == count + 2


@pytest.mark.parametrize("kind", brute.WEIGHTS)
@fewer
@given(seeds, laws(40))
def test_dp_and_max_plus_equal_the_definition(kind, seed, law):
    edges = brute.random_edges(seed, kind)
    problem, best = model(edges=edges, stopping=law), brute.best_under_law(edges, law)
    for planner in ("dp", "max-plus"):
        solution = sg.solve(problem, planner)
        assert solution.value == solution.upper == best


@given(seeds, kinds, st.one_of(laws(5), laws(30), laws(10**12)))
def test_stationary_equals_enumeration(seed, kind, law):
    edges = brute.random_edges(seed, kind)
    problem = model(edges=edges, stopping=law)
    solution, best = sg.solve(problem, "stationary"), sg.solve(problem)
    assert solution.value == solution.details["stationary_upper"] == brute.best_stationary(edges, law)
    assert solution.value <= solution.upper == best.upper == best.value


@fewer
@given(seeds, kinds, laws(60))
def test_the_compact_plan_is_a_walk_that_earns_its_value(seed, kind, law):
    edges = brute.random_edges(seed, kind)
    problem = model(edges=edges, stopping=law)
    solution = sg.solve(problem, "max-plus")
    moves = [sg.stopping.move_at(problem, solution, time) for time in range(max(law) + 1)]
    assert set(moves) <= {(source, target, brute.exact(weight)) for source, target, weight in edges}
    assert [move[0] for move in moves] == [0, *(move[1] for move in moves[:-1])]
    assert sum(p * sum(move[2] for move in moves[: time + 1]) for time, p in law.items()) == solution.value
    assert sg.evaluate(problem, solution).value == pytest.approx(
        float(solution.value), abs=1e-12 * max(abs(float(edge[2])) for edge in edges)
    )


def test_dp_equals_max_plus_on_a_larger_graph():
    problem = model(**sg.stopping.random_graph(130, seed=1), stopping={70: 0.3, 1023: 0.3, 2500: 0.4})
    assert sg.solve(problem, "dp").value == sg.solve(problem, "max-plus").value


@pytest.mark.parametrize("factor", [1, 10**7, Fraction(10**40, 3)])
def test_a_stopping_time_of_a_trillion(factor):
    """The best plan on G earns -3, 5, -2, -1 on its way to the loop of 3, or goes there at once."""
    time = 10**12
    problem = model(edges=[(*ends, weight * factor) for *ends, weight in brute.G], stopping={time: 1})
    solution = sg.solve(problem)
    assert solution.planner == "max-plus"
    assert solution.value == solution.upper == (3 * time - 7) * factor
    assert sg.stopping.move_at(problem, solution, time - 5) == (3, 3, 3 * factor)


def test_the_compact_plan_counts_its_rounds_to_the_very_last_step():
    time = 10**12
    env = gym.make("solvedgym/GraphStopping-v0", **sg.stopping.figure_1(5), stopping=time).unwrapped
    solution = sg.solve(env)
    env.reset(seed=0)
    env.set_state(((0, time - 5), False))
    observation, rewards, ended = env.process.observe_one((0, time - 5)), [], False
    while not ended:
        observation, reward, ended, _, _ = env.step(solution.policy.predict(observation)[0])
        rewards.append(reward)
    assert rewards == [-1, 0, 0, 0, 1, 1]
    with pytest.raises(sg.InvalidModel, match="last stopping time"):
        sg.stopping.move_at(env, solution, time + 1)


def test_what_cannot_fit_is_refused_at_once():
    with pytest.raises(sg.TooLarge, match="max-plus"):
        sg.solve(model(stopping=10**9), "dp")
    wide = model(**sg.stopping.random_ring(30_000, 1), stopping=10**9)
    for planner in ("max-plus", "stationary"):
        with pytest.raises(sg.TooLarge, match="over the limit"):
            sg.solve(wide, planner)


def test_auto_weighs_the_graph_against_the_time():
    assert not auto.prefers_squaring(model(**sg.stopping.random_graph(3000), stopping=20_000))
    assert auto.prefers_squaring(model(**sg.stopping.random_graph(30), stopping=200_000))


@pytest.mark.parametrize("planner", [dp, max_plus, stationary])
@fewer
@given(seeds, kinds, laws(12), st.integers(0, 25))
def test_bounds_are_true_wherever_time_runs_out(planner, seed, kind, law, polls):
    edges = brute.random_edges(seed, kind)
    solution = planner.solve(model(edges=edges, stopping=law), Countdown(polls))
    assert solution.value == solution.lower <= brute.best_under_law(edges, law) <= solution.upper
    if planner is stationary:
        assert solution.value <= brute.best_stationary(edges, law) <= solution.details["stationary_upper"]


@given(seeds, laws(12), st.integers(0, 6))
def test_stationary_keeps_within_a_gap(seed, law, gap):
    edges = brute.random_edges(seed, "whole")
    solution = sg.solve(model(edges=edges, stopping=law), "stationary", gap=gap)
    assert brute.best_stationary(edges, law) <= solution.details["stationary_upper"] <= solution.value + gap


def test_stationary_stops_by_itself_where_it_cannot_finish(monkeypatch):
    monkeypatch.setattr(stationary, "_ALLOWANCE", 5000)
    # The exit pays only after 64 moves in the grid, which no simple path makes.
    cells = [(*ends, 0) for *ends, _ in sg.stopping.random_grid(8, 8)["edges"]]
    edges = [*cells, (63, "exit", 1), ("exit", "exit", -1)]
    solution = sg.solve(model(edges=edges, stopping=64), "stationary")
    assert solution.value < solution.details["stationary_upper"] <= solution.upper
