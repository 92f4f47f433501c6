"""The frequency methods, the mix with the best guarantee, and the two baselines."""

import itertools
from fractions import Fraction

import gymnasium as gym
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import solvedgym as sg
from solvedgym.planners.fairness import best_mix
from solvedgym.solvers.leximin import solve as leximin
from tests.planners.fairness import brute

FREQUENCY = ("frequency-1", "frequency-2", "frequency")


def make(**keywords):
    return gym.make("solvedgym/Fairness-v0", **keywords)


def first(steps, *arguments, **options):
    return list(itertools.islice(sg.fairness.schedule(*arguments, **options), steps))


def guarantees(steps):
    return np.minimum(steps, 0).sum(axis=0).min(), -np.maximum(steps, 0).sum(axis=0).max()


@pytest.mark.parametrize(
    ("instance", "expected"),
    [("teaching", [-5, -5]), ("greedy_trap", [-76, -64]), ("irrational", [-0.585786, -0.828427])],
)
def test_reference_guarantees(instance, expected):
    env = make(**getattr(sg.fairness, instance)())
    found = [sg.solve(env, planner).details["guarantee"] for planner in FREQUENCY]
    assert found == pytest.approx([*expected, max(expected)], abs=1e-6)


@given(st.data(), st.booleans(), st.sampled_from(FREQUENCY))
def test_no_schedule_breaks_its_guarantee(data, relative, planner):
    rewards = data.draw(brute.tables(7, 5, least=1 if relative else -9, most=9))
    env = make(rewards=rewards, relative=relative, horizon=60)
    fair, solution = sg.fairness.leximin(env), sg.solve(env, planner)
    steps = brute.changes(rewards, fair.shares, relative)
    guarantee = guarantees(steps[fair.used])[solution.details["method"] - 1]
    assert solution.details["guarantee"] == pytest.approx(float(guarantee), rel=1e-14, abs=0)
    endless = first(300, env, planner)
    assert brute.worst_risk(steps, endless) >= guarantee
    rota, total = brute.play(env, solution.policy)
    assert rota == endless[:60]
    assert total == pytest.approx(solution.value, rel=1e-14, abs=0)


@given(brute.tables(6, 5, -9, 9, scaled=False), st.sampled_from(FREQUENCY))
def test_each_step_follows_the_papers_rule(rewards, planner):
    fair, method = sg.fairness.leximin(rewards), sg.solve(make(rewards=rewards), planner).details["method"]
    steps, counts = brute.changes(rewards, fair.shares), np.zeros(len(rewards), dtype=object)
    for action in first(40, rewards, planner):
        ratios = {each: (counts[each] + method - 1) / fair.mix[each] for each in fair.used}
        tied = [each for each in ratios if ratios[each] == min(ratios.values())]
        greedy = max(tied, key=lambda each: sorted(counts @ steps + steps[each]))
        assert action == (greedy if planner == "frequency" else tied[0])
        counts[action] += 1


@pytest.mark.parametrize("planner", FREQUENCY)
def test_schedules_do_not_drift(planner):
    counts = np.bincount(first(2 * 100_003, [[70_001, 0], [0, 30_002]], planner))
    assert counts.tolist() == [2 * 30_002, 2 * 70_001]
    rewards = sg.fairness.irrational()["rewards"]
    played = np.cumsum(np.array(first(200_000, rewards, planner)) == 0)
    assert np.abs(played - np.arange(1, 200_001) * (2 - np.sqrt(2))).max() < 0.59


@given(brute.tables(actions=7, people=3, least=0, most=9, scaled=False), st.sampled_from(FREQUENCY))
def test_the_best_mix_has_the_best_guarantee_of_all_subsets(rewards, planner):
    # With a constant sum, every action is efficient, so there are many fair mixes.
    rewards = [[*row, 5 * len(row) - sum(row)] for row in rewards]
    shares = sg.fairness.leximin(rewards).shares
    steps, methods = (
        brute.changes(rewards, shares),
        {"frequency-1": [0], "frequency-2": [1], "frequency": [0, 1]},
    )
    best = max(
        guarantees(steps[list(subset)])[method]
        for size in range(1, len(shares) + 1)
        for subset in itertools.combinations(range(len(rewards)), size)
        if sg.fairness.leximin([rewards[action] for action in subset]).shares == shares
        for method in methods[planner]
    )
    assert sg.solve(make(rewards=rewards), planner, mix="best").details["guarantee"] == float(best)
    assert brute.worst_risk(steps, first(100, rewards, planner, mix="best")) >= best


def test_the_best_mix_beats_the_first_found_and_is_exactly_fair():
    tiny = Fraction(1, 10**12)  # the last action is fair within any solver's tolerance
    rewards = [[10, 0], [0, 10], [6, 4], [4, 6], [5 + tiny, 5 - tiny]]
    env = make(rewards=rewards)
    best = sg.solve(env, "frequency", mix="best")
    assert [name for name, _ in best.details["mix"].rows] == ["3", "4"]
    assert best.details["guarantee"] == -1
    env = make(rewards=[[6, 4], [0, 10], [10, 0], [3, 7]])
    assert sg.solve(env, "frequency").details["guarantee"] == -5
    assert sg.solve(env, "frequency", mix="best").details["guarantee"] == -2
    assert sg.solve(env, "frequency", mix="best", time_limit=0).details["guarantee"] == -5
    with pytest.raises(sg.InvalidModel, match="must be a PuLP solver"):
        sg.solve(env, "frequency", mix="best", solver="cbc")


def test_greedy_reference_values():
    teaching, trap = make(**sg.fairness.teaching()), make(**sg.fairness.greedy_trap())
    assert [sg.solve(env, "greedy").value for env in (teaching, trap)] == [-120, -600]
    assert [sg.solve(env, "greedy", used_only=True).value for env in (teaching, trap)] == [-5, -600]


@given(brute.tables(scaled=False))
def test_greedy_takes_the_leximin_best_next_risks(rewards):
    env = make(rewards=rewards, horizon=12)
    steps, solution = brute.changes(rewards, brute.leximin_by_vertices(rewards)), sg.solve(env, "greedy")
    rota, risks = brute.play(env, solution.policy)[0], 0
    for action in rota:
        assert action == max(range(len(steps)), key=lambda each: sorted(risks + steps[each]))
        risks = risks + steps[action]
    assert solution.value == float(brute.worst_risk(steps, rota))


def test_the_lottery_is_valued_exactly_or_says_that_it_sampled():
    env = make(horizon=5)
    fair, solution = sg.fairness.leximin(env), sg.solve(env, "lottery")
    steps = brute.changes(env.unwrapped.model.rewards, fair.shares)
    expected = sum(
        np.prod([fair.mix[action] for action in rota]) * brute.worst_risk(steps, rota)
        for rota in itertools.product(range(3), repeat=5)
    )
    assert (solution.value, solution.stderr) == (pytest.approx(float(expected)), 0)
    env = make(horizon=200)
    sampled, score = (
        sg.solve(env, "lottery", seed=1),
        sg.evaluate(env, sg.solve(env, "lottery"), episodes=500, seed=0),
    )
    assert abs(sampled.value - score.value) < 4 * np.hypot(sampled.stderr, score.stderr)
    assert sampled.stderr > 0
    assert sampled.lower <= sg.solve(env).value <= sampled.upper


@pytest.mark.parametrize("shortfall", [0, 1e-9])
def test_the_best_mix_in_floats_is_not_merely_almost_fair(monkeypatch, shortfall):
    model = sg.make_model("Fairness", rewards=[[10, 0], [0, 10], [6, 4 - shortfall], [4, 6]])
    assert model.fair.shares == (5, 5)
    monkeypatch.setattr(leximin, "_exactly", lambda *_: None)
    assert best_mix._is_fair(model, leximin.leximin(model.table, np.array([2, 3]))) == (not shortfall)
