"""The anonymous population."""

from collections import Counter

import numpy as np
import pettingzoo
import pytest
from hypothesis import given
from hypothesis import strategies as st

import solvedgym as sg
from solvedgym.models.restart.population import PopulationRules, View

STAY, LEAVE = 3, 4


def make(interface="parallel", **keywords):
    return pettingzoo.make(interface, "solvedgym/RestartGame-v0", **keywords)


def step(env, *actions):
    return env.step(dict(zip(env.agents, actions, strict=True)))


class Quirky(sg.Policy):
    """A mixed policy that reads the whole observation and ignores masks."""

    def __init__(self, env, seed):
        shape = env.observation_space("player_0").shape[0], env.action_space("player_0").n
        self.weights = np.random.default_rng(seed).normal(size=shape)

    def probabilities(self, observations):
        weights = np.exp(2 * np.sin(observations @ self.weights))
        return weights / weights.sum(axis=1, keepdims=True)


def by_value_iteration(model, own, other):
    """One agent's return among copies of `other`, state by state. With no `own`, its best response's."""
    rules, moves, discount = PopulationRules(model), range(model.actions), float(model.discount)
    states = [(age, a, b) for age in range(rules.most_rounds + 1) for a in moves for b in moves]
    ages, mine, theirs = np.array(states).T

    def tables(policy, *latest):
        playing, parting = (
            policy.probabilities(rules.observe(View(p, ages, *latest))) for p in (False, True)
        )
        playing[:, 0] += playing[:, -2:].sum(axis=1)
        return playing[:, :-2], 1 - parting[:, -1]

    (replies, accepts), values = tables(other, theirs, mine), np.zeros(len(states))
    plays, stays = tables(own or other, mine, theirs)
    older = [min(age + 1, rules.most_rounds) for age in ages]
    after = np.array([[[states.index((age, a, b)) for b in moves] for a in moves] for age in older])
    for _ in range(100):
        kept = accepts * (stays if own else values > values[0])
        parted = kept * values + (1 - kept) * values[0]
        worth = ((np.array(model.payoffs) + discount * parted[after]) * replies[:, None]).sum(axis=2)
        values = (worth * plays).sum(axis=1) if own else worth.max(axis=1)
    return values[0]


def test_a_round_then_a_choice_to_part():
    env = make(discount=0.999999, render_mode="ansi")
    fresh, infos = env.reset(seed=0)
    assert infos["player_0"]["action_mask"].tolist() == [1, 1, 1, 0, 0]
    partners = env.unwrapped.matching.partners
    seen, rewards, _, _, infos = step(env, 0, 2, 2, 2)
    cheated = f"player_{partners[0]}"
    assert (rewards["player_0"], rewards[cheated], sum(rewards.values())) == (14, 0, 30)
    assert seen[cheated][:7].tolist() == [1, 0, 0, 1, 1, 0, 0]
    assert infos["player_0"]["action_mask"].tolist() == [0, 0, 0, 1, 1]
    assert "D against C2 in round 0" in env.render()
    seen, rewards, *_ = step(env, LEAVE, STAY, STAY, STAY)
    assert not any(rewards.values())
    assert {agent for agent in seen if np.array_equal(seen[agent], fresh[agent])} == {"player_0", cheated}


def test_only_those_who_part_are_matched_afresh_and_evenly():
    env, met = make(population=6, discount=0.999999), Counter()
    env.reset(seed=0)
    loyal = [5, env.unwrapped.matching.partners[5]]
    watched = min(set(range(6)) - set(loyal))
    for _ in range(600):
        step(env, *[0] * 6)
        step(env, *(STAY if agent in loyal else LEAVE for agent in range(6)))
        partners = env.unwrapped.matching.partners
        assert partners[partners].tolist() == list(range(6))
        assert partners[5] == loyal[1]
        met[partners[watched]] += 1
    assert len(met) == 3
    assert all(150 < count < 250 for count in met.values())


@pytest.mark.parametrize("interface", ["parallel", "aec"])
@pytest.mark.parametrize("planner", ["best-response", "convention"])
def test_planners_earn_their_value_in_the_population(interface, planner):
    env = make(interface, discount=0.8)
    solution = sg.solve(env, planner)
    score = sg.evaluate(env, solution)
    assert (score.exact, score.slack) == (True, 0)
    assert score.value == pytest.approx(solution.value)
    assert score.regret == pytest.approx(320 / 9 - score.value, abs=1e-10)
    sampled = sg.evaluate(env, solution, episodes=120, seed=0)
    assert abs(sampled.value - score.value) < 4 * sampled.stderr


def test_a_stable_convention_and_mutual_defection_both_have_no_regret():
    env = make()
    for policy, value in [(sg.solve(env), 73.3), (lambda _: 0, 40)]:
        score = sg.evaluate(env, policy)
        assert score.values == pytest.approx(dict.fromkeys(env.possible_agents, value))
        assert score.regret == pytest.approx(0, abs=1e-10)


def test_a_long_convention_is_scored_exactly():
    env = make(sequence=[(0, 10**9), 2])
    score = sg.evaluate(env, sg.solve(env, "convention"))
    assert (score.exact, score.value, score.regret) == (True, pytest.approx(40), pytest.approx(0, abs=1e-10))


@pytest.mark.parametrize("interface", ["parallel", "aec"])
def test_bounds_and_regret_count_leaving_without_deviating(interface):
    game = {"pairs": [(8, 0), (4, 0)], "sequence": [0, 1], "discount": 0.5}
    env = make(interface, **game)
    best, following = sg.solve(env), sg.solve(env, "convention")
    assert (best.details["stable"], best.details["leaves_after"], best.value, best.upper) == (True, 1, 16, 16)
    assert (following.value, following.upper) == (12, 16)
    assert sg.evaluate(env, following).regret == pytest.approx(4)
    assert sg.evaluate(env, best).value == pytest.approx(16)
    assert sg.solve(sg.make_model("RestartGame-v0", **game)).upper == 12  # there nobody can just leave


@given(st.integers(0, 10**6))
def test_the_best_response_in_the_population_equals_value_iteration(seed):
    rng = np.random.default_rng(seed)
    payoffs = rng.integers(-5, 9, (3, 3)) + np.diag(rng.integers(0, 9, 3))
    env = make(payoffs=payoffs, sequence=rng.integers(0, 3, 5), discount=0.75, population=2)
    best, model = sg.solve(env), env.unwrapped.model
    others = best.policies["player_1"]
    assert best.upper == pytest.approx(by_value_iteration(model, None, others), abs=1e-9)
    assert best.value == pytest.approx(by_value_iteration(model, best.policy, others), abs=1e-9)


@given(st.integers(0, 10**6))
def test_values_and_regret_equal_value_iteration(seed):
    payoffs = np.random.default_rng(seed).integers(-5, 9, (2, 2))
    env = make(payoffs=payoffs, sequence=[0], discount=0.75, population=2)
    model, own, other = env.unwrapped.model, Quirky(env, seed), Quirky(env, seed + 1)
    score = sg.evaluate(env, {"player_1": own, "player_0": other})
    assert (
        score.value
        == score.values["player_1"]
        == pytest.approx(by_value_iteration(model, own, other), abs=1e-9)
    )
    assert score.values["player_0"] == pytest.approx(by_value_iteration(model, other, own), abs=1e-9)
    assert score.value + score.regret == pytest.approx(by_value_iteration(model, None, other), abs=1e-9)


def test_one_agent_among_others_is_scored_as_it_plays():
    env = make(discount=0.5)
    given = {"player_2": Quirky(env, 0)}
    score, sampled = sg.evaluate(env, given), sg.evaluate(env, given, episodes=1200, seed=0)
    assert score.exact
    assert score.value == score.values["player_2"] != score.values["player_0"]
    assert sampled.values == pytest.approx(score.values, abs=1)


def test_a_mixed_population_is_sampled_and_its_regret_is_only_bounded():
    env = make(discount=0.3)
    policies = {agent: Quirky(env, seed) for seed, agent in enumerate(env.possible_agents)}
    score = sg.evaluate(env, policies, seed=0)
    assert not score.exact
    assert score.slack == score.regret > 0
    kindest = max(by_value_iteration(env.unwrapped.model, None, each) for each in list(policies.values())[1:])
    assert score.value + score.regret == pytest.approx(kindest)


def test_two_camps_of_two_are_sampled():
    """The formula for one agent among equals does not hold for them."""
    env = make(discount=0.05)
    camps = [Quirky(env, seed) for seed in (0, 1)] * 2
    assert not sg.evaluate(env, dict(zip(env.possible_agents, camps, strict=True)), seed=0).exact


def test_partners_with_memory_leave_only_the_largest_payoff_as_a_bound():
    class Remembering(Quirky):
        def first_memory(self, count, rng):
            return np.zeros((count, 1))

    env = make(discount=0.5)
    score = sg.evaluate(env, Remembering(env, 0), episodes=20, seed=0)
    assert score.value + score.regret == pytest.approx(28)
    assert score.slack == score.regret


def test_a_policy_for_the_single_agent_game_is_refused():
    env = make()
    with pytest.raises(sg.InvalidModel, match="another environment"):
        sg.evaluate(env, sg.solve(sg.make_model("RestartGame-v0")).policy)
    with pytest.raises(sg.InvalidModel, match="population's model"):
        sg.evaluate(env.unwrapped.model, "random")
