"""Agents and wrappers that pass a trial, and whose listed value would still not be what they earn."""

import functools
import random

import gymnasium as gym
import numpy as np
import pytest

import solvedgym as sg


@pytest.fixture
def env(monkeypatch):
    """Arm 0 hardly ever wins, so play does not show what an agent does after that."""
    monkeypatch.setattr("solvedgym.evaluation.scoring.DEFAULT_EPISODES", 20)
    monkeypatch.setattr("solvedgym.evaluation.checking.examination._THOROUGH", (16, 100, 200))
    return gym.make("solvedgym/BernoulliBandit-v0", priors=[(1, 10**6), (10**6, 1)], budget=3)


def switch(wins, observation):
    """To arm 1, if the episode's own observations showed a first win. Out of order it never switches."""
    if observation[0] == 1:
        wins.clear()
    wins.append(bool(observation[3]))
    return int(wins == [False, True, True])


class Slotted:
    __slots__ = ("wins",)

    def __init__(self):
        self.wins = []

    def __call__(self, observation):
        return switch(self.wins, observation)


class Notes(list):
    __init__, __call__ = Slotted.__init__, Slotted.__call__


def in_an_array():
    cells = np.empty(1, object)
    cells[0] = []
    return lambda observation: switch(cells[0], observation)


@pytest.mark.parametrize("make", [lambda: functools.partial(switch, []), Slotted, Notes, in_an_array])
def test_a_memory_that_only_histories_in_order_show_is_found_wherever_it_is_kept(env, make):
    score = sg.evaluate(env, make(), seed=0)
    assert not score.exact
    assert "remembers" in score.reason


def test_an_agent_that_only_logs_stays_exact_and_its_table_is_kept_whole(env):
    calls = {"first": 0, "later": 0}

    def agent(observation):
        calls["first" if observation[0] == 1 else "later"] += 1
        return 1

    score = sg.evaluate(env, agent)
    assert (score.exact, score.value) == (True, pytest.approx(3 * 10**6 / (10**6 + 1)))
    assert list(calls) == ["first", "later"]


def test_a_policy_that_begins_to_remember_late_is_sampled(env):
    class Late(sg.Policy):
        def decide(self, observations, masks, memory, rng):
            lucky = observations[:, 3:4] > 0
            return np.eye(3)[[np.shape(memory)[1]] * len(masks)], lucky if lucky.any() else memory

    assert "remembers" in sg.evaluate(env, Late(), seed=0).reason


SYSTEM = random.SystemRandom()  # it has no state that could show a draw


class Noisy(gym.ObservationWrapper):
    def observation(self, observation):
        return observation + SYSTEM.random()


class Fickle(gym.Wrapper):
    def action_masks(self):
        return np.array([True, SYSTEM.random() < 0.5, SYSTEM.random() < 0.5])


@pytest.mark.parametrize("wrap", [Noisy, Fickle])
def test_a_wrapper_that_draws_unseen_is_played(env, wrap):
    policy = sg.Policy.from_logits(lambda seen: np.zeros((len(seen), 3)), masked=True)
    score = sg.evaluate(wrap(env), policy, seed=0)
    assert not score.exact
    assert score.reason.startswith("A wrapper")


def test_a_known_wrapper_whose_step_was_replaced_is_not_trusted(env):
    wrapped = gym.wrappers.TransformReward(env, abs)
    wrapped.step = lambda action: env.step(1)
    assert sg.evaluate(wrapped, lambda seen: 0, seed=0).value == pytest.approx(3, abs=1e-4)
