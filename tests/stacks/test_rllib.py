"""RLlib in one process. No Ray cluster starts, since one would listen on ports and look up cloud metadata."""

import os

os.environ.update(
    RAY_ENABLE_AUTO_CONNECT="0", RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER="0", RAY_USAGE_STATS_ENABLED="0"
)

import gymnasium as gym
import pytest
import ray
import torch
from ray.rllib.algorithms.ppo import PPOConfig
from ray.rllib.connectors.env_to_module import MeanStdFilter
from ray.rllib.core.rl_module.default_model_config import DefaultModelConfig

import solvedgym as sg

BANDIT = {"priors": [(9, 1), (1, 9)], "budget": 4}


@pytest.fixture(autouse=True)
def _without_an_object_store(monkeypatch):
    monkeypatch.setattr(ray, "put", lambda value: value)  # only remote workers would read it


def config():
    local = PPOConfig().env_runners(num_env_runners=0)
    return local.environment("solvedgym/BernoulliBandit-v0", env_config=BANDIT)


def episodes(algorithm, explore=True):
    return algorithm.env_runner.sample(num_episodes=300, explore=explore)


def test_the_recipe(recipe, earns):
    ran = recipe("RLlib")
    earns(ran["score"], [each.get_return() for each in episodes(ran["algorithm"])])
    first_seat = [each.agent_episodes["player_0"].get_return() for each in episodes(ran["pair"])]
    earns(ran["game_score"], first_seat, "player_0")
    modules = {agent: ran["pair"].get_module(agent) for agent in ("player_0", "player_1")}
    assert sg.evaluate(ran["make_game"](), modules).values == ran["game_score"].values


@pytest.mark.parametrize("recurrent", [False, True])
def test_modules_with_and_without_exploration(recurrent, earns):
    model = DefaultModelConfig(fcnet_hiddens=[8], use_lstm=recurrent, lstm_cell_size=4)
    algorithm, env = config().rl_module(model_config=model).build_algo(), gym.make(config().env, **BANDIT)
    for weights in algorithm.get_module().parameters():
        torch.nn.init.normal_(weights)
    for explore in (True, False):
        score = sg.evaluate(env, algorithm.get_module(), deterministic=not explore)
        earns(score, [each.get_return() for each in episodes(algorithm, explore)])


def test_connectors_are_not_skipped():
    algorithm = config().env_runners(env_to_module_connector=lambda *_, **__: MeanStdFilter()).build_algo()
    with pytest.raises(sg.InvalidModel, match="connectors"):
        sg.evaluate(gym.make(config().env, **BANDIT), algorithm)
