"""The VecEnv bridge, against Stable-Baselines3's own DummyVecEnv."""

import gymnasium as gym
import numpy as np
import pytest

import solvedgym as sg

pytest.importorskip("sb3_contrib")

from sb3_contrib.common.maskable.utils import get_action_masks, is_masking_supported
from stable_baselines3.common.evaluation import evaluate_policy
from stable_baselines3.common.monitor import Monitor
from stable_baselines3.common.vec_env import DummyVecEnv

from solvedgym.agents.bridge import Bridge
from solvedgym.sb3 import make_vec_env


@pytest.mark.parametrize(
    "name", ["Hazing-v0", "GraphStopping-v0", "Fairness-v0", "StochasticKnapsack-v0", "Recycling-v0"]
)
def test_it_equals_monitored_scalar_environments(name):
    ours = make_vec_env(name, 4, seed=7)
    theirs = DummyVecEnv([lambda: Monitor(gym.make(f"solvedgym/{name}"))] * 4)
    theirs.seed(7)
    np.testing.assert_array_equal(ours.reset(), theirs.reset())
    assert is_masking_supported(ours)
    rng, episodes = np.random.default_rng(0), 0
    for _ in range(40):
        np.testing.assert_array_equal(get_action_masks(ours), get_action_masks(theirs))
        actions = rng.integers(ours.action_space.n, size=4)
        (*got, infos), (*expected, wanted) = ours.step(actions), theirs.step(actions)
        np.testing.assert_equal(got, expected)
        for info, other in zip(infos, wanted, strict=True):
            assert info.pop("TimeLimit.truncated", False) == other.pop("TimeLimit.truncated")
            if "episode" in other:
                episode, monitored = info.pop("episode"), other.pop("episode")
                assert (episode["r"], episode["l"]) == (
                    pytest.approx(monitored["r"], abs=1e-6),
                    monitored["l"],
                )
                episodes += 1
            np.testing.assert_equal(info, other)
    assert episodes >= 4


def test_planning_and_scoring_take_it():
    batch = make_vec_env(gym.make("solvedgym/Hazing-v0"), 3)
    solution = sg.solve(batch)
    assert sg.evaluate(batch, solution).regret == 0
    assert evaluate_policy(solution.policy, batch, 6) == (-7, 0)


def test_it_renders_and_answers_for_single_environments():
    batch = make_vec_env("Hazing-v0", 2, render_mode="rgb_array")
    batch.reset()
    assert batch.render().ndim == 3
    assert batch.get_attr("action_space", 1) == [batch.action_space]
    assert len(batch.env_method("action_masks", indices=[1])) == 1


@pytest.mark.parametrize(
    ("attempt", "message"),
    [
        (lambda: Bridge(gym.make_vec("solvedgym/Hazing-v0", 2)), "SameStep"),
        (lambda: make_vec_env("FairnessVector-v0"), "one reward a step"),
        (lambda: make_vec_env(gym.make("solvedgym/MABC-v0"), horizon=2), "without wrappers or keywords"),
        (lambda: make_vec_env(gym.wrappers.FlattenObservation(gym.make("solvedgym/MABC-v0"))), "wrappers"),
        (lambda: make_vec_env("Hazing-v0").env_method("reset"), "only action_masks"),
    ],
)
def test_refusals(attempt, message):
    with pytest.raises(sg.InvalidModel, match=message):
        attempt()
