import math

import gymnasium as gym
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import solvedgym as sg
from benchmarks.process import Grid, Scattered
from solvedgym.models.process import graph
from solvedgym.planners.process import equations, policy_search
from tests.planners.process.examples import (
    Inventory,
    Tables,
    best_of_all_policies,
    inventory_optimum,
    model_of,
)


def random_tables(seed, kind, count=4):
    rng = np.random.default_rng(seed)
    moves = rng.random((count, 2, count + 1)) * (rng.random((count, 2, count + 1)) < 0.4)
    rewards = rng.integers(-3, 4, (count, 2)) * 1.0
    if kind == "acyclic":
        moves *= np.arange(count + 1) > np.arange(count)[:, None, None]
    if kind == "free cycles":  # some policies never end, at no cost or at some
        moves[range(count), 0, range(1, count + 1)] += 0.3
        moves[range(count), 1, rng.integers(count, size=count)] += 0.3
        rewards = np.where(rewards > 0, 0, rewards) * (seed % 2) + 5 * moves[:, :, -1] / moves.sum(axis=2)
    else:
        moves[:, :, -1] += 0.05
    return moves / moves.sum(axis=2, keepdims=True), rewards


every_kind = pytest.mark.parametrize("kind", ["acyclic", "ending", "free cycles"])


@every_kind
@given(seed=st.integers(0, 10**6))
@settings(max_examples=settings().max_examples // 2)
def test_dp_finds_the_best_of_all_policies(kind, seed):
    moves, rewards = random_tables(seed, kind)
    model = model_of(Tables, moves=moves, rewards=rewards)
    solution = sg.solve(model)
    assert (solution.planner, solution.gap) == ("dp", 0)
    assert solution.value == pytest.approx(best_of_all_policies(moves, rewards), abs=1e-10)
    assert sg.evaluate(model, solution).value == pytest.approx(solution.value, abs=1e-10)


@every_kind
@given(seed=st.integers(0, 10**6))
@settings(max_examples=settings().max_examples // 4)
def test_states_that_look_alike_get_a_playable_policy_and_true_bounds(kind, seed):
    moves, rewards = random_tables(seed, kind)
    model = model_of(Tables, moves=moves, rewards=rewards, looks=[0, 1, 0, 1])
    solution = sg.solve(model)
    assert solution.upper == pytest.approx(best_of_all_policies(moves, rewards), abs=1e-10)
    assert sg.evaluate(model, solution).value == pytest.approx(solution.lower, abs=1e-9)


@pytest.mark.parametrize(("rewards", "bounds"), [([[2, 0], [0, 1]], (1.2, 1.6)), ([[1, 1], [0, 1]], (1, 1))])
def test_an_optimum_is_claimed_only_if_one_action_suits_states_that_look_alike(rewards, bounds):
    moves = [[[0, 0.6, 0.4, 0]] * 2, [[0, 0, 0, 1]] * 2, [[0, 0, 0, 1]] * 2]
    solution = sg.solve(model_of(Tables, moves=moves, rewards=[[0, 0], *rewards], looks=[0, 1, 1]))
    assert (solution.lower, solution.upper) == pytest.approx(bounds)


def test_a_policy_mixes_where_either_action_alone_would_never_end():
    moves = [[[0, 1, 0], [1, 0, 0]], [[0, 1, 0], [0, 0, 1]]]
    model = model_of(Tables, moves=moves, rewards=-np.ones((2, 2)), looks=[0, 0])
    solution = sg.solve(model)
    assert (solution.lower, solution.upper) == pytest.approx((-4, -2))
    assert sg.evaluate(model, solution).value == pytest.approx(-4)


def test_action_values_reach_a_state_that_no_episode_does():
    sg.register("tests/Own-v0", Tables)
    env = gym.make("tests/Own-v0", moves=np.eye(4)[[[3], [2], [3]]], rewards=[[1], [2], [4]]).unwrapped
    env.reset(seed=0)
    assert sg.action_values(env) == [1]
    env.set_state(((1,), False))
    assert sg.action_values(env) == [2 + 4]


class Walk(sg.Process):
    """From the middle to either end of a line, by fair steps that cost 1. Standing still costs as much."""

    actions = 2

    def __init__(self, length):
        self.length, self.low, self.high = length, [0], [length]

    def starts(self):
        return [[self.length // 2]], [1]

    def chances(self, states, actions):
        return np.full((len(states), 2), 0.5)

    def advance(self, states, actions, outcomes):
        after = states + (actions * (2 * outcomes - 1))[:, None]
        return after, -np.ones(len(states)), after[:, 0] % self.length == 0

    def observe(self, states):
        return states


def test_long_episodes_are_solved_by_each_way_to_the_equations(monkeypatch):
    monkeypatch.setattr(equations, "_SMALL", 0)
    for length in (4, 40, 600):  # sweeps suffice, then BiCGSTAB, then only LU
        assert sg.solve(model_of(Walk, length=length)).value == pytest.approx(-(length**2) / 4, rel=1e-10)


@pytest.mark.parametrize("kind", ["ending", "free cycles"])
@pytest.mark.parametrize("seed", range(6))
def test_bounds_hold_when_iteration_is_cut_short(kind, seed, monkeypatch):
    moves, rewards = random_tables(seed, kind)
    best, reports = best_of_all_policies(moves, rewards), []
    monkeypatch.setattr("solvedgym.core.clock.Clock.expired", property(lambda _: bool(reports)))
    solution = sg.solve(
        model_of(Tables, moves=moves, rewards=rewards), progress=lambda *row: reports.append(row)
    )
    for _, lower, upper in solution.history:
        assert lower - 1e-10 <= best <= upper + 1e-10


def test_a_better_illegal_action_is_in_the_bound_but_not_in_the_policy():
    model = model_of(Tables, moves=[[[0, 1], [0, 1]]], rewards=[[1, 5]], masks=[[1, 0]])
    with pytest.warns(UserWarning, match=r"state \[0\], legal rules out action 1"):
        solution = sg.solve(model)
    assert (solution.value, solution.upper) == (1, 5)


def test_episodes_that_never_end_are_named(monkeypatch):
    with pytest.raises(sg.InvalidModel, match=r"state \[1\] an episode may never end.*advance"):
        sg.solve(model_of(Tables, moves=[[[0, 0.5, 0.5]], [[0, 1, 0]]], rewards=[[0], [0]]))
    with pytest.raises(sg.InvalidModel, match=r"state \[0\], advance pays without limit"):
        sg.solve(model_of(Tables, moves=[[[0, 1], [1, 0]]], rewards=[[5, 0.01]]))

    class Endless(Inventory):
        def advance(self, states, actions, demand):
            return states + np.array([0, 1]), 0 * actions, actions < 0

        def observe(self, states):
            return 0 * states

    monkeypatch.setattr(graph, "PATIENCE", 20)
    with pytest.raises(sg.InvalidModel, match=r"never ends.*advance.*state \[0, 25\]"):
        sg.solve(model_of(Endless))


def test_past_the_limit_auto_returns_a_good_policy_and_dp_refuses(monkeypatch):
    class Bounded(Inventory):
        most_return = 30.0

    monkeypatch.setattr(policy_search, "_GENERATIONS", 8)
    monkeypatch.setattr(sg.limits, "states", 20)
    model, best = model_of(Bounded), inventory_optimum()
    with pytest.raises(sg.TooLarge, match="states"):
        sg.solve(model, "dp")
    solution = sg.solve(model)
    assert (solution.planner, solution.upper) == ("policy-search", 30)
    assert 0.9 * best <= solution.lower <= best + 1e-10
    assert sg.evaluate(model, solution).value == pytest.approx(solution.lower)


def test_with_no_time_there_is_still_a_policy():
    model = model_of(Inventory)
    solution = sg.solve(model, time_limit=0)
    assert (solution.lower, solution.upper) == (-math.inf, math.inf)
    assert abs(sg.evaluate(model, solution).value - solution.value) <= 4.5 * solution.stderr + 1e-9


@pytest.mark.parametrize("kind", [Grid, Scattered])
def test_iteration_on_thousands_of_states_agrees_with_plain_value_iteration(kind):
    model, rules = model_of(kind, size=42), kind(42)
    states = np.argwhere(np.ones((42, 42) if kind is Grid else 42**2))
    pairs = np.argwhere(np.ones((len(states), rules.actions, 3)))
    after, rewards, ended = rules.advance(states[pairs[:, 0]], pairs[:, 1], pairs[:, 2])
    targets, values = after @ [42, 1][-after.shape[1] :], np.zeros(len(states))
    for _ in range(250 if kind is Grid else 2600):
        worths = (rewards + values[targets] * ~ended).reshape(-1, 3) @ rules.odds
        values = worths.reshape(len(states), -1).T.copy().max(axis=0)
    solution = sg.solve(model)
    assert solution.lower == solution.upper == pytest.approx(values[0], rel=1e-10)
    assert sg.evaluate(model, solution).value == pytest.approx(values[0], rel=1e-10)


def test_action_values_do_not_give_away_a_hidden_state():
    moves = [[[0, 0.6, 0.4, 0]] * 2, [[0, 0, 0, 1]] * 2, [[0, 0, 0, 1]] * 2]
    sg.register("tests/Own-v0", Tables)
    keywords = {"moves": moves, "rewards": [[0, 1], [2, 0], [0, 1]]}
    seen, hidden = gym.make("tests/Own-v0", **keywords), gym.make("tests/Own-v0", looks=[0, 1, 1], **keywords)
    seen.reset()
    hidden.reset()
    assert sg.action_values(seen) == pytest.approx([1.6, 2.6])
    with pytest.raises(sg.TooLarge, match="look alike"):
        sg.action_values(hidden)


def test_an_illegal_action_among_states_that_look_alike_has_its_own_value():
    moves = [[[0, 0.5, 0.5, 0]] * 2, [[0, 0, 0, 1]] * 2, [[0, 0, 0, 1]] * 2]
    masks, rewards = [[1, 1], [1, 0], [0, 1]], [[0, 0], [1, 0], [5, 1]]
    model = model_of(Tables, moves=moves, rewards=rewards, looks=[0, 1, 1], masks=masks)
    with pytest.warns(UserWarning, match="legal rules out"):
        solution = sg.solve(model)
    assert solution.value == sg.evaluate(model, solution).value == 3


def test_false_claims_about_episodes_are_refused():
    def claiming(kind, **claims):
        return type("Own", (kind,), claims)

    assert sg.solve(model_of(claiming(Inventory, most_steps=5))).gap == 0
    with pytest.raises(sg.InvalidModel, match="ended none in 4 steps"):
        sg.solve(model_of(claiming(Inventory, most_steps=4)))
    with pytest.raises(sg.InvalidModel, match="most_return is 1, but"):
        sg.solve(model_of(claiming(Inventory, most_return=1)))
    sg.register("tests/Own-v0", claiming(Tables, most_steps=1))
    for moves, found in (
        ([[[0.5, 0, 0.5]]] * 2, "come back"),
        ([[[0, 0.5, 0.5]], [[0, 0, 1]]], "take 2 steps"),
    ):
        env = gym.make("tests/Own-v0", moves=moves, rewards=[[1], [1]], max_episode_steps=1)
        with pytest.raises(sg.InvalidModel, match=f"most_steps is 1, but an episode can {found}"):
            sg.evaluate(env, "random")


class Chain(sg.Process):
    """Each step pays from a table, which fails past its end. After `turn` steps, every other is skipped."""

    actions, low, high = 2, [0], [np.inf]

    def __init__(self, length, turn):
        self.pay, self.turn, self.calls = np.sin(np.arange(length)), turn, 0

    def starts(self):
        return [[0]], [1]

    def advance(self, states, actions, outcomes):
        self.calls += 1
        after = states + 1 + (states >= self.turn)
        return after, self.pay[states[:, 0]] * actions, after[:, 0] >= len(self.pay)

    def observe(self, states):
        return states


def test_a_long_chain_is_listed_in_few_calls_and_without_wrong_guesses(monkeypatch):
    monkeypatch.setattr(graph, "_DEEP", 20)
    model, steps = model_of(Chain, length=20_000, turn=7001), np.r_[:7001, 7001:20_000:2]
    solution = sg.solve(model)
    assert solution.details["states"] == len(steps)
    assert solution.value == pytest.approx(np.sin(steps).clip(0).sum(), rel=1e-12)
    assert model.process().calls < 1000


def test_a_queue_without_a_limit_is_soon_sampled(monkeypatch):
    class Queue(Walk):
        def starts(self):
            return [[0]], [1]

        def advance(self, states, actions, outcomes):
            return states + 1, states[:, 0], outcomes == 0

    monkeypatch.setattr(sg.limits, "states", 50)
    monkeypatch.setattr(policy_search, "_GENERATIONS", 1)
    monkeypatch.setattr("solvedgym.core.returns.exact._DEEPEST", 50)
    model = model_of(Queue, length=500)
    score = sg.evaluate(model, "random", seed=0)
    assert not score.exact
    assert abs(score.value - 2) <= 4.5 * score.stderr  # the sum of k / 2**k
