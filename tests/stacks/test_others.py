"""CleanRL's style, SuperSuit, the RL Baselines3 Zoo and Minari."""

import gymnasium as gym
import minari
import numpy as np
import pettingzoo
import pytest
import supersuit as ss
import torch
from stable_baselines3 import PPO
from stable_baselines3.common.evaluation import evaluate_policy

import solvedgym as sg


def seat_returns(envs, model, steps):
    """The first seat's returns, in Stable-Baselines3's loop over SuperSuit's batch."""
    observations, totals, found = envs.reset(), np.zeros(envs.num_envs), []
    for _ in range(steps):
        observations, rewards, ended, _ = envs.step(model.predict(observations)[0])
        totals += rewards
        found += list(totals[::2][ended[::2] != 0])
        totals[ended != 0] = 0
    return found


def test_the_cleanrl_recipe(recipe, earns):
    ran, found = recipe("A CleanRL-style script"), []
    observations, _ = ran["envs"].reset(seed=1)
    for _ in range(200):
        actions = torch.distributions.Categorical(logits=ran["actor"](torch.tensor(observations))).sample()
        observations, rewards, *_ = ran["envs"].step(actions.numpy())
        found.append(rewards)
    earns(ran["score"], np.reshape(found, (40, 5, -1)).sum(axis=1).ravel())


def test_the_supersuit_recipe(recipe, earns):
    ran = recipe("SuperSuit")
    earns(ran["score"], seat_returns(ran["envs"], ran["model"], 600), "player_0")
    on_game = sg.evaluate(ran["game"], ran["model"])
    assert (on_game.values, on_game.exploitability) == (ran["score"].values, ran["score"].exploitability)


@pytest.mark.parametrize(
    "wrap",
    [
        lambda game: ss.frame_stack_v2(ss.agent_indicator_v0(game), 2),
        lambda game: ss.frame_stack_v1(ss.dtype_v0(game, np.float64), 2),
    ],
)
def test_supersuits_wrappers(wrap, earns):
    game = pettingzoo.make("parallel", "solvedgym/AdversarialTiger-v0")
    game = wrap(ss.pad_action_space_v0(ss.pad_observations_v0(game)))
    envs = ss.concat_vec_envs_v1(ss.pettingzoo_env_to_vec_env_v1(game), 4, base_class="stable_baselines3")
    model = PPO("MlpPolicy", envs)
    torch.nn.init.normal_(model.policy.action_net.weight)
    earns(sg.evaluate(envs, model), seat_returns(envs, model, 450), "player_0")


def test_supersuit_around_one_agent(earns):
    env = ss.frame_stack_v1(gym.make("solvedgym/BernoulliBandit-v0", priors=[(9, 1), (1, 9)], budget=4), 3)
    model = PPO("MlpPolicy", env)
    torch.nn.init.normal_(model.policy.action_net.weight)
    score = sg.evaluate(ss.reward_lambda_v0(env, lambda reward: -reward), model)
    earns(
        score,
        evaluate_policy(model, model.get_env(), 400, deterministic=False, return_episode_rewards=True)[0],
    )


def test_the_zoo_recipe(recipe, earns):
    ran = recipe("RL Baselines3 Zoo")
    ran["envs"].training = False
    played = evaluate_policy(ran["model"], ran["envs"], 300, deterministic=False, return_episode_rewards=True)
    earns(ran["score"], played[0])


@pytest.mark.filterwarnings("ignore::UserWarning")  # Minari asks for an author and a link
class TestMinari:
    def test_the_recipe(self, recipe, earns):
        ran = recipe("Minari")
        earns(ran["score"], [episode.rewards.sum() for episode in ran["dataset"]])

    @pytest.mark.parametrize("name", [name for name in gym.registry if name.startswith("solvedgym/")])
    def test_every_id_is_collected_and_scoring_records_nothing(self, name):
        collector = minari.DataCollector(gym.make(name), record_infos=True)
        collector.reset(seed=0)
        collector.step(0)
        sg.evaluate(collector, lambda observation: 0)
        sg.evaluate(collector, lambda observation: 0, episodes=5)
        dataset = collector.create_dataset("one-step-v0")
        assert (dataset.total_episodes, dataset.total_steps) == (1, 1)
        assert dataset.recover_environment().spec.id == name

    def test_a_game_from_arrays_is_recovered(self):
        env = gym.make("solvedgym/ZeroSumPOSG-v0", **sg.posg.random_game(seed=3), mask_in_observation=True)
        collector = minari.DataCollector(env)
        collector.reset(seed=0)
        collector.step(0)
        again = collector.create_dataset("game-v0").recover_environment()
        assert again.observation_space == env.observation_space
        assert sg.solve(again).value == sg.solve(env).value
