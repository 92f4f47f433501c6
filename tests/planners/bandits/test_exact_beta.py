import tracemalloc

import gymnasium as gym
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import solvedgym as sg
from solvedgym.core.clock import Clock
from solvedgym.core.returns.exact import exact_return
from solvedgym.planners.bandits import exact
from solvedgym.planners.bandits.exact_beta import few_arms, planner, values
from solvedgym.planners.bandits.exact_beta.few_arms import FewArmPolicy
from solvedgym.planners.bandits.exact_beta.two_arms import TwoArmPolicy
from solvedgym.planners.bandits.timing import Deadline, OutOfTime
from tests.planners.bandits.brute import as_markov, best_markov, close

PRIORS = st.sampled_from([(1, 1), (2, 0.5), (0.01, 0.02), (30, 70), (1e-9, 3), (1e9, 1e9)])
UNLIKE = [(1, 1), (2, 0.5), (0.3, 0.4)]


def bandit(priors, budget):
    return sg.make_model("BernoulliBandit", priors=priors, budget=budget)


def optimal(model):
    return (TwoArmPolicy if len(model.priors) == 2 else FewArmPolicy).solve(model)


@given(st.lists(PRIORS, min_size=2, max_size=5), st.integers(1, 5))
def test_equals_brute_force_and_earns_it(priors, budget):
    model = bandit(priors, budget)
    policy = optimal(model)
    assert policy.value == close(best_markov(*as_markov("BernoulliBandit", budget, priors=priors)), 1e-14)
    assert exact_return(model.process(), policy) == close(policy.value, 1e-14)


@given(PRIORS, PRIORS, st.integers(1, 30))
def test_one_switch_a_row_loses_nothing_to_valuing_both_arms_everywhere(first, second, budget):
    model = bandit([first, second], budget)
    policy = TwoArmPolicy.solve(model)
    assert policy.first_values == close(FewArmPolicy.solve(model).first_values, 1e-14)
    assert exact_return(model.process(), policy) == close(policy.value, 1e-14)


@pytest.mark.parametrize(("budget", "optimum"), [(60, 38.56234325), (100, 64.91842065), (200, 131.09408101)])
def test_auto_is_exact_on_two_arms(budget, optimum):
    model = bandit([(1, 1)] * 2, budget)
    best = sg.solve(model)
    assert (best.planner, best.gap, best.value) == ("exact", 0, pytest.approx(optimum, abs=5e-9))
    score = sg.evaluate(model, best)
    assert (score.exact, score.value, score.regret) == (True, best.value, 0)


@pytest.mark.parametrize(("priors", "budget"), [(UNLIKE[1:], 50), ([*UNLIKE, (1, 1)], 14)])
def test_a_saved_policy_earns_the_optimum(priors, budget, tmp_path):
    model = bandit(priors, budget)
    sg.save(sg.solve(model), tmp_path / "best.sgz")
    best = sg.load(tmp_path / "best.sgz")
    assert isinstance(best.policy, TwoArmPolicy | FewArmPolicy)
    assert best.value == close(exact_return(model.process(), best.policy), 1e-14)
    assert best.value == close(exact.solve_joint_nodes(model, Clock()).value, 1e-14)
    assert sg.evaluate(model, best, episodes=10).episodes == 10
    other = bandit(priors[::-1], budget)
    assert sg.evaluate(other, best.policy).value < best.value - 0.01


@pytest.mark.parametrize("priors", [UNLIKE[:2], UNLIKE])
def test_is_optimal_after_wasted_pulls(priors):
    model = bandit(priors, 9)
    policy = optimal(model)
    score = sg.evaluate(model, lambda seen: len(priors) if seen[0] > 0.8 else policy.predict(seen)[0])
    assert score.value == close(sg.solve(bandit(priors, 7)).value)


def test_a_batch_may_hold_episodes_that_have_wasted_different_numbers_of_pulls():
    model = bandit(UNLIKE[:2], 9)
    rules, policy, rng = model.process(), optimal(model), np.random.default_rng(0)
    states = rules.first(np.zeros(60))
    for _ in range(5):
        actions = rng.integers(3, size=60)
        states = rules.advance(states, actions, rules.sample(states, actions, rng.random(60)))[0]
    seen = rules.observe(states)
    assert np.array_equal(policy.probabilities(seen), [policy.probabilities(each[None])[0] for each in seen])


def test_few_arms_solved_in_many_small_calls_equal_brute_force(monkeypatch):
    monkeypatch.setattr(few_arms, "_BLOCKS_A_CALL", 2)
    model = bandit(UNLIKE, 5)
    policy, best = FewArmPolicy.solve(model), best_markov(*as_markov("BernoulliBandit", 5, priors=UNLIKE))
    assert [policy.value, exact_return(model.process(), policy)] == close([best, best], 1e-14)


@pytest.mark.parametrize("priors", [UNLIKE[:2], [(1, 1), (2, 0.5), (1, 1)]])
def test_action_values(priors):
    model, arms = bandit(priors, 5), len(priors)
    rules = model.process()
    state = rules.step_one(rules.step_one(rules.first_one(0), 1, 0.99)[0], arms, 0)[0]  # a failure, then idle
    now = [priors[0], (2, 1.5), *priors[2:]]

    def after(arm, won):
        changed = [(a + won, b + 1 - won) if at == arm else (a, b) for at, (a, b) in enumerate(now)]
        return best_markov(*as_markov("BernoulliBandit", 2, priors=changed))

    pulls = [(a * (1 + after(arm, 1)) + b * after(arm, 0)) / (a + b) for arm, (a, b) in enumerate(now)]
    assert values.PosteriorValues(model, model).of_one(state) == close([*pulls, after(None, 0)])


def test_action_values_past_the_reach_of_listing():
    env = gym.make("solvedgym/BernoulliBandit-v0", budget=100, observe="last", idle=False)
    env.reset(seed=0)
    assert sg.action_values(env) == pytest.approx([64.91842065] * 2, abs=5e-9)
    with pytest.raises(sg.TooLarge, match="a solve of its own"):
        sg.explain(gym.make("solvedgym/BernoulliBandit-v0", budget=500), "ucb")


def test_short_of_time_it_hands_over():
    found = sg.solve(bandit([(1, 1)] * 2, 1000), "exact", time_limit=0)
    assert found.planner == "tuned-gittins"
    assert found.lower <= 662.93803538 <= found.upper


@pytest.mark.parametrize(("priors", "budget"), [(UNLIKE[:2], 120), (UNLIKE, 35), ([(1, 1)] * 8, 16)])
def test_the_memory_estimate_covers_the_peak(priors, budget):
    model = bandit(priors, budget)
    allowed = optimal(bandit(priors, 1)).cost(model).memory + 2**16
    tracemalloc.start()
    optimal(model)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert allowed / 3 < peak <= allowed


@pytest.mark.parametrize(("arms", "budget"), [(2, 10_000), (3, 500), (10, 10_000)])
def test_refuses_what_does_not_fit(arms, budget):
    with pytest.raises(sg.TooLarge, match="Planner 'exact' needs"):
        sg.solve(bandit([(1, 1)] * arms, budget), "exact")


@pytest.mark.parametrize(("kind", "arms"), [(TwoArmPolicy, 2), (FewArmPolicy, 3)])
def test_stops_at_the_deadline(kind, arms):
    with pytest.raises(OutOfTime):
        kind.solve(bandit([(1, 1)] * arms, 50), Deadline(Clock(0), 0))
    large = bandit([(1, 1)] * arms, 1000 if arms == 2 else 100)
    assert planner.is_quick(large, Clock())
    assert not planner.is_quick(large, Clock(0.5))
