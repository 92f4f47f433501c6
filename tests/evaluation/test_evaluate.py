"""`sg.solve` and `sg.evaluate` with every kind of policy and wrapper."""

import dataclasses
import json
import random

import gymnasium as gym
import numpy as np
import pytest
from gymnasium import wrappers

import solvedgym as sg

TIGER = "solvedgym/AdversarialTiger-v0"


def rollouts(name, agent, deterministic, masked=False, count=6000):
    """Mean and standard error of the agent's own `predict` in the real environment."""
    envs = gym.make_vec(name, count)
    observations, returns = envs.reset(seed=0)[0], np.zeros(count)
    running, state = np.ones(count, dtype=bool), None
    while running.any():
        masks = {"action_masks": envs.action_masks()} if masked else {}
        actions, state = agent.predict(observations, state, deterministic=deterministic, **masks)
        observations, rewards, ended, _, _ = envs.step(actions)
        returns += rewards * running
        running &= ~ended
    return returns.mean(), returns.std() / np.sqrt(count)


def sharpened(library, algorithm, env):
    """An agent whose random network has strong, varied preferences."""
    torch = pytest.importorskip("torch")
    kind = "MlpLstmPolicy" if algorithm == "RecurrentPPO" else "MlpPolicy"
    small = {"lstm_hidden_size": 8, "n_lstm_layers": 2} if algorithm == "RecurrentPPO" else {}
    agent = getattr(pytest.importorskip(library), algorithm)(kind, env, seed=0, policy_kwargs=small)
    for weights in agent.policy.parameters():
        torch.nn.init.normal_(weights, std=0.9 if algorithm == "RecurrentPPO" else 0.3)
    return agent


@pytest.mark.parametrize("deterministic", [False, True])
@pytest.mark.parametrize("name", [TIGER, "solvedgym/StochasticKnapsack-v0"])
@pytest.mark.parametrize(
    ("library", "algorithm"),
    [("stable_baselines3", each) for each in ("PPO", "A2C", "DQN")]
    + [("sb3_contrib", each) for each in ("MaskablePPO", "RecurrentPPO")],
)
def test_networks_are_scored_as_they_play(library, algorithm, name, deterministic):
    env = gym.make(name)
    agent = sharpened(library, algorithm, env)
    score = sg.evaluate(env, agent, deterministic=deterministic, seed=0)
    assert score.exact or (algorithm == "RecurrentPPO" and name != TIGER)
    mean, stderr = rollouts(name, agent, deterministic or algorithm == "DQN", algorithm == "MaskablePPO")
    assert abs(mean - score.value) <= 4 * np.hypot(stderr, score.stderr) + 1e-9


@pytest.mark.parametrize("module", ["stable_baselines3.common", "sb3_contrib.common.maskable"])
def test_evaluate_policy_accepts_a_planner(module):
    evaluate_policy = pytest.importorskip(f"{module}.evaluation").evaluate_policy
    env = gym.make("solvedgym/MatchingPennies-v0", opponent=lambda seen: 1)
    policy = sg.solve(env, "lp").policy
    policy.seed(0)
    mean, spread = evaluate_policy(policy, env, n_eval_episodes=400, deterministic=True, warn=False)
    assert spread > 0  # it keeps mixing
    assert abs(mean - 0.4) <= 4 * spread / 20


def test_an_agent_for_another_environment_is_refused():
    agent = sharpened("stable_baselines3", "PPO", gym.make(TIGER, horizon=2))
    with pytest.raises(sg.InvalidModel, match=r"observations of shape \(11,\)"):
        sg.evaluate(gym.make(TIGER), agent)
    with pytest.raises(sg.InvalidModel, match="this seat has 2 actions"):
        sg.evaluate(gym.make(TIGER, horizon=2, player=1), agent)


def test_a_torch_module_must_be_wrapped():
    torch = pytest.importorskip("torch")
    network = torch.nn.Linear(16, 3)
    with pytest.raises(sg.InvalidModel, match="Wrap it"):
        sg.evaluate(gym.make(TIGER), network)
    assert sg.evaluate(gym.make(TIGER), lambda seen: network(torch.as_tensor(seen)).argmax()).exact


def test_a_function_is_scored_exactly():
    score = sg.evaluate(gym.make(TIGER), lambda observation: np.int64(0))
    assert (score.exact, score.stderr, score.episodes) == (True, 0, 0)
    assert score.value == pytest.approx(-3)


@pytest.mark.parametrize(
    "function",
    [
        lambda seen, rng=np.random.default_rng(0): rng.integers(3),  # noqa: B008
        lambda seen: 2 * (random.random() < 1e-9),
    ],
)
@pytest.mark.usefixtures("brief_exploiter")
def test_a_function_that_draws_is_sampled_and_says_so(function):
    score = sg.evaluate(gym.make(TIGER, horizon=1), function)
    assert not score.exact
    assert score.episodes > 0


class Drawing(sg.Policy):
    def __init__(self, actions):
        self.rows, self.rng = np.eye(actions), np.random.default_rng(0)

    def probabilities(self, observations):
        return self.rng.choice(self.rows, len(observations))


@pytest.mark.parametrize("name", [TIGER, "solvedgym/BernoulliBandit-v0"])
@pytest.mark.usefixtures("brief_exploiter")
def test_a_policy_that_draws_without_saying_so_is_sampled(name, monkeypatch):
    monkeypatch.setattr("solvedgym.evaluation.scoring.DEFAULT_EPISODES", 20)
    env = gym.make(name)
    score = sg.evaluate(env, Drawing(env.action_space.n))
    assert not score.exact
    assert score.exploitability is None


def test_a_score_is_plain_data():
    score = sg.evaluate(gym.make(TIGER), "random")
    assert {score} == {sg.Score(**json.loads(json.dumps(dataclasses.asdict(score))))}


def test_sampling_follows_its_seed_and_leaves_the_environment_alone():
    env = gym.make(TIGER)
    env.reset(seed=0)
    before = env.unwrapped.get_state(), env.unwrapped.np_random.bit_generator.state
    scores = [sg.evaluate(env, "random", episodes=50, seed=seed) for seed in (0, 0, 1)]
    sg.evaluate(wrappers.TransformObservation(env, np.negative, None), lambda seen: 0)
    assert scores[0] == scores[1] != scores[2]
    assert before == (env.unwrapped.get_state(), env.unwrapped.np_random.bit_generator.state)


def heed(observation):
    return 2 * int(observation[5] > 0)


def test_observation_wrappers_are_honoured_in_order():
    env = gym.make(TIGER)
    inner = wrappers.TransformObservation(wrappers.RecordEpisodeStatistics(env), lambda seen: seen + 1, None)
    wrapped = wrappers.TransformObservation(inner, lambda seen: seen * -2, None)
    expected = sg.evaluate(env, heed)
    assert sg.evaluate(wrapped, lambda seen: heed(seen / -2 - 1)) == expected != sg.evaluate(wrapped, heed)
    assert sg.solve(wrapped).value == sg.solve(env).value
    with pytest.raises(sg.InvalidModel, match="plain observation"):
        sg.evaluate(wrapped, sg.solve(env))


def test_vector_environments_are_seen_through():
    expected = sg.evaluate(gym.make(TIGER), heed)
    for mode in ("vector_entry_point", "sync"):
        assert sg.evaluate(gym.make_vec(TIGER, 2, mode), heed) == expected
    assert sg.evaluate(wrappers.vector.NormalizeReward(gym.make_vec(TIGER, 2)), heed) == expected


def test_a_batch_of_unlike_environments_is_refused():
    def beside(other):
        return gym.vector.SyncVectorEnv([lambda: gym.make(TIGER), lambda: other])

    with pytest.raises(sg.InvalidModel, match="different wrappers"):
        sg.evaluate(beside(wrappers.TransformObservation(gym.make(TIGER), abs, None)), heed)
    with pytest.raises(sg.InvalidModel, match="different problems"):
        sg.solve(beside(gym.make(TIGER, discount=0.5)))
    assert sg.evaluate(beside(wrappers.RecordEpisodeStatistics(gym.make(TIGER))), heed).exact


def test_stable_baselines_wrappers_are_seen_through():
    stacks = pytest.importorskip("stable_baselines3.common.vec_env")
    envs = pytest.importorskip("stable_baselines3.common.env_util").make_vec_env(TIGER, 2)
    expected = sg.evaluate(gym.make(TIGER), heed)
    assert sg.evaluate(envs, heed) == expected
    assert sg.solve(envs).value == pytest.approx(-2.24)
    normalised = stacks.VecNormalize(envs)
    normalised.obs_rms.mean += 2
    assert sg.evaluate(normalised, lambda seen: heed(seen + 1.5)) == expected
    assert normalised.training
    assert (normalised.obs_rms.mean == 2).all()


class Broken(sg.Policy):
    def __init__(self, row):
        self.row = row

    def probabilities(self, observations):
        return np.tile(self.row, (len(observations), 1))


@pytest.mark.parametrize(
    ("policy", "message"),
    [
        (Broken([0.5, 0.5]), "probabilities of shape"),
        (Broken([0.5, 0.4, 0]), "sum to 1"),
        (Broken([np.nan, 1, 0]), "sum to 1"),
        (Broken(["a", "b", "c"]), "must be a NumPy array"),
        (Broken([-1, 1, 1]), "non-negative"),
        (lambda seen: 3, "integer from 0 to 2, not 3"),
        (lambda seen: 0.5, "integer from 0 to 2"),
        (None, "A policy must be"),
        (Broken, "an instance of Broken"),
        ({"player_0": "random"}, "pettingzoo.make"),
    ],
)
def test_a_bad_policy_is_named(policy, message):
    with pytest.raises(sg.InvalidModel, match=message):
        sg.evaluate(gym.make(TIGER), policy)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"planner": "crf"}, "Did you mean 'cfr'"),
        ({"gapp": 1}, "Did you mean 'gap'"),
        ({"gap": -1}, "gap must be at least 0"),
        ({"time_limit": "soon"}, "time_limit must be a finite number"),
        ({"time_limit": np.ones(2)}, "time_limit must be a number"),
        ({"model": 1}, "Unknown option"),
        ({"name": 1, "clock": 1}, "Unknown option"),
        ({"seed": 0.5}, "seed must be a whole number"),
        ({"progress": "yes"}, "progress must be True or False"),
    ],
)
def test_a_bad_option_is_named(arguments, message):
    with pytest.raises(sg.InvalidModel, match=message):
        sg.solve(gym.make(TIGER), **arguments)


def test_a_foreign_environment_is_refused():
    with pytest.raises(sg.InvalidModel, match="solvedgym/"):
        sg.solve(gym.make("CartPole-v1"))


@pytest.mark.parametrize("scale", [1e-200, 1e298])
def test_a_standard_error_scales_with_the_rewards(scale):
    def score(reward):
        env = gym.make("solvedgym/StochasticKnapsack-v0", jobs=[[(0.5, 1, reward), (0.5, 1, 0)]], budget=1)
        return sg.evaluate(env, lambda observation: 0, episodes=100, seed=0)

    assert score(scale).stderr / scale == pytest.approx(score(1).stderr)
