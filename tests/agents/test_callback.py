"""Exact scores during somebody's own training run."""

import csv

import gymnasium as gym
import pytest

import solvedgym as sg

pytest.importorskip("stable_baselines3")

from stable_baselines3 import A2C
from stable_baselines3.common.logger import configure
from stable_baselines3.common.vec_env import VecFrameStack, VecNormalize

from solvedgym.sb3 import RegretCallback, make_vec_env

TIGER = "solvedgym/AdversarialTiger-v0"


def test_it_logs_exact_scores_up_to_the_last_update(tmp_path):
    env, callback = gym.make(TIGER), RegretCallback(every=20)
    agent = A2C("MlpPolicy", env, seed=0)
    agent.set_logger(configure(str(tmp_path), ["csv"]))
    agent.learn(50, callback)
    assert [steps for steps, _ in callback.history] == [0, 20, 40, 50]
    assert callback.history[-1][1] == sg.evaluate(env, agent)
    with (tmp_path / "progress.csv").open() as file:
        rows = list(csv.DictReader(file))
    for name in ("regret", "exploitability", "exploitability_floor"):
        assert [row[f"solved/{name}"] for row in rows] == [str(getattr(s, name)) for _, s in callback.history]


@pytest.mark.parametrize("episodes", [None, 10])
def test_training_goes_as_it_would_without_it(episodes):
    def trained(callback):
        env = VecNormalize(make_vec_env(TIGER, 4))
        return A2C("MlpPolicy", env, seed=0).learn(100, callback).policy.parameters_to_vector()

    assert (trained(RegretCallback(every=20, episodes=episodes)) == trained(None)).all()


def test_it_scores_through_normalised_observations():
    env, callback = VecNormalize(make_vec_env(TIGER, 4)), RegretCallback()
    agent = A2C("MlpPolicy", env, seed=0, learning_rate=0.01).learn(100, callback)
    raw = sg.evaluate(gym.make(TIGER), agent.policy)
    assert callback.history[-1][1] == sg.evaluate(env, agent) == sg.evaluate(gym.make(TIGER), agent) != raw
    second = VecNormalize(make_vec_env(TIGER, 1), training=False)
    for given in (gym.make(TIGER), second):
        agent.learn(0, other := RegretCallback(env=given), reset_num_timesteps=False)
        assert other.history[-1][1] == sg.evaluate(env, agent)
    assert not second.obs_rms.mean.any()


def test_shaped_rewards_do_not_show_in_the_score():
    plain = gym.make(TIGER)
    agent = A2C("MlpPolicy", gym.wrappers.TransformReward(plain, lambda reward: reward / 5), seed=0)
    agent.learn(5, callback := RegretCallback())
    assert callback.history[-1][1] == sg.evaluate(plain, agent)


def test_its_options_are_those_of_a_score_and_it_can_print(capsys):
    env, options = gym.make(TIGER), {"deterministic": True, "episodes": 30, "seed": 5}
    agent = A2C("MlpPolicy", env, seed=0).learn(0, callback := RegretCallback(verbose=1, **options))
    score = callback.history[-1][1]
    assert score == sg.evaluate(env, agent, **options) != sg.evaluate(env, agent, **options | {"seed": 0})
    assert f"regret {score.regret:.6g}" in capsys.readouterr().out


def test_a_models_own_normaliser_goes_with_it_into_real_play():
    class Unknown(gym.Wrapper):
        def step(self, action):
            return self.env.step(action)

    env = VecNormalize(make_vec_env(TIGER, 1))
    env.obs_rms.mean += 0.5
    agent = A2C("MlpPolicy", env, seed=0)
    agent.policy.action_net.weight.data *= 300
    score = sg.evaluate(Unknown(gym.make(TIGER)), agent)
    assert score.exact
    assert score.value == pytest.approx(sg.evaluate(env, agent).value)
    with pytest.raises(sg.InvalidModel, match="behind VecNormalize and then VecFrameStack"):
        sg.evaluate(gym.make(TIGER), A2C("MlpPolicy", VecFrameStack(env, 2)))
