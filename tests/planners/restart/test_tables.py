"""The dynamic program's tables: the paper's own two, and which one runs."""

import pytest

import solvedgym as sg
from tests.planners.restart.test_hazing import TABLES, checked, from_costs, hazing


@pytest.mark.parametrize("table", TABLES)
def test_the_table_asked_for_runs_and_minds_the_clock(table):
    pairs = from_costs([(900, -1), (251, 899), (10**30, 5)], 1000)
    best = sg.solve(hazing(pairs), "dp", table=table)
    assert (checked(pairs, best), best.upper, best.details["table"]) == (1151, -1151, table)
    hurried = sg.solve(hazing(pairs), "dp", table=table, time_limit=0)
    assert (checked(pairs, hurried), hurried.upper) == (1800, -1001)


@pytest.mark.parametrize("planner", ["auto", "dp"])
@pytest.mark.parametrize(
    ("cost", "last", "table"), [(50, 200, "bits"), (50, 10**9, "remainders"), (10**11, 10**12, "list")]
)
def test_the_default_table_is_named(planner, cost, last, table):
    model = hazing(from_costs([(cost, -1), (cost + 1, 3)], last))
    assert sg.solve(model, planner).details["table"] == table


def test_the_window_does_not_grow_with_the_threshold(monkeypatch):
    pairs = from_costs([(60, -1), (100, 7000), (150, 19_950)], 20_003)
    model = hazing(pairs)
    monkeypatch.setattr(sg.limits, "memory", 150 * 4 * 8)
    assert checked(pairs, sg.solve(model, "dp", table="window")) == 20_020
    with pytest.raises(sg.TooLarge, match="Leave table out"):
        sg.solve(model, "dp", table="full")


@pytest.mark.parametrize("table", ["full", "window"])
def test_too_many_totals_are_refused(table):
    with pytest.raises(sg.TooLarge, match="totals to go through"):
        sg.solve(hazing(from_costs([(2, -1), (3, -1)], 10**40)), "dp", table=table)
