"""Clone behaviour from datasets of three qualities, and score each clone exactly.

It needs the extras `offline` and `rl`. The datasets go to a temporary folder.
"""

import os
import tempfile

import gymnasium as gym
import minari
import numpy as np
import torch

import solvedgym as sg


def clone(dataset):
    """A network trained to predict the dataset's actions."""
    episodes = list(dataset)
    seen = torch.tensor(np.concatenate([episode.observations[:-1] for episode in episodes]))
    played = torch.tensor(np.concatenate([episode.actions for episode in episodes]))
    network = torch.nn.Sequential(
        torch.nn.Linear(seen.shape[1], 64), torch.nn.Tanh(), torch.nn.Linear(64, dataset.action_space.n)
    )
    optimiser = torch.optim.Adam(network.parameters(), lr=0.02)
    for _ in range(600):
        batch = torch.randint(len(seen), (512,))
        optimiser.zero_grad()
        torch.nn.functional.cross_entropy(network(seen[batch]), played[batch]).backward()
        optimiser.step()
    return sg.Policy.from_logits(network)


torch.manual_seed(0)
env = gym.make("solvedgym/BernoulliBandit-v0", priors=[(1, 1), (1, 1)], budget=10)
with tempfile.TemporaryDirectory() as folder:
    os.environ["MINARI_DATASETS_PATH"] = folder
    print("Normalised scores: 0 is random play and 1 is optimal.\nquality  clone  its most likely action")
    for name, quality in {"poor": 0.2, "medium": 0.6, "expert": 1.0}.items():
        dataset = sg.dataset(env, f"bandit/{name}-v0", quality=quality, episodes=500, seed=0)
        policy = clone(dataset)
        values = [sg.evaluate(env, policy, deterministic=greedy).value for greedy in (False, True)]
        drawing, greedy = minari.get_normalized_score(dataset, np.array(values))
        print(f"{quality:7.2f}  {drawing:5.3f}  {greedy:5.3f}")
