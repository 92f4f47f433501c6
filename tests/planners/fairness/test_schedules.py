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


def test_cumulative_ties_take_turns_at_being_behind(tmp_path):
    env = make(**sg.fairness.teaching(), horizon=8)
    solution = sg.solve(env, "frequency", ties="cumulative")
    sg.save(solution, tmp_path / "saved.sgz")
    loaded = sg.load(tmp_path / "saved.sgz")
    assert brute.play(env, loaded.policy) == ([0, 1, 1, 0] * 2, -5)
    assert list(map(tuple, loaded.details["risk_bounds"].rows)) == solution.details["risk_bounds"].rows
    assert first(400, env, ties="cumulative") == [0, 1, 1, 0] * 100
    # One early step that weighs as much as three later ones takes all three to make up for.
    early = sg.solve(env, "frequency", ties="cumulative", lengths={1: "1/2", 3: "1/6", 5: "1/6", 7: "1/6"})
    assert early.policy.rota.tolist() == [0, 1, 1, 0, 1, 0, 1, 0]
    with pytest.raises(sg.InvalidModel, match='Add ties="cumulative"'):
        sg.solve(env, "frequency", lengths={8: 1})
    with pytest.raises(sg.InvalidModel, match="Did you mean 'cumulative'"):
        sg.fairness.schedule(env, ties="cumulate")


@given(st.data(), st.sampled_from(FREQUENCY), st.sampled_from(["first", "greedy", "cumulative"]))
def test_ties_follow_their_rule_and_risks_keep_within_both_bounds(data, planner, ties):
    rewards, relative = data.draw(brute.tables(5, 4, 1, 4, scaled=False)), data.draw(st.booleans())
    rewards = [[*row, 1 + 4 * len(row) - sum(row)] for row in rewards]  # so that more actions are used
    weights, options = [1] * 20, {"ties": ties}
    if ties == "cumulative" and data.draw(st.booleans()):
        weights = data.draw(st.lists(st.integers(0, 3), min_size=20, max_size=20).filter(any))
        options["lengths"] = [Fraction(weight, sum(weights)) for weight in weights]
    env = make(rewards=rewards, relative=relative, horizon=20)
    fair, solution = sg.fairness.leximin(env), sg.solve(env, planner, **options)
    steps, lead = brute.changes(rewards, fair.shares, relative), solution.details["method"] - 1
    losses, gains = (part(steps[fair.used], 0).sum(axis=0) for part in (np.minimum, np.maximum))
    lowest, highest = (-gains, -losses) if lead else (losses, gains)
    bounds = [row[1:] for row in solution.details["risk_bounds"].rows]
    assert bounds == list(zip(map(float, lowest), map(float, highest), strict=True))
    rota, counts, cumulative = brute.play(env, solution.policy)[0], np.zeros(len(steps), dtype=object), 0
    assert "lengths" in options or rota == first(20, env, planner, ties=ties)
    for action, weight in zip(rota, weights, strict=True):
        ratios, after = (
            {each: (counts[each] + lead) / fair.mix[each] for each in fair.used},
            counts @ steps + steps,
        )
        keys = {
            "first": [0] * len(steps),
            "greedy": list(map(sorted, after)),
            "cumulative": [(sorted(cumulative + weight * risks), sorted(risks)) for risks in after],
        }
        tied = [each for each in ratios if ratios[each] == min(ratios.values())]
        assert action == max(tied, key=keys[ties].__getitem__)
        assert (lowest <= after[action]).all()
        assert (after[action] <= highest).all()
        counts[action] += 1
        cumulative = cumulative + weight * after[action]


def test_reference_bounds_on_risk():
    found = [sg.solve(make(), planner).details["risk_bounds"].rows for planner in FREQUENCY[:2]]
    assert found[0] == [("0", -76, 60), ("1", -60, 60), ("2", -60, 64)]
    assert found[1] == [("0", -60, 76), ("1", -60, 60), ("2", -64, 60)]


@pytest.mark.parametrize("seed", range(12))
def test_no_fair_mix_has_fewer_actions_than_the_fewest(seed):
    rewards = np.random.default_rng(seed).multinomial(8, [0.25] * 4, size=7)
    shares = sg.fairness.leximin(rewards).shares
    fewest = next(
        size
        for size in range(1, 5)
        for subset in itertools.combinations(rewards, size)
        if sg.fairness.leximin(subset).shares == shares
    )
    mix = sg.solve(make(rewards=rewards), "frequency", mix="fewest").details["mix"].rows
    assert tuple(sum(part * rewards[int(name)] for name, part in mix)) == shares
    assert len(mix) == len(set(first(100, rewards, mix="fewest"))) == fewest


def test_the_fewest_actions_are_exactly_fair_and_need_not_have_the_best_guarantee():
    tiny = Fraction(1, 10**12)  # the last action is fair within any solver's tolerance
    env = make(rewards=[[7, 4, 4], [4, 7, 4], [4, 4, 7], [10, 5, 0], [0, 5, 10], [5 + tiny, 5, 5 - tiny]])
    assert len(sg.solve(env, "frequency", mix="fewest").details["mix"].rows) == 2
    env = make(rewards=[[7, 4, 4], [4, 7, 4], [4, 4, 7], [10, 5, 0], [0, 5, 10]])
    fewest, best = (sg.solve(env, "frequency", mix=mix).details for mix in ("fewest", "best"))
    assert [(len(each["mix"].rows), each["guarantee"]) for each in (fewest, best)] == [(2, -5), (3, -2)]


def test_every_tie_in_a_batch_is_broken_greedily():
    policy = sg.solve(make(rewards=[[3, 0, 0], [0, 2, 1], [0, 1, 2]]), "frequency", ties="greedy").policy
    counts = np.array(list(itertools.product(range(2), repeat=3)))
    assert policy.choose(counts).tolist() == [policy.choose(each[None])[0] for each in counts]
    assert policy.choose(counts[[0, -1]]).tolist() == [1, 1]  # the first action would cost the others most
