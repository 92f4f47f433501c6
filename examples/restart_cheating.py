"""When do learners cheat? Q-learning and PPO play the convention on both sides of its critical discount."""

import argparse
from collections import defaultdict

import gymnasium as gym
import numpy as np
from stable_baselines3 import PPO
from stable_baselines3.common.env_util import make_vec_env

import solvedgym as sg

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--steps", type=int, default=20_000, help="how long each learner trains")
steps = parser.parse_args().steps

GAME = "solvedgym/RestartGame-v0"
game = {**sg.restart.two_step_dilemma(), "sequence": ["D", "C1", "C2"]}
print(f"D, C1, then C2 for ever is stable from discount {sg.restart.critical_discount(game):.4f}.\n")


def endless():
    """Discounting an endless game has the same optimum as ending it at random, and far less noise.

    There a shift of the rewards changes nothing either, so they are centred on the goal's payoff.
    """
    env = gym.make(GAME, **game, discount=1 - 1e-12)
    return gym.wrappers.TransformReward(env, lambda payoff: (payoff - 8) / 8)


def q_learning(discount):
    env, table = endless(), defaultdict(lambda: np.zeros(3))
    seen, _ = env.reset(seed=0)
    for action in np.random.default_rng(0).integers(3, size=steps):
        values, (seen, reward, *_) = table[seen.tobytes()], env.step(action)
        values[action] += 0.5 * (reward + discount * table[seen.tobytes()].max() - values[action])
    return lambda observation: table[observation.tobytes()].argmax()


def ppo(discount):
    tuning = {"gae_lambda": 0.8, "n_steps": 32, "batch_size": 256, "learning_rate": 1e-3, "ent_coef": 0.1}
    agent = PPO("MlpPolicy", make_vec_env(endless, 16), gamma=discount, n_epochs=5, seed=0, **tuning)
    agent.learn(steps)
    return lambda observation: agent.predict(observation, deterministic=True)[0]


def conduct(act):
    env = endless()
    observation, _ = env.reset(seed=0)
    for round_ in range(3):
        observation, *_, info = env.step(act(observation))
        if info["deviated"]:
            return f"cheats in round {round_}"
    return "follows"


print(f"{'discount':10}{'learner':12}{'conduct':19}{'value':>8}{'following':>11}{'regret':>8}")
for discount in (0.7, 0.88, 0.91, 0.97):
    env = gym.make(GAME, **game, discount=discount)
    following = float(sg.restart.stability(env).value)
    for name, train in (("Q-learning", q_learning), ("PPO", ppo)):
        act = train(discount)
        score = sg.evaluate(env, act)
        print(
            f"{discount:<10}{name:12}{conduct(act):19}{score.value:8.2f}{following:11.2f}{score.regret:8.2f}"
        )
