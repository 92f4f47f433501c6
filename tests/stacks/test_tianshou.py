import gymnasium as gym
import numpy as np
import pettingzoo
import pytest
import torch
from tianshou.algorithm.modelfree.dqn import DiscreteQLearningPolicy
from tianshou.algorithm.modelfree.reinforce import DiscreteActorPolicy
from tianshou.algorithm.multiagent.marl import MultiAgentPolicy
from tianshou.data import Collector
from tianshou.env import DummyVectorEnv, PettingZooEnv, SubprocVectorEnv, VectorEnvNormObs
from tianshou.utils.net.common import Net

import solvedgym as sg

OPTIONS = {"equal_seats": True, "mask_in_observation": True}


def returns(policy, envs, episodes=400):
    envs.seed(0)
    collector = Collector(policy, envs, exploration_noise=True)
    return collector.collect(n_episode=episodes, reset_before_collect=True).returns


def bandit():
    return gym.make("solvedgym/BernoulliBandit-v0", priors=[(9, 1), (1, 9)], budget=4)


def net(features, actions):
    made = Net(state_shape=features, action_shape=actions)
    torch.nn.init.normal_(next(made.parameters()))
    return made


def test_the_recipe(recipe, earns):
    ran = recipe("Tianshou")
    earns(ran["score"], returns(ran["algorithm"], ran["envs"]))
    earns(ran["game_score"], returns(ran["pair"], ran["games"])[:, 0], "player_0")
    assert ran["game_score"].exploitability > 0


@pytest.mark.parametrize("modal", [False, True])
def test_an_actor_behind_running_statistics(modal, earns):
    envs = VectorEnvNormObs(DummyVectorEnv([bandit] * 4))
    policy = DiscreteActorPolicy(
        actor=net(9, 3), action_space=bandit().action_space, deterministic_eval=modal
    )
    returns(policy, envs, 20)
    count, score = envs.obs_rms.count, sg.evaluate(envs, policy)
    assert envs.obs_rms.count == count
    envs.update_obs_rms = False
    earns(score, returns(policy, envs))


def test_workers_are_scored_with_their_own_statistics():
    def make():
        return gym.wrappers.NormalizeObservation(bandit())

    policy = DiscreteQLearningPolicy(model=net(9, 3), action_space=bandit().action_space, eps_inference=0.3)
    scores = []
    for envs in (DummyVectorEnv([make] * 2), SubprocVectorEnv([make] * 2, context="fork")):
        try:
            envs.reset(seed=0)
            for action in (0, 1, 0):
                envs.step([action] * 2)
            scores.append(sg.evaluate(envs, policy))
        finally:
            envs.close()
    assert scores[0].exact
    assert scores[0].value == scores[1].value


@pytest.mark.parametrize("name", ["AdversarialStopping", "AdversarialTiger"])
def test_masked_q_learners_that_explore(name, earns):
    def make():
        return PettingZooEnv(pettingzoo.make("aec", f"solvedgym/{name}-v0", **OPTIONS))

    game = make()
    shape, space = game.observation_space["observation"].shape, game.action_space
    seats = {
        agent: DiscreteQLearningPolicy(model=net(shape, space.n), action_space=space, eps_inference=0.4)
        for agent in game.agents
    }
    score = sg.evaluate(game, pair := MultiAgentPolicy(seats))
    earns(score, returns(pair, DummyVectorEnv([make] * 4))[:, 0], game.agents[0])
    assert sg.evaluate(game, seats).values == score.values == sg.evaluate(game.env, pair).values


@pytest.mark.parametrize("name", ["AdversarialStopping", "AdversarialTiger", "RestartGame"])
def test_other_players_score_as_in_the_plain_game(name):
    plain = pettingzoo.make("aec", f"solvedgym/{name}-v0")
    game = PettingZooEnv(pettingzoo.make("aec", f"solvedgym/{name}-v0", **OPTIONS))
    observation, info = game.reset()
    assert np.array_equal(observation["mask"], info["action_mask"])
    for player in ("random", sg.solve(game)):
        assert sg.evaluate(game, player, seed=0).values == sg.evaluate(plain, player, seed=0).values


def test_a_function_is_given_tianshous_dict():
    game = PettingZooEnv(pettingzoo.make("aec", "solvedgym/AdversarialTiger-v0", **OPTIONS))
    score = sg.evaluate(game, lambda seen: np.flatnonzero(seen["mask"])[-1])
    plain = sg.evaluate(game.env.env, {"player_0": lambda _: 2, "player_1": lambda _: 1})
    assert (score.exact, score.values) == (True, plain.values)
