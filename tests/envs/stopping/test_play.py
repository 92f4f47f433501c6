"""The environments and the game, and their scores."""

import copy
import pickle
from fractions import Fraction

import gymnasium as gym
import numpy as np
import pettingzoo
import pytest
from hypothesis import given

import solvedgym as sg
from solvedgym.models.stopping import outcomes
from tests.planners.stopping import brute
from tests.planners.stopping.support import fewer, kinds, means, seeds

KNOWN, ADVERSARIAL = "solvedgym/GraphStopping-v0", "solvedgym/AdversarialStopping-v0"


def play(env, actions):
    env.reset(seed=0)
    return [env.step(action)[1:3] for action in actions]


def play_game(game, choose):
    game.reset()
    returns = dict.fromkeys(game.possible_agents, 0.0)
    for agent in game.agent_iter():
        observation, reward, ended, _, _ = game.last()
        assert observation in game.observation_space(agent)
        returns[agent] += reward
        game.step(None if ended else choose(agent, observation))
    return returns


def test_stopping_at_time_t_pays_for_t_plus_one_edges():
    assert play(gym.make(KNOWN, stopping=2), [1, 0, 0]) == [(-3, False), (5, False), (-2, True)]


def test_the_lasso_is_paid_when_it_closes():
    assert play(gym.make(ADVERSARIAL, mean_time=10), [1, 1, 0]) == [(0, False), (0, False), (23, True)]


def test_an_action_past_the_last_edge_counts_on_from_the_first():
    env = gym.make(KNOWN, stopping=9)
    assert play(env, [1, 2, 2]) == play(env, [1, 0, 0])
    assert env.unwrapped.action_masks().tolist() == [True, True, False]


def test_a_dead_end_cannot_be_entered():
    env = gym.make(KNOWN, edges=[(0, 1, 100), (0, 0, 1)], stopping=0)
    assert play(env, [0]) == [(1, True)]
    assert sg.solve(env).value == 1


def test_a_small_graphs_observation_tells_every_two_walks_apart():
    walk = sg.make_model(ADVERSARIAL, **sg.stopping.random_graph(7, 3, seed=1)).process()
    routes = [walk.first_one(0.0)]
    for route in routes:
        routes += [] if route.closed else [walk.extended(route, action) for action in range(3)]
    assert len({walk.observe_one(route).tobytes() for route in routes}) == len(routes) > 100


def test_the_observation_tells_late_times_apart():
    walk = sg.make_model(KNOWN, stopping=10**12).process()
    times = [0, 1, 2, 5 * 10**11, 5 * 10**11 + 1, 10**12 - 1, 10**12]
    assert len({walk.observe_one((0, time)).tobytes() for time in times}) == len(times)


@pytest.mark.parametrize(
    ("name", "keywords"),
    [
        (KNOWN, {**sg.stopping.random_graph(300, 10), "stopping": {3: 0.5, 70: 0.4, 10**12: 0.1}}),
        (ADVERSARIAL, {**sg.stopping.random_ring(300, 2), "mean_time": "201/2"}),
        (ADVERSARIAL, sg.stopping.random_grid(8, 8)),
        (ADVERSARIAL, sg.stopping.random_graph(3, 255)),
    ],
)
def test_vector_equals_scalar_on_larger_graphs(name, keywords):
    native = gym.make_vec(name, 3, **keywords)
    scalar = gym.make_vec(name, 3, vectorization_mode="sync", **keywords)
    assert np.array_equal(native.reset(seed=1)[0], scalar.reset(seed=1)[0])
    ends = 0
    for actions in np.random.default_rng(0).integers(native.single_action_space.n, size=(250, 3)):
        ours, theirs = native.step(actions), scalar.step(actions)
        assert ours[0] in native.observation_space
        assert all(np.array_equal(ours[part], theirs[part]) for part in range(3))
        assert np.array_equal(ours[4]["action_mask"], theirs[4]["action_mask"])
        ends += ours[2].sum()
    assert ends


def test_a_large_graph_has_a_small_observation_and_is_played_optimally():
    graph = sg.stopping.random_ring(3000, 3)
    assert gym.make(KNOWN, **graph, stopping=10**12).observation_space.shape == (12 + 3 + 2 + 40,)
    env = gym.make(ADVERSARIAL, **graph, mean_time=700)
    assert env.observation_space.shape == (12 + 3 + 3 + 1,)
    solution, (observation, _), ended = sg.solve(env), env.reset(seed=0), False
    while not ended:
        observation, reward, ended, _, _ = env.step(solution.policy.predict(observation)[0])
    assert reward == float(solution.value) == sg.evaluate(env, solution).value
    assert pickle.loads(pickle.dumps(env)).unwrapped.get_state() == copy.deepcopy(env).unwrapped.get_state()
    random = sg.evaluate(env, "random", episodes=5, seed=0)
    assert (random.exact, random.regret > 0) == (False, True)


def test_too_many_walks_are_sampled(monkeypatch):
    env = gym.make(ADVERSARIAL, **sg.stopping.random_graph(8, 3))
    exact = sg.evaluate(env, "random")
    monkeypatch.setattr(outcomes, "_LISTED", 20)
    sampled = sg.evaluate(env, "random", seed=0)
    assert (exact.exact, sampled.exact) == (True, False)
    assert abs(sampled.value - exact.value) < 4 * sampled.stderr


@pytest.mark.parametrize("planner", ["max-plus", "stationary"])
def test_a_plan_for_a_trillion_steps_is_scored_without_playing_it(planner):
    env = gym.make(KNOWN, **sg.stopping.figure_1(5), stopping={7: 0.5, 10**12: 0.5})
    score = sg.evaluate(env, sg.solve(env, planner))
    assert (score.exact, score.value, score.regret) == (
        (True, 0, 0) if planner == "max-plus" else (True, -1, 1)
    )
    for stranger in ("random", lambda observation: 0):
        with pytest.raises(sg.TooLarge, match="last stopping time"):
            sg.evaluate(env, stranger)


def test_a_long_plan_is_scored_by_the_environments_own_weights():
    solution = sg.solve(gym.make(KNOWN, stopping={5: 0.5, 2000: 0.5}), "max-plus")
    doubled = gym.make(
        KNOWN, edges=[(*ends, 2 * weight) for *ends, weight in brute.G], stopping={5: 0.5, 2000: 0.5}
    )
    assert (
        sg.evaluate(doubled, solution).value
        == 2 * solution.value
        == sg.evaluate(doubled, sg.solve(doubled, "dp")).value
    )
    sampled = sg.evaluate(doubled, solution, episodes=500, seed=0)
    assert 0 < abs(sampled.value - 2 * solution.value) < 4 * sampled.stderr
    for other in (gym.make(KNOWN, stopping=10**9), gym.make(KNOWN, stopping=3), gym.make(ADVERSARIAL)):
        with pytest.raises(sg.InvalidModel, match="another graph, law or seat"):
            sg.evaluate(other, solution)


def test_the_robust_plan_earns_its_guarantee_under_a_known_law():
    robust = sg.solve(gym.make(ADVERSARIAL, mean_time=6))
    assert sg.evaluate(gym.make(KNOWN, stopping={0: 0.5, 12: 0.5}), robust).value == 13 >= robust.value


@fewer
@given(seeds, kinds, means)
def test_the_planned_stopper_holds_every_walk_to_its_value(seed, kind, mean):
    keywords = {"edges": brute.random_edges(seed, kind), "mean_time": mean}
    game, env = pettingzoo.make("aec", ADVERSARIAL, **keywords), gym.make(ADVERSARIAL, **keywords)
    solution = sg.solve(game)
    best = play_game(game, lambda agent, seen: solution.policies[agent].predict(seen)[0])
    assert best["walker"] == -best["stopper"] == float(brute.best_against_adversary(keywords["edges"], mean))

    actions = np.random.default_rng(seed).integers(env.action_space.n, size=9).tolist()
    moves, stopper = iter(actions), solution.policies["stopper"]
    any_walk = play_game(
        game, lambda agent, seen: next(moves) if agent == "walker" else stopper.predict(seen)[0]
    )
    assert any_walk["walker"] == sum(reward for reward, _ in play(env.unwrapped, actions))


@pytest.mark.parametrize(
    ("early", "late", "payoff"),
    [(1, 4, 0.5), (0, 3, 7 / 6), (0, 5, 4.5), (5, 4, 0.5), (0, 1, 4.5)],  # the last two are illegal
)
def test_the_stoppers_times_set_the_payoff(early, late, payoff):
    """The totals are -3, -4, -1, 2, 5, and the mean time is 5/2."""
    actions = iter([1, 1, 0, early, late])
    game = pettingzoo.make("aec", ADVERSARIAL, mean_time=Fraction(5, 2))
    assert play_game(game, lambda *_: next(actions)) == {"walker": payoff, "stopper": -payoff}


def test_the_game_goes_on_from_a_snapshot():
    game = pettingzoo.make("aec", ADVERSARIAL).unwrapped
    game.reset()
    for action in (1, 1, 0, 1):
        game.step(action)
    snapshot, payoffs = game.get_state(), []
    for _ in range(2):
        game.set_state(snapshot)
        assert game.infos["stopper"]["action_mask"].tolist() == [0, 0, 0, 0, 0, 1]
        game.step(5)
        payoffs.append(game.last()[1])
    assert payoffs == [11, 11]


def test_exploitability_of_each_seat():
    game = pettingzoo.make("aec", ADVERSARIAL, mean_time=6)
    solution = sg.solve(game)
    both = sg.evaluate(game, solution)
    assert (both.exact, both.exploitability, both.values) == (True, 0, {"walker": 11, "stopper": -11})

    def first(observation):
        return 0  # the walker takes 4 and then loops on 0; the stopper names time 0, and then never

    tempting = max((stem + cycle)[0] + 6 * sum(cycle) / len(cycle) for stem, cycle in brute.lassos(brute.G))
    walker, stopper = sg.evaluate(game, {"walker": first}), sg.evaluate(game, {"stopper": first})
    assert (walker.value, walker.regret, walker.exploitability) == (4, 7, 7)
    assert (stopper.value, stopper.regret, stopper.exploitability) == (-15, 4, tempting - 11)
    pair = sg.evaluate(game, first)
    assert (pair.value, pair.regret, pair.exploitability, pair.slack) == (
        4,
        tempting - 4,
        7 + tempting - 11,
        0,
    )


def test_exploitability_is_a_bound_where_the_walks_are_too_many(monkeypatch):
    game = pettingzoo.make("aec", ADVERSARIAL, **sg.stopping.random_graph(6, 2))
    exact = sg.evaluate(game, {"stopper": "random"})
    monkeypatch.setattr(outcomes, "_LISTED", 6)
    bounded = sg.evaluate(game, {"stopper": "random"}, seed=0, episodes=20)
    assert exact.slack == 0 < bounded.slack
    assert bounded.exploitability - bounded.slack <= exact.exploitability <= bounded.exploitability


def test_text_shows_the_walk_and_escapes_names():
    env = gym.make(
        ADVERSARIAL, edges=[("a\x1b[2J", "b", 2), ("b", "b", 0.5)], mean_time="3/2", render_mode="ansi"
    )
    play(env, [0, 0])
    assert env.render().splitlines() == [
        "At b after 2 moves",
        r"a\x1b[2J -(2)-> b -(0.5)-> b",
        "The last move repeats for ever.",
        "Stopped at 1 or 2, it is worth 2.75.",
    ]


@pytest.mark.parametrize(
    "keywords",
    [
        {"edges": [("$^", "$^", 1)], "mean_time": 10**30},
        {**sg.stopping.random_ring(500, 2), "mean_time": 100},
    ],
)
def test_odd_and_large_graphs_are_drawn(keywords):
    env = gym.make(ADVERSARIAL, **keywords, render_mode="rgb_array").unwrapped
    env.reset(seed=0)
    before = env.render()
    while not env.step(0)[2]:
        pass
    assert not np.array_equal(before, env.render())
