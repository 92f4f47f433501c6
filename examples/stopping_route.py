"""A courier's route must pay off whenever the shift is cut short: the planner against PPO.

Only the mean length of a shift is known. The airport pays best in the long run, but a shift that ends on
the way there is a loss; the market pays at once, and then dries up.
"""

import argparse

import gymnasium as gym
from stable_baselines3 import PPO

import solvedgym as sg

ROADS = [  # (from, to, fares less costs)
    ("depot", "market", 4),
    ("depot", "station", -1),
    ("depot", "motorway", -5),
    ("market", "old town", 1),
    ("market", "station", -3),
    ("old town", "market", -1),
    ("old town", "depot", -2),
    ("station", "campus", 3),
    ("station", "motorway", -4),
    ("campus", "harbour", 2),
    ("campus", "station", -1),
    ("harbour", "station", 1),
    ("harbour", "motorway", -3),
    ("motorway", "airport", -6),
    ("airport", "hotel", 5),
    ("hotel", "airport", 1),
]

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--steps", type=int, default=10_000, help="how long PPO trains")
steps = parser.parse_args().steps

for mean_time in (1, 8, 40):
    plan = sg.solve(gym.make("solvedgym/AdversarialStopping-v0", edges=ROADS, mean_time=mean_time))
    path, cycle = (", ".join(plan.details[part]) for part in ("path", "cycle"))
    print(f"Mean time {mean_time}: {path}, then round {cycle}, guarantees {plan.value}.")

env = gym.make("solvedgym/AdversarialStopping-v0", edges=ROADS, mean_time=8)
agent = PPO("MlpPolicy", env, gamma=1.0, n_steps=256, ent_coef=0.01, seed=0, device="cpu").learn(steps)

print("\nAt mean time 8:")
for name, player in (("planner", sg.solve(env)), ("PPO", agent), ("random", "random")):
    score = sg.evaluate(env, player)
    print(f"{name:>8} guarantees {score.value:6.2f}, with an exact regret of {score.regret:.2f}")
