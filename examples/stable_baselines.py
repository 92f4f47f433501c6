"""Train MaskablePPO on a stochastic knapsack, and watch its exact regret fall."""

import argparse

import gymnasium as gym
from sb3_contrib import MaskablePPO

import solvedgym as sg
from solvedgym.sb3 import RegretCallback, make_vec_env

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--steps", type=int, default=40_000)
steps = parser.parse_args().steps

env = gym.make("solvedgym/StochasticKnapsack-v0", **sg.bandits.random_jobs(5, 15))
batch = make_vec_env(env, n_envs=32)
agent = MaskablePPO("MlpPolicy", batch, gamma=1.0, n_steps=16, batch_size=256, learning_rate=2e-3, seed=0)
agent.learn(steps, callback=RegretCallback(every=5_000, verbose=1))

print(f"The best possible return is {float(sg.solve(env).value):.6g}.")
print(sg.evaluate(env, agent))
