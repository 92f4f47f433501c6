"""REINFORCE, written by hand in PyTorch on a vector environment, and scored exactly."""

import argparse

import gymnasium as gym
import numpy as np
import torch

import solvedgym as sg

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--steps", type=int, default=1_000_000)
steps = parser.parse_args().steps

EPISODES, PULLS = 512, 10  # every episode takes all its pulls, so the batch ends together
envs = gym.make_vec("solvedgym/BernoulliBandit-v0", EPISODES, budget=PULLS, autoreset_mode="SameStep")

torch.manual_seed(0)
features, actions = envs.single_observation_space.shape[0], envs.single_action_space.n
network = torch.nn.Sequential(torch.nn.Linear(features, 64), torch.nn.Tanh(), torch.nn.Linear(64, actions))
optimiser = torch.optim.Adam(network.parameters(), lr=1e-2)

observations, _ = envs.reset(seed=0)
for _ in range(0, steps, EPISODES * PULLS):
    log_chances, rewards = [], []
    for _ in range(PULLS):
        choice = torch.distributions.Categorical(logits=network(torch.tensor(observations)))
        chosen = choice.sample()
        observations, reward, _, _, _ = envs.step(chosen.numpy())
        log_chances.append(choice.log_prob(chosen))
        rewards.append(reward)
    to_go = torch.tensor(np.array(rewards)).flip(0).cumsum(0).flip(0)
    advantages = to_go - to_go.mean(dim=1, keepdim=True)
    optimiser.zero_grad()
    (-(torch.stack(log_chances) * advantages).mean()).backward()
    optimiser.step()

print(f"Random play has regret {sg.evaluate(envs, 'random').regret:.4f}.")
print(sg.evaluate(envs, sg.Policy.from_logits(network)))
