"""RecurrentPPO learns to explore Bernoulli arms from memory. Plot its regret beside the baselines'."""

import argparse

import gymnasium as gym
from matplotlib.figure import Figure
from sb3_contrib import RecurrentPPO

import solvedgym as sg
from solvedgym.sb3 import RegretCallback, make_vec_env

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--arms", type=int, default=5)
parser.add_argument("--pulls", type=int, default=10)
parser.add_argument("--steps", type=int, default=150_000, help="training steps")
parser.add_argument("--out", default="bandits_recurrent.png", help="where the plot goes")
options = parser.parse_args()

priors = [(1, 1)] * options.arms
env = gym.make(
    "solvedgym/BernoulliBandit-v0", priors=priors, budget=options.pulls, observe="last", idle=False
)
best = sg.solve(env)
print(f"The optimum is between {best.lower:.3f} and {best.upper:.3f}")

agent = RecurrentPPO(
    "MlpLstmPolicy",
    make_vec_env(env, n_envs=50, seed=0),
    learning_rate=3e-3,
    n_steps=options.pulls,  # whole episodes
    batch_size=25 * options.pulls,
    n_epochs=4,
    gamma=1.0,
    gae_lambda=0.3,
    ent_coef=0.01,
    policy_kwargs={"lstm_hidden_size": 32, "net_arch": [64]},
    seed=0,
)
callback = RegretCallback(every=max(1, options.steps // 15), episodes=4000, seed=0)
agent.learn(options.steps, callback)
steps, scores = zip(*callback.history, strict=True)
baselines = {name: sg.evaluate(env, name, seed=0) for name in ("ucb", "thompson", "bayes-ucb")}

axes = Figure(layout="constrained").add_subplot()
regrets, errors = [each.regret for each in scores], [2 * each.stderr for each in scores]
axes.errorbar(steps, regrets, errors, label="RecurrentPPO, ± 2 standard errors")
for number, (name, score) in enumerate(baselines.items(), 1):
    axes.axhline(score.regret, color=f"C{number}", linestyle="--", label=name)
# Regret is measured from the upper bound, so the best policy's lies between 0 and the gap.
axes.axhspan(0, best.gap, facecolor="0.85", edgecolor="black", label="bounds on the optimum")
axes.set(xlabel="training steps", ylabel="regret", title=f"{options.arms} arms, {options.pulls} pulls")
axes.set_ylim(bottom=-0.03 * axes.get_ylim()[1])
axes.legend()
axes.figure.savefig(options.out)

print(f"The plot is in {options.out}")
for name, score in {**baselines, "RecurrentPPO": scores[-1]}.items():
    how = "exact" if score.exact else f"sampled, ± {score.stderr:.2f}"
    print(f"  {name:<13} earns {score.value:6.3f}, regret {score.regret:6.3f} ({how})")
