"""Magnetic mirror descent: Sokota et al., "A Unified Approach to Reinforcement Learning, Quantal Response
Equilibria, and Two-Player Zero-Sum Games".

Both seats learn from the same episodes. At its observations each takes one gradient step on

    E[value of the action] + ent_coef * entropy(policy) - kl_coef * KL(policy, magnet).

The magnet trails the policy. Its pull stops the pair from circling around a mixed equilibrium, and since it
moves, it does not shift where they settle. A single small step stands in for the paper's penalty on leaving
the last policy.

Two additions keep a seat from being exploitable where its rival has stopped going: random actions, undone by
importance weights, and a small bonus of log(chance) for each action, whose gradient outlasts the entropy's.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from solvedgym.agents.arena import Arena
from solvedgym.agents.mmd import episodes
from solvedgym.agents.mmd.actor import HIDDEN, Actor
from solvedgym.agents.mmd.mlp import MLP, Adam
from solvedgym.core.limits import limits
from solvedgym.core.policy import Policy
from solvedgym.envs.posg.vector import make_vec
from solvedgym.models.posg.model import ZeroSumPOSG

_BATCH = 768  # stages an update, over all its episodes
_FEWEST_UPDATES = 500  # a short run takes smaller batches
_CRITIC_RATE = 5e-3
_LAST_SHARE = 0.05  # of the learning rates
_RECENCY = 4  # an update's weight in the average grows as this power of its number


@dataclass(frozen=True)
class Options:
    n_envs: int | None = None
    learning_rate: float = 4e-3
    ent_coef: float = 0.05
    final_ent_coef: float = 0.015
    kl_coef: float = 0.3
    magnet_rate: float = 0.04
    gae_lambda: float = 0.3
    exploration: float = 1.5  # random actions an episode, for each seat


def mmd(arena: Arena, **options: Any) -> Iterator[tuple[int, Policy]]:
    """The steps of both seats together, and the policy of the model's own seat."""
    learner = Learner(arena, Options(**options))
    policy = learner.actors[learner.env.model.player]
    yield 0, policy
    while learner.steps < arena.steps:
        learner.update()
        yield learner.steps, policy


class Learner:
    """An actor for each seat, and one critic that sees the hidden state and both observations."""

    def __init__(self, arena: Arena, options: Options) -> None:
        game = arena.model
        assert isinstance(game, ZeroSumPOSG)
        self._options, self._budget, self.steps, self._updates = options, arena.steps, 0, 0
        stages = min(_BATCH, arena.steps // (2 * _FEWEST_UPDATES))
        count = options.n_envs or max(1, stages // game.horizon)
        width, joint = 1 + len(game.start) + sum(view.width for view in game.shown), game.rewards[0].size
        needed = 16 * (count * game.horizon + 2 * HIDDEN[0]) * (width + joint + sum(HIDDEN))
        limits.require("memory", needed, "A batch of mmd", "Give it a smaller n_envs, or the game a recall.")
        self.env, self._rng = make_vec(game, count), np.random.default_rng(arena.stream(1))
        self.env.reset(seed=arena.stream())
        self.actors = [Actor(view, self._rng) for view in game.shown]
        inputs = 1 + len(game.start) + sum(actor.features.width for actor in self.actors)
        self._critic = MLP.random((inputs, *HIDDEN, joint), self._rng)
        self._optimiser = Adam(self._critic.weights)
        self._mean = self._variance = 0.0  # of the rewards so far

    def update(self) -> None:
        options, left = self._options, 1 - self.steps / self._budget
        share = _LAST_SHARE + (1 - _LAST_SHARE) * left
        ent_coef = options.final_ent_coef + (options.ent_coef - options.final_ent_coef) * left**2
        epsilon = min(0.5, options.exploration / self.env.model.horizon)
        batch = episodes.play(self.env, self.actors, epsilon, self._rng)
        self.steps, self._updates = self.steps + 2 * batch.rewards.size, self._updates + 1
        values, weights, _ = self._estimate(self._standardised(batch), share * _CRITIC_RATE)
        for actor, seat, own, weight in zip(self.actors, batch.seats, values, weights, strict=True):
            gradient = actor.gradient(seat.inputs, own, weight, ent_coef, options.kl_coef)
            actor.optimiser.ascend(gradient, share * options.learning_rate)
            actor.magnet.move_towards(actor.network, options.magnet_rate)
            actor.average.move_towards(actor.network, (_RECENCY + 1) / (_RECENCY + self._updates))

    def _standardised(self, batch: episodes.Batch) -> episodes.Batch:
        """One set of defaults then suits every scale. A shift changes no choice, as no episode ends early."""
        self._mean += (batch.rewards.mean() - self._mean) / self._updates
        rewards = batch.rewards - self._mean
        self._variance += (np.square(rewards).mean() - self._variance) / self._updates
        return batch._replace(rewards=rewards / (self._variance**0.5 or 1.0))

    def _estimate(self, batch: episodes.Batch, rate: float) -> episodes.Estimates:
        """The critic's estimates, and a step down its squared errors."""
        first, second = batch.seats
        activations = self._critic.forward(
            np.concatenate([batch.states, first.inputs, second.inputs], axis=1)
        )
        q = activations[-1].reshape(-1, *self.env.model.actions)
        estimates = episodes.estimate(batch, q, self._options.gae_lambda)
        slopes = np.zeros_like(q)
        slopes[np.arange(len(q)), first.actions, second.actions] = estimates.errors
        self._optimiser.ascend(self._critic.backward(activations, slopes.reshape(len(q), -1)), rate)
        return estimates
