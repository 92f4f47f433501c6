"""The bandit planners against MaskablePPO on jobs, and against Thompson sampling on Bernoulli arms."""

import argparse

import gymnasium as gym
from sb3_contrib import MaskablePPO

import solvedgym as sg

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--steps", type=int, default=40_000, help="training steps of MaskablePPO")
steps = parser.parse_args().steps


def show(env, players):
    for name, player in players.items():
        score = sg.evaluate(env, player, deterministic=True, seed=0)
        how = "exact" if score.exact else f"sampled, ± {score.stderr:.2f}"
        print(f"  {name:<18} earns {score.value:6.3f}, regret {score.regret:6.3f} ({how})")


print("Five jobs that can be cancelled, and 15 time steps")
jobs = gym.make("solvedgym/StochasticKnapsack-v0", **sg.bandits.random_jobs(5, 15), interruption="cancel")
agent = MaskablePPO("MlpPolicy", jobs, gamma=1.0, n_steps=256, seed=0).learn(steps)
plans = {name: sg.solve(jobs, name) for name in ("exact", "index", "gittins", "greedy", "lp-sampling")}
show(jobs, {**plans, "MaskablePPO": agent, "random": "random"})

print("Three Bernoulli arms, and 12 pulls")
arms = gym.make("solvedgym/BernoulliBandit-v0", priors=[(1, 1)] * 3, budget=12)
plans = {name: sg.solve(arms, name) for name in ("exact", "index", "gittins", "greedy", "lp-priority")}
show(arms, {**plans, "Thompson sampling": "thompson"})
