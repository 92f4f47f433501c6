"""`exact` and `auto`, against the reference values, brute force and the Partition problem."""

import itertools

import gymnasium as gym
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import solvedgym as sg
from solvedgym.models.clock import Clock
from solvedgym.planners.dispatch import planner_names
from solvedgym.planners.fairness import auto
from solvedgym.planners.fairness.sweep import Sweeper
from tests.fairness import brute


def make(**keywords):
    return gym.make("solvedgym/Fairness-v0", **keywords)


@pytest.mark.parametrize("planner", ["exact", "auto"])
@pytest.mark.parametrize(
    ("instance", "expected"),
    [("teaching", [-4, -5, -5]), ("greedy_trap", [-20, -40, -44]), ("irrational", [np.sqrt(2) - 2] * 3)],
)
def test_reference_values(planner, instance, expected):
    for horizon, value in zip((1, 2, 30), expected, strict=True):
        solution = sg.solve(make(horizon=horizon, **getattr(sg.fairness, instance)()), planner)
        assert solution.value == solution.lower == solution.upper == pytest.approx(value, rel=1e-15)


@given(st.data(), st.booleans(), st.integers(1, 4))
def test_exact_equals_brute_force_and_every_bound_is_true(data, relative, horizon):
    rewards = data.draw(brute.tables(least=1 if relative else -9, most=9))
    steps = brute.changes(rewards, brute.leximin_by_vertices(rewards), relative)
    best, env = (
        float(brute.best_worst_risk(steps, horizon)),
        make(rewards=rewards, relative=relative, horizon=horizon),
    )
    rounding = 1e-13 * float(np.abs(steps).max()) if np.ptp(np.abs(rewards)) > 1e6 else 1e-13 * abs(best)
    for planner in planner_names(env.unwrapped.model):
        solution = sg.solve(env, planner)
        assert max(solution.value, solution.lower) - rounding <= best <= solution.upper + rounding, planner
    exact = sg.solve(env, "exact")
    assert exact.value == exact.lower == exact.upper == pytest.approx(best, rel=0, abs=rounding)
    assert brute.worst_risk(steps, brute.play(env, exact.policy)[0]) == pytest.approx(
        best, rel=0, abs=rounding
    )


@given(st.integers(0, 10**6), st.booleans(), st.integers(1, 5))
def test_any_sweep_brackets_the_optimum(seed, whole, width):
    rng = np.random.default_rng(seed)
    rewards = rng.integers(12, size=(4, 3)) if whole else rng.random((4, 3))
    model = sg.make_model("Fairness", rewards=rewards, horizon=12)
    best = brute.best_by_counts(rewards - np.array(model.fair.shares, dtype=float), 12)
    assert sg.solve(model, "exact").value == pytest.approx(best, abs=1e-12)
    floor = best * rng.uniform(0.7, 1.5) - 1e-6
    rota, upper = Sweeper(model.ledger, Clock()).sweep(12, floor, width)
    assert upper >= best - 1e-12
    assert rota is None or (len(rota) == 12 and floor < model.ledger.worst_risk(rota) <= upper)


@given(brute.tables(3, 3, 0, 6, scaled=False), st.integers(20, 40))
def test_a_search_that_finds_a_cycle_is_still_exact(rewards, horizon):
    model = sg.make_model("Fairness", rewards=rewards, horizon=horizon)
    steps = brute.changes(rewards, model.fair.shares) * model.fair.period
    best = brute.best_by_counts(steps.astype(int), horizon) / model.fair.period
    solution = sg.solve(model, "exact")
    assert solution.value == solution.upper == best
    assert len(solution.details["rota"].rows) == horizon


@given(st.lists(st.integers(1, 12), min_size=1, max_size=8), st.booleans())
def test_the_partition_reduction(numbers, relative):
    halves = itertools.product((-1, 1), repeat=len(numbers))
    splits = any(np.dot(signs, numbers) == 0 for signs in halves)
    solution = sg.solve(make(relative=relative, **sg.fairness.partition(numbers)), "exact")
    assert solution.value == solution.upper <= -sum(numbers) / 2
    assert (solution.value == -sum(numbers) / 2) == splits


def test_a_long_horizon_is_solved_by_its_cycle():
    solution = sg.solve(make(horizon=200_000))
    assert solution.value == solution.upper == -44
    assert solution.details["rota"].rows[-1][0] == 200_000


@pytest.mark.parametrize("work", [0, 10**5, 3 * 10**5, 10**6])
def test_auto_cut_short_keeps_true_bounds_and_beats_frequency(monkeypatch, work):
    env = make(horizon=300, **sg.fairness.random_table(6, 4, seed=0))
    best = sg.solve(env, "exact").value
    monkeypatch.setattr(auto, "_WORK", work)
    solution = sg.solve(env)
    assert sg.solve(env, "frequency").value <= solution.value == solution.lower <= best <= solution.upper
    assert solution.gap > 0
    assert all(lower <= best <= upper for _, lower, upper in solution.history)
    assert sg.evaluate(env, solution).value == pytest.approx(solution.value)


def test_time_gap_and_memory_end_the_search(monkeypatch):
    env = make(**sg.fairness.partition([2 * size for size in range(1, 14)]))
    best = sg.solve(env, "exact")
    assert best.value == best.upper == -92
    assert sg.solve(env, "exact", time_limit=0).gap > 0
    assert 0 < sg.solve(env, "exact", gap=20).gap <= 20
    monkeypatch.setattr(sg.limits, "memory", 10**5)
    with pytest.raises(sg.TooLarge, match='Use the planner "auto"'):
        sg.solve(env, "exact")
    for solution in (sg.solve(env), sg.solve(env, "exact", time_limit=60)):
        assert solution.lower <= -92 < solution.upper


def test_the_policy_makes_up_for_a_wrong_step():
    env = make(**sg.fairness.teaching())
    policy, (observation, _) = sg.solve(env).policy, env.reset()
    due = int(policy.predict(observation)[0])
    for _ in range(3):
        observation = env.step(1 - due)[0]
    for _ in range(3):
        assert policy.predict(observation)[0] == due
        observation = env.step(due)[0]
    assert observation[:2].tolist() == [0, 0]
