"""One rota, four ways: the planner, greedy play, a lottery and PPO, each scored exactly."""

import argparse

import gymnasium as gym
from stable_baselines3 import PPO
from stable_baselines3.common.env_util import make_vec_env

import solvedgym as sg

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--steps", type=int, default=50_000, help="how long PPO trains")
steps = parser.parse_args().steps

# Free hours that each way of covering a week leaves each doctor.
rewards = {
    "Ann on call": {"Ann": 0, "Bob": 12, "Cy": 9},
    "Bob on call": {"Ann": 10, "Bob": 0, "Cy": 9},
    "Cy on call": {"Ann": 10, "Bob": 12, "Cy": 2},
    "all share": {"Ann": 5, "Bob": 5, "Cy": 5},
}


def make():
    return gym.make("solvedgym/Fairness-v0", rewards=rewards, horizon=12)


env = make()
best = sg.solve(env)
for name, share in best.details["shares"].rows:
    print(f"{name}'s fair share is {float(share):.2f} hours a week")
print("The rota:", ", ".join(row[1] for row in best.details["rota"].rows))

agent = PPO(
    "MlpPolicy", make_vec_env(make, 8), gamma=1.0, n_steps=32, batch_size=128, learning_rate=1e-3, seed=0
)
players = {
    "planner": best,
    "greedy": sg.solve(env, "greedy"),
    "lottery": sg.solve(env, "lottery"),
    "PPO": agent.learn(steps),
    "random": "random",
}
print(f"\n{'':8}{'worst risk':>12}{'regret':>9}")
for name, player in players.items():
    score = sg.evaluate(env, player)
    print(f"{name:8}{score.value:12.2f}{score.regret:9.2f}")
