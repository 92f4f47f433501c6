"""The value of any lasso, and the worst law against it."""

from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import linprog

import solvedgym as sg
from tests.planners.stopping import brute
from tests.planners.stopping.support import adversarial, fewer, means

weights = st.lists(st.fractions(-5, 5, max_denominator=3), max_size=6)


def lasso(stem, cycle, mean):
    """A graph that is this lasso and nothing else, with its path and cycle."""
    every = stem + cycle
    edges = [(at, at + 1 if at + 1 < len(every) else len(stem), weight) for at, weight in enumerate(every)]
    return adversarial(edges=edges, mean_time=mean), range(len(stem)), range(len(stem), len(every))


@given(weights, weights.filter(len), means)
def test_the_worst_law_has_the_mean_and_attains_the_value(stem, cycle, mean):
    worst = sg.stopping.worst_law(*lasso(stem, cycle, mean))
    assert worst.value == brute.worst_value(stem, cycle, mean)
    assert sum(worst.law.values()) == 1
    assert min(worst.law.values()) >= 0
    if worst.late is None:
        assert worst.slope == sum(cycle) / len(cycle)
        assert worst.value == brute.total(stem, cycle, worst.early) + (mean - worst.early) * worst.slope
    else:
        assert sum(time * p for time, p in worst.law.items()) == mean
        assert sum(brute.total(stem, cycle, time) * p for time, p in worst.law.items()) == worst.value


@fewer
@given(weights, weights.filter(len), st.fractions(0, 14, max_denominator=4))
def test_no_law_on_any_number_of_times_is_worse(stem, cycle, mean):
    times = [*range(30), *range(10**5, 10**5 + 6)]
    totals = [float(brute.total(stem, cycle, time)) for time in times]
    least = linprog(totals, A_eq=[np.ones(len(times)), times], b_eq=[1, float(mean)]).fun
    assert -1e-6 <= least - sg.stopping.lasso_value(*lasso(stem, cycle, mean)) <= 0.02


def test_never_is_the_limit_of_late_stops():
    worst = sg.stopping.worst_law(*lasso([-8, 9], [3], 6))
    assert (worst.early, worst.late, worst.value, worst.law) == (0, None, 10, {0: 1, None: 0})


def test_a_lasso_may_pass_a_vertex_twice():
    assert sg.stopping.lasso_value(adversarial(mean_time=10), [0, 2, 4, 2], [3]) == -1 + 7 * 3
    known = sg.make_model("GraphStopping-v0", stopping={1: "1/2", 7: "1/2"})
    assert sg.stopping.lasso_value(known, [0, 2, 4, 2], [3]) == Fraction(13, 2)


def test_parallel_edges_count_at_their_heaviest():
    assert (
        sg.stopping.lasso_value(adversarial(edges=[("a", "a", 1), ("a", "a", 2)], mean_time=4), [], ["a"])
        == 10
    )


@pytest.mark.parametrize(
    ("path", "cycle", "message"),
    [
        ([1], [1], "begins at the start"),
        ([0], [], "not empty"),
        ([0], [4], "from 0 straight to 4"),
        ([0], [2, 4, 2], "from 2 straight to 2"),
        ([0], [9], "Unknown vertex in cycle"),
        ("01", [1], "path must be a list"),
    ],
)
def test_what_is_no_lasso_is_refused(path, cycle, message):
    with pytest.raises(sg.InvalidModel, match=message):
        sg.stopping.lasso_value(adversarial(), path, cycle)


def test_the_plot_shows_the_totals_the_hull_and_the_two_times():
    figure = sg.stopping.plot_plan(*lasso([4, -6, 5], [3, -1], Fraction(5, 2)))
    lines = {line.get_label(): line.get_xydata().tolist() for line in figure.axes[0].lines}
    assert lines["running total"][:6] == [[0, 4], [1, -2], [2, 3], [3, 6], [4, 5], [5, 8]]
    assert lines["lower hull"] == [[0, 4], [1, -2], [9, 6]]
    assert lines["stops at 1 or never"] == [[1, -2]]
    assert lines["at the mean time"] == [[2.5, -0.5]]
