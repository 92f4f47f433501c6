"""Action values against brute force on the real environments."""

import functools
import itertools
import pickle
from collections import defaultdict

import gymnasium as gym
import numpy as np
import pytest

import solvedgym as sg
from solvedgym.core.policy import UniformPolicy
from solvedgym.core.process import Process
from solvedgym.core.returns.exact import stepwise_play
from solvedgym.planners.bandits import action_values as bandits
from solvedgym.planners.fairness import action_values as fairness
from solvedgym.planners.listed_values import ListedValues
from solvedgym.planners.restart import action_values as restart
from solvedgym.planners.stopping import action_values as stopping
from solvedgym.planners.stopping.best_completion import CompletionValues


def make(name, **keywords):
    return gym.make(f"solvedgym/{name}-v0", **keywords)


class Draws:
    """Stands in for the generator, so that a step can be taken with each of some draws."""

    def random(self):
        return self.value


def brute_force(env, draws):
    """Expectimax. Every chance in the instance is a multiple of 1 / draws."""
    base, generator = env.unwrapped, Draws()
    base._np_random = generator

    @functools.cache
    def values(state):
        totals = np.zeros(base.action_space.n)
        for action, draw in itertools.product(range(len(totals)), range(draws)):
            base.set_state(state)
            generator.value = (draw + 0.5) / draws
            _, reward, ended, _, _ = base.step(action)
            later = 0 if ended else values(base.get_state()).max()
            totals[action] += (reward + later) / draws
        found[state] = totals
        return totals

    found = {}
    generator.value = 0.5
    env.reset()
    values(base.get_state())
    return found


JOBS = [[(0.5, 1, 1), (0.5, 3, 4)], [(1, 2, 3)], [(1, 2, 3)]]
EDGES = [
    ("a", "b", 1),
    ("a", "c", 0),
    ("b", "a", -2),
    ("b", "c", 3),
    ("c", "c", 1),
    ("c", "a", 4),
    ("c", "b", 0),
]
SEEN = [
    ("BernoulliBandit", {"priors": [(1, 1), (1, 1), (1, 2)], "budget": 3}, 60),
    ("BernoulliBandit", {"priors": [(1, 1), (1, 1)], "budget": 3, "preemption": False}, 12),
    ("FuturisticBandit", {"priors": [(1, 1), (1, 1)], "budget": 2}, 12),
    ("BudgetedBandit", {"priors": [(1, 1), (1, 1)], "budget": 3, "costs": [1, 2]}, 12),
    ("StochasticKnapsack", {"jobs": JOBS, "budget": 5}, 2),
    ("StochasticKnapsack", {"jobs": JOBS, "budget": 5, "interruption": "resume"}, 2),
    ("GraphStopping", {"edges": EDGES, "stopping": {1: "1/2", 4: "1/4", 5: "1/4"}}, 2),
    ("AdversarialStopping", {"edges": EDGES, "mean_time": 3}, 1),
    ("Fairness", {"horizon": 5}, 1),
    ("Hazing", {}, 1),
    *(("Hazing", sg.restart.random_game(5, seed=seed), 1) for seed in range(3)),
]


@pytest.mark.parametrize(("name", "keywords", "draws"), SEEN)
def test_every_state_that_play_reaches(name, keywords, draws):
    env = make(name, **keywords)
    for state, values in brute_force(env, draws).items():
        env.unwrapped.set_state(state)
        assert sg.action_values(env) == pytest.approx(values, abs=1e-12)


@pytest.mark.parametrize("sequence", [None, [0, 0, 0, 1, 1, 0, 1], [1]])
def test_a_restart_game_by_value_iteration(sequence):
    env = make("RestartGame", discount="3/4", sequence=sequence)
    base, moves, waiting = env.unwrapped, {}, [0]
    env.reset(seed=0)
    while waiting:
        state = waiting.pop()
        moves[state] = []
        for action in range(env.action_space.n):
            base.set_state((state, False))
            moves[state].append((base.step(action)[1], after := base.get_state()[0]))
            waiting += [after] * (after not in moves)
    values = dict.fromkeys(moves, (0,))
    for _ in range(150):
        values = {
            state: [paid + 0.75 * max(values[after]) for paid, after in moves[state]] for state in moves
        }
    for state in moves:
        base.set_state((state, False))
        assert sg.action_values(env) == pytest.approx(values[state], abs=1e-12)


def by_belief(env, belief, check):
    """The values of a belief over the environment's states, branching on what the player then observes."""
    process, totals = env.unwrapped.process, np.zeros(env.action_space.n)
    states, weights = np.array(list(belief)), np.array(list(belief.values()))
    for action in range(len(totals)):
        actions = np.full(len(states), action)
        chances = process.chances(states, actions) * weights[:, None] / weights.sum()
        which, outcomes = np.nonzero(chances)
        after, rewards, ended = process.advance(states[which], actions[which], outcomes)
        totals[action] = rewards @ chances[which, outcomes]
        later = defaultdict(lambda: defaultdict(float))
        for state, seen, chance in zip(after, process.observe(after), chances[which, outcomes], strict=True):
            later[seen.tobytes()][tuple(state.tolist())] += chance
        for each in () if ended.all() else later.values():
            totals[action] += sum(each.values()) * by_belief(env, each, check).max()
    check(belief, totals)
    return totals


def leaning(observations):
    odds = 1 + observations[:, 1::2].sum(axis=1)
    return np.column_stack([odds, np.ones(len(odds))]) / (1 + odds[:, None])


@pytest.mark.parametrize(
    ("name", "keywords"),
    [
        ("AdversarialTiger", {}),
        ("AdversarialTiger", {"opponent": sg.Policy.from_probabilities(leaning)}),
        ("AdversarialTiger", {"player": 1, "discount": 0.5, "information": "public", "horizon": 2}),
        ("MABC", {"player": 1, "opponent": sg.Policy.from_probabilities(leaning), "discount": 0.9}),
        ("Recycling", {"information": "full", "player": 1, "discount": 0.9, "horizon": 2}),
        ("POMDP", {"horizon": 3}),
    ],
)
def test_a_player_knows_only_its_own_history(name, keywords):
    env = make(name, **keywords)
    env.reset(seed=0)

    def check(belief, values):
        for state in list(belief)[:3]:
            env.unwrapped.set_state((state, False))
            assert sg.action_values(env) == pytest.approx(values, abs=1e-11)

    states, chances = env.unwrapped.process.starts()
    beliefs = defaultdict(dict)
    for state, seen, chance in zip(states, env.unwrapped.process.observe(states), chances, strict=True):
        beliefs[seen.tobytes()][tuple(state.tolist())] = chance
    best = sum(sum(each.values()) * by_belief(env, each, check).max() for each in beliefs.values())
    assert best == pytest.approx(sg.evaluate(env, "random").regret + sg.evaluate(env, "random").value)


def test_values_follow_an_opponent_that_learns():
    logits = np.array([5.0, 0.0])
    env = make(
        "MatchingPennies", opponent=sg.Policy.from_logits(lambda seen: np.tile(logits, (len(seen), 1)))
    )
    env.reset(seed=0)
    before = sg.action_values(env)
    logits[:] = 0, 5
    assert sg.action_values(env).argmax() != before.argmax()


@pytest.mark.parametrize("name", ["BernoulliBandit", "AdversarialTiger", "AdversarialStopping", "Hazing"])
def test_a_vector_environment_has_a_row_for_each_member(name):
    full = f"solvedgym/{name}-v0"
    native, gathered = gym.make_vec(full, 3), gym.make_vec(full, 3, vectorization_mode="sync")
    for each in (native, gathered):
        each.reset(seed=0)
    for actions in np.random.default_rng(0).integers(native.single_action_space.n, size=(25, 3)):
        ended = native.step(actions)[2]
        gathered.step(actions)
        values = sg.action_values(native)
        assert np.array_equal(values, sg.action_values(gathered))
        assert not values[ended].any()
    assert len(pickle.dumps(native)) < 200_000


class Corridor(Process):
    """Action 0 waits for nothing, 1 steps right for -1 with chance 1/2, and 2 gives up for -5."""

    actions, cyclic, low, high = 3, True, np.zeros(1), np.ones(1)

    def __init__(self, waiting):
        self.rewards = np.array([waiting, -1, -5.0])

    def starts(self):
        return np.zeros((1, 1), dtype=int), np.ones(1)

    def chances(self, states, actions):
        return np.full((len(states), 2), 0.5)

    def advance(self, states, actions, outcomes):
        after = states + ((actions == 1) & (outcomes == 1))[:, None]
        return after, self.rewards[actions], (after[:, 0] == 3) | (actions == 2)

    def observe(self, states):
        return states / 3


def test_cycles_are_solved_among_the_policies_that_end():
    values = ListedValues(Corridor(0.0), 1).at(np.arange(3)[:, None])
    assert values == pytest.approx(np.array([[-5, -5.5, -5], [-4, -4, -5], [-2, -2, -5]]))
    with pytest.raises(sg.InvalidModel, match="may never end"):
        ListedValues(Corridor(1.0), 1)


def test_what_has_no_action_values_says_why(monkeypatch):
    import pettingzoo

    with pytest.raises(gym.error.ResetNeeded):
        sg.action_values(make("Hazing"))
    with pytest.raises(sg.InvalidModel, match="one seat"):
        sg.action_values(pettingzoo.make("parallel", "solvedgym/MABC-v0"))
    env = make("BernoulliBandit", **sg.bandits.random_priors(20, seed=0) | {"budget": 50})
    env.reset()
    monkeypatch.setattr(sg.limits, "memory", 2**23)
    with pytest.raises(sg.TooLarge, match="Action values"):
        sg.action_values(env)


LARGE_WAYS = [
    (
        "BernoulliBandit",
        {"priors": [(1, 1), (2, 1), (1, 1)], "budget": 5},
        lambda m: bandits._PosteriorTables(m.process(), m),
    ),
    (
        "BernoulliBandit",
        {"priors": [(1, 1), (2, 1)], "budget": 3},
        lambda m: bandits.PosteriorValues(m, m),
    ),
    ("BudgetedBandit", {}, lambda m: bandits._JointNodeValues(m.process(), m)),
    ("StochasticKnapsack", {"jobs": JOBS, "budget": 30}, lambda m: bandits._JointNodeValues(m.process(), m)),
    ("Fairness", sg.fairness.random_table(4, 3) | {"horizon": 6}, fairness._Lattice),
    ("Fairness", sg.fairness.irrational() | {"horizon": 7, "relative": True}, fairness._Lattice),
    ("Fairness", sg.fairness.random_table(4, 3) | {"horizon": 6}, lambda m: fairness._Searched(m, 9)),
    *(("Hazing", sg.restart.random_game(8, seed=seed), restart._HazingValues) for seed in range(4)),
    (
        "GraphStopping",
        {"edges": EDGES, "stopping": {2: "1/3", 6: "1/3", 11: "1/3"}},
        lambda m: stopping._WalkValues(m, 3),
    ),
    *(
        (
            "AdversarialStopping",
            sg.stopping.random_graph(7, seed=seed) | {"mean_time": mean},
            lambda m: CompletionValues(m, 9),
        )
        for seed, mean in enumerate([0, 2, "7/2", 20, 1000])
    ),
]


@pytest.mark.parametrize(("name", "keywords", "build"), LARGE_WAYS)
def test_the_ways_for_large_instances_agree_with_listing(name, keywords, build):
    model = sg.make_model(name, **keywords)
    process, values = model.process(), build(model)
    states = np.concatenate([each for each, _ in stepwise_play(process, UniformPolicy(process.actions))])
    expected = ListedValues(process, 9).at(states)
    assert values.at(states) == pytest.approx(expected, abs=1e-11)
    assert values.of_one(process.single(states[-1])) == pytest.approx(expected[-1], abs=1e-11)


def test_toy_text_counts_the_steps_that_are_left():
    env = gym.make("FrozenLake-v1", is_slippery=False, max_episode_steps=7)
    env.reset(seed=0)
    assert sg.action_values(env).tolist() == [1, 1, 1, 1]
    env.step(0)  # into the wall, which leaves just the six steps to the goal
    assert sg.action_values(env).tolist() == [0, 1, 1, 0]
    assert sg.explain(env, lambda state: 0).by_step[:3].tolist() == [0, 1, 0]
