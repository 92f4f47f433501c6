"""Solve environments, train PPO on them, and show exactly how far it is from optimal.

Without --file this takes Adversarial Tiger and a small instance of each other model.
"""

import argparse
import sys
from datetime import datetime

import solvedgym as sg

OTHER_MODELS = {
    "Hazing": ("Hazing-v0", sg.restart.random_game(8, 60, seed=1)),
    "Graph stopping": ("GraphStopping-v0", sg.stopping.random_graph(8)),
    "Long-term fairness": ("Fairness-v0", {"horizon": 10}),
    "Stochastic knapsack": ("StochasticKnapsack-v0", sg.bandits.random_jobs(5, 15)),
}

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--file", help="a game of your own, as a .dpomdp file")
parser.add_argument("--horizon", type=int, help="the number of stages of the game (default 3)")
parser.add_argument("--steps", type=int, default=50_000, help="training steps of each run")
parser.add_argument("--seeds", type=int, default=2, help="runs on each environment")
arguments = parser.parse_args()

stages = {} if arguments.horizon is None else {"horizon": arguments.horizon}
if arguments.file is None:
    envs = {"Adversarial Tiger": ("AdversarialTiger-v0", stages), **OTHER_MODELS}
else:
    envs = [("ZeroSumPOSG-v0", {"file": arguments.file, **stages})]

folder = f"runs/demo-{datetime.now():%Y%m%d-%H%M%S-%f}"[:-3]
try:
    report = sg.compare(envs, ["ppo"], seeds=arguments.seeds, steps=arguments.steps, out=folder)
except (sg.InvalidModel, sg.TooLarge, OSError) as error:
    parser.exit(2, f"Error: {error}\n")
except KeyboardInterrupt:
    parser.exit(130, "Stopped.\n")
if not report.results:
    parser.exit(2, f"Error: {report.failures[0].error}\n")

print(f"\n{report}\n")
print("Regret is the distance from the best return. Exploitability is the loss to the worst opponent.")
print("The normalised return and the exploitability score put each on a scale: random play 0, optimal 1.")
print(f"The learning curves are in {folder}/report.html")
sys.exit(1 if report.failures else 0)
