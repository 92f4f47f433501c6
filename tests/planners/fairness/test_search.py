"""`exact` and `auto`, against the reference values, brute force and the Partition problem."""

import itertools

import gymnasium as gym
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import solvedgym as sg
from solvedgym.planners.dispatch import planner_names
from solvedgym.planners.fairness import auto, kernels
from solvedgym.planners.fairness.beam import Beam
from solvedgym.planners.fairness.heuristic import Heuristic, Setting
from solvedgym.planners.fairness.sweep import Sweep, Sweeper
from tests.planners.fairness import brute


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


@given(st.integers(0, 10**6), st.booleans(), st.integers(0, 5))
def test_any_sweep_brackets_the_optimum(seed, whole, width):
    rng = np.random.default_rng(seed)
    rewards = rng.integers(12, size=(4, 3)) if whole else rng.random((4, 3))
    model = sg.make_model("Fairness", rewards=rewards, horizon=12)
    best = brute.best_by_counts(rewards - np.array(model.fair.shares, dtype=float), 12)
    assert sg.solve(model, "exact").value == pytest.approx(best, abs=1e-12)
    floor = best * rng.uniform(0.7, 1.5) - 1e-6
    ranking = Heuristic(model, np.arange(4), model.ledger).ranking(Setting(8, 1), floor)
    sweep = Sweep(Sweeper(model.ledger, floor), floor, width, ranking)
    while sweep.advance(12):
        pass
    assert sweep.upper >= best - 1e-12
    assert width or sweep.upper == pytest.approx(max(best, floor), abs=1e-12)
    assert sweep.died or floor < model.ledger.worst_risk(sweep.path()) <= sweep.upper


@pytest.mark.parametrize("seed", range(3))
def test_a_sweep_of_many_actions_that_outgrows_its_arrays_equals_brute_force(monkeypatch, seed):
    rewards = np.random.default_rng(seed).random((70, 12))
    model = sg.make_model("Fairness", rewards=rewards, horizon=3)
    one = rewards - np.array(model.fair.shares)
    two = one[:, None] + one
    worsts = np.minimum(one.min(axis=1)[:, None], two.min(axis=2))
    best = np.minimum(worsts[..., None], (two[:, :, None] + one).min(axis=3)).max()
    monkeypatch.setattr("solvedgym.planners.fairness.sweep._SLICE", 1e4)
    sweep = Sweep(Sweeper(model.ledger, 3 * best), 3 * best)
    while sweep.advance(3):
        assert sweep.upper >= best - 1e-12
    assert sweep.widest > 5000
    assert sweep.upper == model.ledger.worst_risk(sweep.path()) == pytest.approx(best, abs=1e-12)


def test_a_small_table_needs_no_compiler_and_gets_the_same_rota_with_one():
    kernels.compiler.cache_clear()
    plain = sg.solve(make())
    assert kernels.compiler.cache_info().currsize == 0
    kernels.compiler()
    assert sg.solve(make()).policy.play().tolist() == plain.policy.play().tolist()


def test_a_long_horizon_without_a_short_period(monkeypatch):
    monkeypatch.setattr(auto, "USUAL_WORK", 1e9)
    solution = sg.solve(make(horizon=100_000, **sg.fairness.random_table(6, 4)))
    assert -25.849 * 1.02 < solution.value <= -25.848 < solution.upper + 1e-3


def test_the_beam_saves_for_later_steps(monkeypatch):
    monkeypatch.setattr(auto, "USUAL_WORK", 3e8)
    env = make(horizon=365, **sg.fairness.random_table(300, 100))
    solution = sg.solve(env)
    assert solution.gap < 70 < solution.value - sg.solve(env, "frequency").value
    assert sg.evaluate(env, solution).value == solution.value


@pytest.mark.parametrize("penalty", [-1e9, -1e15, -1e30, -1e200])
@pytest.mark.parametrize("horizon", [9, 10**6])
def test_a_penalty_that_is_never_paid_changes_nothing(penalty, horizon):
    rewards = [[0.1 * 3, 0.0], [0.0, 0.7 / 3]]
    plain, penalised = (make(rewards=rows, horizon=horizon) for rows in (rewards, [*rewards, [penalty] * 2]))
    planner = "exact" if horizon == 9 else "frequency"
    expected, found = sg.solve(plain, planner), sg.solve(penalised, planner)
    assert (found.value, found.upper) == pytest.approx((expected.value, expected.upper), rel=1e-9)
    penalised.reset()
    earned = sum(penalised.step(int(action))[1] for action in found.policy.play()[:9])
    assert earned == pytest.approx(
        plain.unwrapped.model.ledger.worst_risk(found.policy.play()[:9]), rel=1e-14
    )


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


@pytest.mark.parametrize("work", [0, 10**4, 10**5, 2 * 10**5])
def test_auto_cut_short_keeps_true_bounds_and_beats_frequency(monkeypatch, work):
    env = make(horizon=300, **sg.fairness.random_table(6, 4, seed=0))
    best = sg.solve(env, "exact").value
    monkeypatch.setattr(auto, "USUAL_WORK", work)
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
    monkeypatch.setattr(auto, "USUAL_WORK", 1e8)
    for solution in (sg.solve(env), sg.solve(env, "exact", time_limit=0.2)):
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


def test_a_state_with_many_moves_is_never_expanded_in_plain_python():
    ledger = sg.make_model("Fairness").ledger
    enough, too_little = (Sweeper(ledger, -1.0, share * ledger.entries.size) for share in (10, 9))
    assert enough.slice == 10 * ledger.entries.size
    assert too_little.slice == Sweeper(ledger, -1.0).slice


def test_a_beam_that_never_gains_can_go_on_for_ever(monkeypatch):
    model = sg.make_model("Fairness", horizon=3)
    best = sg.solve(model, "exact").value
    monkeypatch.setattr("solvedgym.planners.fairness.beam._PILOT_WORK", 5e307)  # as after 2,000 attempts
    monkeypatch.setattr("solvedgym.planners.fairness.beam._MOST_BYTES", 10**4)
    beam = Beam(Sweeper(model.ledger, 2 * best), Heuristic(model, np.arange(3), model.ledger), 3)
    assert not any(itertools.islice(beam.rotas(best), 100))
