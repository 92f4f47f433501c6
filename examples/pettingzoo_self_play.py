"""Two tabular learners play each other through PettingZoo, and the pair is scored exactly.

Each follows the policy gradient, with an entropy bonus that keeps the pair from circling for ever.
"""

import argparse
from collections import defaultdict

import numpy as np
import pettingzoo

import solvedgym as sg

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--steps", type=int, default=100_000)
steps = parser.parse_args().steps


class Learner(sg.Policy):
    def __init__(self, actions):
        self.logits = defaultdict(lambda: np.zeros(actions))
        self.values = defaultdict(float)

    def probabilities(self, observations):
        weights = np.exp([self.logits[observation.tobytes()] for observation in observations])
        return weights / weights.sum(axis=1, keepdims=True)

    def update(self, episode, rate, entropy):
        to_go = 0.0
        for observation, chances, action, reward in reversed(episode):
            key, to_go = observation.tobytes(), to_go + reward
            advantage = to_go - self.values[key]
            self.values[key] += 0.02 * advantage
            self.logits[key] -= rate * (advantage * chances + entropy * self.logits[key])
            self.logits[key][action] += rate * advantage


env = pettingzoo.make("parallel", "solvedgym/MatchingPennies-v0", horizon=3)
learners = {agent: Learner(env.action_space(agent).n) for agent in env.possible_agents}
print(f"Random play has exploitability {sg.evaluate(env, 'random').exploitability:.4f}.")

rng, done = np.random.default_rng(0), 0
while done < steps:
    observations, _ = env.reset(seed=None if done else 0)
    episodes = {agent: [] for agent in env.agents}
    while env.agents:
        chances = {agent: learners[agent].probabilities([observations[agent]])[0] for agent in env.agents}
        actions = {agent: rng.choice(len(chances[agent]), p=chances[agent]) for agent in env.agents}
        following, rewards, _, _, _ = env.step(actions)
        for agent, episode in episodes.items():
            episode.append((observations[agent], chances[agent], actions[agent], rewards[agent]))
        observations, done = following, done + 1
    for agent, learner in learners.items():
        learner.update(episodes[agent], rate=0.02 * 0.05 ** (done / steps), entropy=0.1)

print(sg.evaluate(env, learners))
