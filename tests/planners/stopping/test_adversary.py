"""The planners against an adversary: slope and labels."""

from fractions import Fraction

import pytest
from hypothesis import given
from hypothesis import strategies as st

import solvedgym as sg
from solvedgym.core.clock import Clock
from solvedgym.planners.stopping import bent_line, big_integers, energy, farey, labels, slope
from solvedgym.planners.stopping.work_limit import WorkLimit
from tests.planners.stopping import brute
from tests.planners.stopping.support import Countdown, adversarial, fewer, kinds, means, seeds

both = pytest.mark.parametrize("planner", ["slope", "labels"])


@both
@pytest.mark.parametrize(
    ("mean", "value"), [(0, 4), (1, 4), ("5/2", 4), (4, 5), (6, 11), (10, 23), (1000, 2993)]
)
def test_reference_values(planner, mean, value):
    solution = sg.solve(adversarial(edges=brute.G, start=0, mean_time=mean), planner)
    assert solution.value == solution.lower == solution.upper == value
    assert type(solution.value) is type(solution.upper) is Fraction


@both
def test_figure_2_is_worth_nothing_against_an_adversary(planner):
    solution = sg.solve(adversarial(**sg.stopping.figure_2(), mean_time=31), planner)
    assert solution.value == solution.upper == 0


@pytest.mark.parametrize("kind", brute.WEIGHTS)
@both
@fewer
@given(seeds, means)
def test_equals_enumeration(planner, kind, seed, mean):
    edges = brute.random_edges(seed, kind, most=9 if planner == "slope" else 6)
    problem = adversarial(edges=edges, mean_time=mean)
    solution = sg.solve(problem, planner)
    assert solution.value == solution.lower == solution.upper == brute.best_against_adversary(edges, mean)
    assert (
        sg.stopping.lasso_value(problem, solution.details["path"], solution.details["cycle"])
        == solution.value
    )


@pytest.mark.parametrize("mean", [Fraction(7, 2), 9, 200])
@pytest.mark.parametrize(
    "graph",
    [
        sg.stopping.random_graph(12, 2, seed=1),
        sg.stopping.random_grid(3, 4, seed=2),
        sg.stopping.random_ring(14),
    ],
)
def test_slope_equals_labels_on_larger_graphs(graph, mean):
    problem = adversarial(**graph, mean_time=mean)
    assert sg.solve(problem, "slope").value == sg.solve(problem, "labels").upper


@pytest.mark.parametrize("factor", [1, 10**14, 10**50])
def test_the_compiled_loop_agrees_at_every_width(factor, monkeypatch):
    """Scaling and shifting all weights moves the value in a known way."""
    edges = sg.stopping.random_grid(13, 13, seed=3)["edges"]
    moved = adversarial(edges=[(*ends, weight * factor + 1) for *ends, weight in edges], mean_time=30)
    assert len(edges) >= big_integers._COMPILE_FROM
    compiled = sg.solve(moved)
    monkeypatch.setattr(big_integers, "_COMPILE_FROM", 10**9)
    assert (
        compiled.value
        == compiled.upper
        == sg.solve(adversarial(edges=edges, mean_time=30)).value * factor + 31
    )


@fewer
@given(seeds, st.integers(-9, 9))
def test_margins_equal_iteration_from_above(seed, level):
    graph = adversarial(**sg.stopping.random_ring(25, 1 + seed % 3, max_weight=9, seed=seed)).graph
    tilt = farey.just_below(Fraction(level, 3), 25)
    found = energy.Energy(graph, WorkLimit(Clock())).margins(tilt)
    weights, margins = graph.weights * tilt.denominator - tilt.numerator, 0 * found.values
    for _ in range(3000):
        before, margins = margins, graph.best(weights + margins[graph.targets])[0].clip(max=0)
        if (before == margins).all():
            break
    # On a ring, either every vertex reaches a gaining cycle or none does.
    assert found.finite.all() == (before == margins).all() == found.finite.any()
    assert (found.values == margins)[found.finite].all()


@pytest.mark.parametrize("seed", range(4))
def test_loops_that_pause_for_the_clock_go_on_where_they_were(seed, monkeypatch):
    problem = adversarial(**sg.stopping.random_graph(12, 2, seed=seed), mean_time=9)
    whole = sg.solve(problem, "slope")
    for module in (energy, bent_line):
        monkeypatch.setattr(module, "BETWEEN_POLLS", 2)
    paused = sg.solve(problem, "slope")
    assert paused.value == paused.upper == whole.value


def test_lemma_8_cuts_a_losing_cycle_out_of_a_walk():
    problem = adversarial(edges=[(0, 0, -5), (0, 1, 0), (1, 1, 1)], mean_time=3)
    label = labels._Label(0, 0, 0)
    for edge in range(3):
        label = labels._Label(0, 0, 0, edge, label)
    lasso = labels._Decision(problem, Fraction(0), WorkLimit(Clock()))._simplified(label, 2, Fraction(0))
    assert (list(lasso.edges), lasso.entry) == ([1, 2], 1)


def test_a_flat_objective_takes_few_probes():
    """The totals dip exactly at the mean time, so every slope in a wide range is optimal."""
    edges = [(vertex, vertex + 1, -1000 if vertex <= 60 else 1000) for vertex in range(120)]
    solution = sg.solve(adversarial(edges=[*edges, (120, 120, 1000)], mean_time=60))
    assert solution.value == solution.upper == -61_000
    assert solution.details["probes"] <= 10


@given(st.fractions(-3, 3, max_denominator=200), st.integers(1, 9))
def test_farey_neighbours(number, order):
    members = sorted({Fraction(top, bottom) for bottom in range(1, order + 1) for top in range(-45, 46)})
    member = farey.after(number, order)
    assert member == min(each for each in members if each > number)
    assert farey.before(member, order) == members[members.index(member) - 1]
    assert farey.before(member, order) < farey.just_below(member, order) < member
    assert member - farey.just_below(member, order) < Fraction(1, order * member.denominator)


@pytest.mark.parametrize(("planner", "stride"), [(slope, 1), (labels, 40)])
@fewer
@given(seeds, kinds, means, st.integers(0, 12))
def test_bounds_are_true_wherever_time_runs_out(planner, stride, seed, kind, mean, polls):
    edges = brute.random_edges(seed, kind)
    solution = planner.solve(adversarial(edges=edges, mean_time=mean), Countdown(polls * stride))
    assert solution.value == solution.lower <= brute.best_against_adversary(edges, mean) <= solution.upper


@both
def test_a_gap_ends_the_search_early(planner):
    problem = adversarial(**sg.stopping.random_graph(10, seed=4), mean_time=20)
    exact, rough = sg.solve(problem), sg.solve(problem, planner, gap=100)
    assert 0 < rough.gap <= 100
    assert rough.lower <= exact.value <= rough.upper
    assert all(lower <= float(exact.value) <= upper for _, lower, upper in rough.history)


def test_labels_refuses_or_stops_where_it_cannot_finish(monkeypatch):
    large = adversarial(**sg.stopping.random_graph(2000), mean_time=50)
    with pytest.raises(sg.TooLarge, match=r"2,000 vertices.*slope"):
        sg.solve(large, "labels")
    stopped = sg.solve(large, "labels", time_limit=0.05)
    assert stopped.lower <= sg.solve(large).value < stopped.upper
    monkeypatch.setattr(labels, "_ALLOWANCE", 2000)
    middling = adversarial(**sg.stopping.random_graph(60), mean_time=50)
    stopped = sg.solve(middling, "labels")
    assert stopped.lower <= sg.solve(middling).value < stopped.upper
