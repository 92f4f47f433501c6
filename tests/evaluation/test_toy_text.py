"""Gymnasium's own environments with a table P."""

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.envs.toy_text import FrozenLakeEnv

import solvedgym as sg
from solvedgym.evaluation.play.stand_ins import toy_text

TAXI = max(name for name in gym.registry if name.startswith("Taxi-"))
OPTIMA = {"FrozenLake-v1": 0.74419029, "FrozenLake8x8-v1": 0.91322015, TAXI: 7.93, "CliffWalking-v1": -13}


@pytest.mark.parametrize("name", OPTIMA)
def test_optima(name):
    env = gym.make(name)
    solution = sg.solve(env)
    assert solution.lower == solution.upper == pytest.approx(OPTIMA[name], abs=5e-9)
    score = sg.evaluate(env, solution.policy)
    assert score.exact
    assert score.value == pytest.approx(solution.value, abs=1e-12)


def test_the_time_limit_is_the_horizon():
    assert sg.solve(gym.make("CliffWalking-v1", max_episode_steps=5)).value == -5
    assert sg.solve(gym.make("FrozenLake-v1").unwrapped).value == pytest.approx(14 / 17)
    assert sg.solve(gym.make_vec("FrozenLake-v1", 2)).value == pytest.approx(OPTIMA["FrozenLake-v1"])


def test_a_solution_plays_the_real_environment():
    env = gym.make("FrozenLake-v1", desc=["SFH", "FFF", "HFG"], max_episode_steps=8)
    solution, returns = sg.solve(env), np.zeros(600)
    for episode in range(len(returns)):
        (observation, _), state, over = env.reset(seed=episode), None, False
        while not over:
            action, state = solution.policy.predict(observation, state)
            observation, returns[episode], terminated, truncated, _ = env.step(action)
            over = terminated or truncated
    assert abs(returns.mean() - solution.value) <= 4.5 * returns.std() / len(returns) ** 0.5
    assert solution.policy.predict(np.array([0, 1, 4]))[0].shape == (3,)


def test_agents_and_wrappers_see_integers_and_the_environment_is_left_as_it_was():
    env, table = gym.make("FrozenLake-v1"), dict(enumerate([0, 3, 3, 3, 0, 0, 0, 0, 3, 1, 0, 0, 0, 2, 1, 0]))
    values = np.zeros(16)
    for _ in range(100):
        values = [
            sum(p * (r + values[to] * (not end)) for p, to, r, end in env.unwrapped.P[s][table[s]])
            for s in table
        ]
    env.reset(seed=0)
    before = set(vars(env.unwrapped)), env.unwrapped.np_random.bit_generator.state
    for score in (
        sg.evaluate(env, table.__getitem__),
        sg.evaluate(gym.wrappers.FlattenObservation(env), lambda one_hot: table[one_hot.argmax()]),
    ):
        assert score.exact
        assert score.value == pytest.approx(values[0], abs=1e-12)
    peeking = sg.evaluate(env, lambda _: table[env.unwrapped.s], episodes=150, seed=0)
    assert abs(peeking.value - values[0]) <= 4.5 * peeking.stderr
    assert sg.action_values(env).max() == pytest.approx(OPTIMA["FrozenLake-v1"])
    assert sg.explain(env, table.__getitem__).by_step.sum() == pytest.approx(sg.solve(env).value - values[0])
    assert type(env.unwrapped) is FrozenLakeEnv
    assert (set(vars(env.unwrapped)), env.unwrapped.np_random.bit_generator.state) == before


class Faithful(FrozenLakeEnv):
    def step(self, action):
        return super().step(action)


class Taxed(FrozenLakeEnv):
    def step(self, action):
        state, reward, *rest = super().step(action)
        return state, reward - (state == 9), *rest


class Steady(FrozenLakeEnv):
    def step(self, action):
        _, self.s, reward, ended = self.P[self.s][action][1]
        return self.s, reward, ended, False, {}


class Truncating(FrozenLakeEnv):
    def step(self, action):
        state, reward, ended, _, info = super().step(action)
        return state, reward, ended, state == 4, info


class Masked(Faithful):
    def action_masks(self):
        return [1, 1, 1, 0]


class Displaced(FrozenLakeEnv):
    def reset(self, **keywords):
        super().reset(**keywords)
        self.s = int(self.np_random.integers(2))
        return self.s, {}


class Scattered(gym.Env):
    observation_space, action_space = gym.spaces.Discrete(2), gym.spaces.Discrete(1)

    def __init__(self):
        self.P = {state: {0: [(1.0, state, state, True)]} for state in (0, 1)}

    def reset(self, **keywords):
        return int(self.np_random.integers(2)), {}


def changed(env, **attributes):
    vars(env).update(attributes)
    return env


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (Truncating, "truncates episodes"),
        (Masked, "action masks"),
        (Displaced, "started in state 1"),
        (Scattered, "starts in several states"),
        (lambda: changed(FrozenLakeEnv(), step=Steady().step), "has been replaced"),
        (lambda: changed(FrozenLakeEnv(), action_space=gym.spaces.Discrete(4, start=1)), "numbered from 0"),
    ],
)
def test_each_way_of_departing_from_the_table_is_named(make, cause, monkeypatch):
    monkeypatch.setattr(toy_text, "_TRIAL_STEPS", 200)
    with pytest.raises(sg.InvalidModel, match=f"not the whole truth.*{cause}"):
        sg.solve(make())


def test_where_the_table_is_not_the_whole_truth_it_is_refused(monkeypatch):
    monkeypatch.setattr(toy_text, "_TRIAL_STEPS", 1000)
    assert sg.solve(Faithful()).value == pytest.approx(14 / 17)
    fickle = gym.make(TAXI, fickle_passenger=True)
    for env, cause in ((fickle, "fickle"), (Taxed(), "does not list"), (Steady(), "other chances")):
        with pytest.raises(sg.InvalidModel, match=f"not the whole truth.*{cause}"):
            sg.evaluate(env, "random")


def test_what_cannot_be_done_is_said_in_the_terms_of_the_table():
    with pytest.raises(sg.InvalidModel, match=r"state 0 ever terminates.*time limit"):
        sg.solve(gym.make("FrozenLake-v1", desc=["SF", "FF"]).unwrapped)
    with pytest.raises(sg.InvalidModel, match="cycle in P pays"):
        sg.solve(gym.make("FrozenLake-v1", reward_schedule=(1, 0, 1)).unwrapped)
    with pytest.raises(sg.InvalidModel, match=r"FrozenLake-v1 is not solvedgym's.*sg\.evaluate"):
        sg.compare(["FrozenLake-v1"])
