"""The planners for the least hazing."""

import itertools
from fractions import Fraction

import gymnasium as gym
import numpy as np
import pulp
import pytest
from hypothesis import given
from hypothesis import strategies as st

import solvedgym as sg
from solvedgym.core.clock import Clock
from solvedgym.planners.restart import auto, totals
from solvedgym.planners.restart.dp import Search
from solvedgym.solvers.integer import IntegerProgram, Outcome
from tests.planners.restart.brute import TABLE_1, games, least_hazing, stable_hazing

TABLES = ("full", "window", "bits", "remainders")
EXACT = [("auto", {}), ("dp", {}), *(("dp", {"table": table}) for table in TABLES), ("ilp", {})]
every_exact = pytest.mark.parametrize(("planner", "options"), EXACT)


def hazing(pairs):
    return sg.make_model("Hazing-v0", pairs=pairs)


def from_costs(steps, last):
    """Pairs for (cost, threshold) steps, and a goal whose threshold is `last`."""
    return [(-cost, threshold) for cost, threshold in steps] + [(0, last)]


def checked(pairs, solution):
    """The solution's hazing, once its sequence has passed the independent check."""
    total = stable_hazing(pairs, solution.details["sequence"])
    assert total == solution.details["hazing"] == -solution.value == -solution.lower
    assert solution.lower <= solution.upper
    return total


def seeded(seed, most_cost=40, last=300):
    """Few, dear actions that unlock late, so that the least total is seldom just above the threshold."""
    rng = np.random.default_rng(seed)
    count, last = rng.integers(1, 6), int(rng.integers(1, last))
    costs, thresholds = (
        rng.integers(most_cost // 4, most_cost, count),
        rng.integers(-last // 4, last + 2, count),
    )
    return from_costs(zip(costs.tolist(), [-1, *thresholds.tolist()], strict=False), last)


@every_exact
def test_reference_values(planner, options):
    model = sg.make_model("Hazing-v0", payoffs=TABLE_1)
    assert model.pairs == ((4, 0), (5, 11), (8, 14))
    best = sg.solve(model, planner, **options)
    assert (best.value, best.upper, best.details["sequence"]) == (-7, -7, ((0, 1), (1, 1), (2, 1)))
    rising = sg.solve(hazing([(20, 30), (15, 19), (14, 24)]), planner, **options)
    assert (rising.value, rising.upper, rising.details["sequence"]) == (-11, -11, ((1, 1), (2, 1), (0, 1)))


@every_exact
@pytest.mark.parametrize(
    ("pairs", "least"),
    [
        (from_costs([(4, -1)], 8), 12),  # meeting the goal's threshold is not enough
        (from_costs([(4, -1), (1, 4)], 4), 8),  # nor is meeting an action's
        (from_costs([(4, -1), (1, 0)], 2), 4),  # a threshold of zero cannot open
        (from_costs([(4, -1), (1, 3)], 4), 5),
        ([(0.1, 0), (0.3, 0.9)], Fraction(4, 5)),  # three costs of 0.2 tie with 0.6, whatever floats say
        ([(8, 20), (8, 9), (6, 0)], 2),  # the safer of two goals
        ([(8, 8), (1, 9)], 0),
        ([(8, 3), (1, 0)], 0),
        ([(8, 8)], 0),
    ],
)
def test_ties_are_unstable_unless_no_hazing_is_needed(pairs, least, planner, options):
    best = sg.solve(hazing(pairs), planner, **options)
    assert best.value == best.upper == -least


@given(games())
def test_exact_planners_equal_brute_force(pairs):
    if (least := least_hazing(pairs)) is None:
        with pytest.raises(sg.InvalidModel, match="no stable sequence"):
            hazing(pairs)
        return
    model = hazing(pairs)
    for planner, options in EXACT:
        best = sg.solve(model, planner, **options)
        assert checked(pairs, best) == least == -best.upper, planner


@given(st.integers(0, 10**6))
def test_exact_planners_equal_brute_force_where_the_target_is_missed(seed):
    pairs = seeded(seed)
    model, least = hazing(pairs), least_hazing(pairs)
    for planner, options in EXACT:
        best = sg.solve(model, planner, **options)
        assert checked(pairs, best) == least == -best.upper, planner


@given(st.integers(0, 10**6), st.sampled_from([1, 2, 2**14]))
def test_every_table_holds_the_same_totals(seed, chunk):
    ladder, reached = hazing(seeded(seed, most_cost=260, last=1200)).ladder, {0}
    tables = [totals.Bits(ladder), totals.Remainders(ladder), totals.SortedTotals(ladder, 2**20)]
    for total in range(ladder.target):
        if total in reached:
            reached |= {total + rung.cost for rung in ladder.rungs if total >= rung.need}
    expected = sorted(total for total in reached if total < ladder.target)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(totals, "_CHUNK", chunk)
        for table in tables:
            for rung in ladder.rungs:
                table.add(rung)
            assert [total for total in range(ladder.target) if total in table] == expected
            for start in range(0, ladder.target, 37):
                following = min((total for total in expected if total >= start), default=ladder.target)
                assert min(table.first(start), ladder.target) == following


@given(st.integers(0, 10**6), st.sampled_from([0.01, 0.1, 0.3, 0.9, 5]), st.sampled_from([40, 3000]))
def test_the_fptas_keeps_its_promise(seed, epsilon, most_cost):
    pairs = seeded(seed, most_cost, last=6 * most_cost)
    found, least = sg.solve(hazing(pairs), "fptas", epsilon=epsilon), least_hazing(pairs)
    assert -found.upper <= least <= checked(pairs, found) <= (1 + Fraction(str(epsilon))) * least


@given(games(), st.sampled_from([0.05, 0.3, 1]))
def test_the_fptas_on_ties_and_fractions(pairs, epsilon):
    if (least := least_hazing(pairs)) is not None:
        found = sg.solve(hazing(pairs), "fptas", epsilon=epsilon)
        assert -found.upper <= least <= checked(pairs, found) <= (1 + Fraction(str(epsilon))) * least


@pytest.mark.parametrize(
    ("steps", "least"),
    [
        ([(1000, -1), (1001, -1)], 1001),  # no small action, and one that passes the target alone
        ([(600, -1), (401, 599)], 1001),  # no small action
        ([(900, -1), (150, 899), (1, 999)], 1050),  # a small action that is never reached
    ],
)
def test_the_fptas_where_the_papers_last_lines_have_nothing_to_choose(steps, least):
    assert sg.solve(hazing(from_costs(steps, 1000)), "fptas", epsilon=0.1).value == -least


@pytest.mark.parametrize("size", [10**9, 10**15, 10**40])
def test_long_sequences_stay_runs(size):
    pairs = from_costs([(6, -1), (10, size // 2), (15, size - 50)], size)
    model = hazing(pairs)
    best = sg.solve(model)
    assert checked(pairs, best) == size + 1 == -best.upper
    assert best.details["rounds"] > size // 15
    assert sg.evaluate(model, best) == sg.Score(-float(size + 1), 0, True, 0, 0)
    for planner in ("ilp", "fptas"):
        found = sg.solve(model, planner)
        assert -found.upper <= size + 1 <= checked(pairs, found) <= size + 15
    with pytest.raises(sg.TooLarge, match="shortest stable hazing"):
        sg.evaluate(model, "random")


@given(st.integers(0, 10**6), st.sampled_from([10**5, 10**7, 10**9, 10**18]))
def test_large_costs_give_the_least_or_true_bounds(seed, size):
    pairs = seeded(seed, most_cost=size, last=4 * size)
    model, least = hazing(pairs), least_hazing(pairs)
    for planner in ("auto", "dp"):
        best = sg.solve(model, planner)
        assert checked(pairs, best) == least == -best.upper
    for planner in ("ilp", "fptas"):
        found = sg.solve(model, planner)
        assert -found.upper <= least <= checked(pairs, found)


def test_a_matrix_of_random_floats_is_solved_exactly():
    payoffs = np.random.default_rng(3).random((6, 6))
    payoffs[:, 0] /= 3
    payoffs[0, 1:] += 1
    model = sg.make_model("Hazing-v0", payoffs=payoffs)
    best = sg.solve(model)
    assert checked(model.pairs, best) == least_hazing(model.pairs) == -best.upper > 0


@pytest.mark.parametrize("point", [(0, 0), (1, 0), (0, 5), (7, 7), (-1, 2)])
def test_a_solvers_wrong_answer_is_mended_and_not_called_optimal(point, monkeypatch):
    monkeypatch.setattr(
        IntegerProgram, "minimize", lambda *_: Outcome(point, True, 4 * point[0] + 3 * point[1])
    )
    model = sg.make_model("Hazing-v0")
    found = sg.solve(model, "ilp")
    assert -found.upper <= 7 <= checked(model.pairs, found)


def test_the_callers_solver_is_used():
    class Counting(pulp.HiGHS):
        def callSolver(self, *args, **keywords):
            calls.append(1)
            super().callSolver(*args, **keywords)

    calls = []
    assert sg.solve(gym.make("solvedgym/Hazing-v0"), "ilp", solver=Counting(msg=False)).value == -7
    assert calls == [1]


@pytest.mark.parametrize("planner", ["auto", "dp", "ilp", "fptas"])
def test_no_time_still_gives_a_stable_sequence_and_true_bounds(planner):
    pairs = from_costs([(900, -1), (251, 899)], 1000)
    found = sg.solve(hazing(pairs), planner, time_limit=0)
    assert (checked(pairs, found), found.upper) == (1800, -1001)


@pytest.mark.parametrize("polls", range(6))
def test_a_table_of_the_fptas_that_is_cut_short_proves_nothing(polls, monkeypatch):
    looks = itertools.count()
    monkeypatch.setattr("solvedgym.core.clock.Clock.expired", property(lambda _: next(looks) >= polls))
    found = sg.solve(hazing(from_costs([(900, -1), (250, 1), (101, 2)], 1000)), "fptas", time_limit=99)
    assert found.value <= -1001 <= found.upper


def test_a_gap_stops_the_search():
    model = hazing(from_costs([(900, -1), (250, 1), (101, 2)], 1000))
    assert [sg.solve(model, gap=gap).value for gap in (799, 798, 149, 148)] == [-1800, -1150, -1150, -1001]


def test_past_its_room_dp_refuses_and_auto_gives_bounds(monkeypatch):
    rng = np.random.default_rng(0)
    pairs = from_costs([(cost, -1) for cost in rng.integers(10**11, 10**12, 7).tolist()], 4 * 10**12)
    model, least = hazing(pairs), least_hazing(pairs)
    monkeypatch.setattr(sg.limits, "memory", 2**14)
    with pytest.raises(sg.TooLarge, match=r"dynamic program's table.*auto"):
        sg.solve(model, "dp")
    found = sg.solve(model)
    assert -found.upper < least <= checked(pairs, found) < 1.01 * least


def test_work_past_the_budget_proves_nothing(monkeypatch):
    model = hazing(from_costs([(900, -1), (250, 1), (101, 2)], 1000))
    search = Search(model.ladder, Clock(), 0)
    assert not search.fill(totals.Bits, most_work=0)
    assert (search.least, search.best.total) == (1001, 1800)
    monkeypatch.setattr(auto, "_MOST_WORK", 0)
    assert (sg.solve(model).planner, sg.solve(model).value) == ("fptas", -1001)


@pytest.mark.parametrize("max_deviation", [30, 200, 10**9])
def test_the_papers_random_games(max_deviation):
    for seed in range(10):
        pairs = sg.restart.random_game(12, max_deviation, seed=seed)["pairs"]
        assert pairs == sg.restart.random_game(12, max_deviation, seed=seed)["pairs"]
        assert all(0 <= payoff <= 30 and payoff <= deviation <= max_deviation for payoff, deviation in pairs)
        best, program = sg.solve(hazing(pairs)), sg.solve(hazing(pairs), "ilp")
        assert -program.upper <= checked(pairs, best) == -best.upper == checked(pairs, program)
    with pytest.raises(sg.InvalidModel, match="no stable sequence"):
        hazing(**sg.restart.random_game(12, 10**9, solvable=False))


def test_bad_options():
    model = sg.make_model("Hazing-v0")
    with pytest.raises(sg.InvalidModel, match="epsilon must be above 0"):
        sg.solve(model, "fptas", epsilon=0)
    with pytest.raises(sg.TooLarge, match="Raise epsilon"):
        sg.solve(hazing(from_costs([(10**11, -1), (10**11 + 1, -1)], 10**12)), "fptas", epsilon=1e-6)
    with pytest.raises(sg.InvalidModel, match=r"table.*window"):
        sg.solve(model, "dp", table="small")


@given(st.lists(st.integers(1, 15), min_size=1, max_size=4), st.integers(1, 40))
def test_the_least_hazing_answers_subset_sum(numbers, target):
    sums = {0}
    for total in range(target):
        sums |= {total + number for number in numbers if total in sums}
    model = sg.make_model("Hazing-v0", **sg.restart.subset_sum(numbers, target))
    assert sg.solve(model).details["hazing"] == min(total for total in sums if total >= target)


def test_subset_sum_is_the_papers_game_but_for_a_target_of_1():
    assert sg.restart.subset_sum([3, 5], 7) == {"pairs": [(2, 4), (0, 4), (5, 11)]}
    printed = {"pairs": [(0, 0), (1, 1)]}  # for the numbers [1]: the goal is stable at once
    assert sg.restart.stability(printed, [1], 0.99).stable
    assert sg.solve(sg.make_model("Hazing-v0", **sg.restart.subset_sum([1], 1))).details["hazing"] == 1
    for numbers, target, message in [
        ([], 3, "numbers is empty"),
        ([2, 0], 3, r"numbers\[1\]"),
        ([2], 0, "target"),
    ]:
        with pytest.raises(sg.InvalidModel, match=message):
            sg.restart.subset_sum(numbers, target)
