"""Leximin of each beneficiary's worst risk, and of expected utilities under a law of game lengths."""

import itertools
import time
from fractions import Fraction

import gymnasium as gym
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import solvedgym as sg
from tests.planners.fairness import brute

PLANNERS = ("leximin-risk", "expected-utility")


def make(**keywords):
    return gym.make("solvedgym/Fairness-v0", **keywords)


def column(solution, key):
    return [number for _, number in solution.details[key].rows]


def uniform(horizon):
    return [Fraction(1, horizon)] * horizon


def worst_risks(steps, rota):
    return [min(0, each) for each in steps[list(rota)].cumsum(axis=0).min(axis=0)]


def best_worst_risks(steps, horizon):
    """Over every pair of counts and worst risks, with no pruning."""
    layer = {((0,) * steps.shape[1],) * 2}
    for _ in range(horizon):
        moved = {(tuple(risks + step), worsts) for risks, worsts in layer for step in steps}
        layer = {(risks, tuple(map(min, risks, worsts))) for risks, worsts in moved}
    return max(sorted(worsts) for _, worsts in layer)


def expected_utilities(rewards, law, rota):
    totals = np.array(brute.exactly(rewards))[list(rota)].cumsum(axis=0)
    return list(sum(chance * totals[length - 1] / length for length, chance in law.items()))


@pytest.mark.parametrize(("horizon", "expected"), [(1, [-4, -4]), (4, [-5, 0]), (10**5, [-5, 0])])
def test_taking_turns_has_the_best_worst_risks_in_example_1(horizon, expected):
    solution = sg.solve(make(**sg.fairness.teaching(), horizon=horizon), "leximin-risk")
    assert sorted(column(solution, "worst_risks")) == expected
    assert solution.details["proved"]
    assert solution.value == solution.lower == solution.upper == expected[0]
    assert len(solution.details["rota"].rows) == horizon


@given(st.data(), st.booleans(), st.integers(1, 6))
def test_no_rota_has_better_worst_risks(data, relative, horizon):
    rewards = data.draw(brute.tables(3, 4, least=1 if relative else -4, most=6, scaled=False))
    env = make(rewards=rewards, relative=relative, horizon=horizon)
    steps = brute.changes(rewards, sg.fairness.leximin(env).shares, relative)
    solution, best = sg.solve(env, "leximin-risk"), best_worst_risks(steps, horizon)
    own = worst_risks(steps, brute.play(env, solution.policy)[0])
    assert (sorted(own), column(solution, "worst_risks"), solution.details["proved"]) == (best, own, True)
    assert solution.value == solution.lower == solution.upper == float(best[0])


@pytest.mark.parametrize("seed", range(4))
def test_worst_risks_where_the_states_outnumber_a_narrow_pass(seed):
    rewards = np.random.default_rng(seed).integers(9, size=(4, 5)) + 9 * np.eye(4, 5, dtype=int)
    steps = brute.changes(rewards, sg.fairness.leximin(rewards).shares)
    solution = sg.solve(make(rewards=rewards, horizon=5), "leximin-risk")
    assert sorted(column(solution, "worst_risks")) == best_worst_risks(steps, 5)


def test_a_repeated_opening_does_what_a_search_of_the_whole_horizon_does():
    steps = brute.changes(sg.fairness.greedy_trap()["rewards"], [240] * 3)
    whole, repeated = (sg.solve(make(horizon=horizon), "leximin-risk") for horizon in (64, 1001))
    assert len(repeated.policy.rota) == 1001
    assert worst_risks(steps, repeated.policy.rota) == column(repeated, "worst_risks")
    assert sorted(column(repeated, "worst_risks")) == sorted(column(whole, "worst_risks")) == [-44, -44, -30]


def test_example_1_shares_the_classes_only_if_the_game_is_likely_to_end_at_once():
    env = make(**sg.fairness.teaching(), horizon=2)
    likely, unlikely = (sg.solve(env, "expected-utility", lengths=[p, 1 - p]) for p in (0.875, 0.5))
    assert (likely.policy.rota.tolist(), column(likely, "expected_utilities")) == ([2, 2], [1, 1])
    assert sorted(unlikely.policy.rota) == [0, 1]
    assert sorted(column(unlikely, "expected_utilities")) == [2.5, 7.5]
    assert (likely.value, likely.lower, likely.upper) == (-8, -5, -4)  # still of the worst risk


@given(
    brute.tables(3, 4, -4, 6), st.lists(st.integers(0, 3), min_size=1, max_size=5).filter(any), st.booleans()
)
def test_no_rota_has_better_expected_utilities(rewards, weights, as_dict):
    law = {length: Fraction(weight, sum(weights)) for length, weight in enumerate(weights, 1)}
    env = make(rewards=rewards, horizon=len(law))
    solution = sg.solve(env, "expected-utility", lengths=law if as_dict else list(law.values()))
    every = itertools.product(range(len(rewards)), repeat=len(law))
    rota, total = brute.play(env, solution.policy)
    own = expected_utilities(rewards, law, rota)
    assert sorted(own) == max(sorted(expected_utilities(rewards, law, each)) for each in every)
    assert list(map(float, column(solution, "expected_utilities"))) == list(map(float, own))
    assert solution.details["proved"]
    assert total == pytest.approx(solution.value, rel=1e-14, abs=0)


@pytest.mark.parametrize("seed", range(4))
def test_expected_utilities_where_the_states_outnumber_a_narrow_pass(seed):
    rewards = np.random.default_rng(seed).integers(30, size=(3, 3)) + 40 * np.eye(3, dtype=int)
    solution = sg.solve(make(rewards=rewards, horizon=9), "expected-utility", lengths=uniform(9))
    totals = rewards[np.array(list(itertools.product(range(3), repeat=9)))].cumsum(axis=1)
    scaled = (2520 // np.arange(1, 10)) @ totals
    best = [Fraction(each, 9 * 2520) for each in max(np.sort(scaled).tolist())]
    assert sorted(column(solution, "expected_utilities")) == best


def test_a_game_of_whole_periods_gives_the_fair_shares_at_any_horizon():
    solution = sg.solve(make(horizon=15_000), "expected-utility")
    assert (column(solution, "expected_utilities"), solution.details["proved"]) == ([240] * 3, True)
    assert solution.value > -76  # the turns are spread out


@pytest.mark.parametrize(
    ("lengths", "message"),
    [
        ([3, 5, 7], "must sum to 1, not 15"),
        ([], "must sum to 1, not 0"),
        ([1.5, -0.5], r"lengths\[1\] is a chance"),
        ({0: 1}, "A length in lengths must be a whole number"),
        ({31: 1}, "the horizon is 30"),
        (7, "must be a list"),
    ],
)
def test_a_bad_law_is_refused(lengths, message):
    with pytest.raises(sg.InvalidModel, match=message):
        sg.solve(make(), "expected-utility", lengths=lengths)


@pytest.mark.parametrize("planner", PLANNERS)
@pytest.mark.parametrize(("limit", "amount"), [("states", 150), ("memory", 3000)])
def test_a_search_past_a_limit_is_refused_or_unproved(planner, limit, amount, monkeypatch):
    env = make(horizon=14)
    best = sg.solve(env, "exact").value
    monkeypatch.setattr(sg.limits, limit, amount)
    monkeypatch.setattr("solvedgym.planners.fairness.auto.USUAL_WORK", 1e5)  # it cannot prove its rota either
    with pytest.raises(sg.TooLarge, match="time_limit"):
        sg.solve(env, planner)
    timed = sg.solve(env, planner, time_limit=1000)
    assert timed.details["proved"] == (limit == "states")
    assert timed.value <= timed.lower <= best <= timed.upper


@pytest.mark.parametrize("planner", PLANNERS)
def test_out_of_time_a_rota_is_given_without_a_proof(planner, monkeypatch):
    env = make(horizon=200)
    sg.fairness.leximin(env)
    monkeypatch.setattr(time, "perf_counter", itertools.count(step=0.01).__next__)
    solution = sg.solve(env, planner, time_limit=0.2)
    assert not solution.details["proved"]
    assert solution.seconds < 1
    assert brute.play(env, solution.policy)[1] == solution.value


def test_what_exact_arithmetic_cannot_hold_is_refused():
    with pytest.raises(sg.TooLarge, match="needs exact fair shares"):
        sg.solve(make(rewards=np.random.default_rng(0).random((30, 10))), "leximin-risk")
    with pytest.raises(sg.TooLarge, match="least common multiple"):
        sg.solve(make(horizon=1000), "expected-utility", lengths=uniform(1000))
    for planner in PLANNERS:
        with pytest.raises(sg.TooLarge, match="horizon times the beneficiaries"):
            sg.solve(make(rewards=np.eye(11), horizon=10**6), planner)
