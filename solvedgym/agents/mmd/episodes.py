"""A batch of episodes between two actors, and the action values that it gives."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from solvedgym.agents.mmd.actor import Actor, log_softmax
from solvedgym.core.process import pick
from solvedgym.core.types import Array
from solvedgym.envs.posg.vector import ZeroSumVectorEnv
from solvedgym.models.posg.game import AGENTS


class Moves(NamedTuple):
    """One seat's part of a batch."""

    inputs: Array
    chances: Array  # the policy's, as [row][action]
    actions: Array
    drawn: Array  # the chance with which the action was drawn, exploration included


class Batch(NamedTuple):
    """Whole episodes, with their rows sorted by stage."""

    states: Array
    seats: list[Moves]
    rewards: Array  # player 0's, as [stage][episode]


class Estimates(NamedTuple):
    values: list[Array]  # each seat's, of all its actions, as [row][action]
    weights: Array  # for each seat, what undoes the other's exploration on the way to a row
    errors: Array  # the critic's, at the actions that were taken


def play(env: ZeroSumVectorEnv, actors: Sequence[Actor], epsilon: float, rng: np.random.Generator) -> Batch:
    """A share `epsilon` of the actions is random."""
    observations, states, rewards = env.reset()[0], [], []
    moves: dict[str, list[Moves]] = {agent: [] for agent in AGENTS}
    while env.agents:
        states.append(env.state())
        for agent, actor in zip(AGENTS, actors, strict=True):
            inputs = actor.features(observations[agent])
            chances = np.exp(log_softmax(actor.network(inputs)))
            mixed = (1 - epsilon) * chances + epsilon / chances.shape[1]
            actions = pick(mixed, rng.random(env.num_envs))
            moves[agent].append(Moves(inputs, chances, actions, mixed[np.arange(env.num_envs), actions]))
        observations, paid, *_ = env.step({agent: own[-1].actions for agent, own in moves.items()})
        rewards.append(paid[AGENTS[0]])
    seats = [Moves(*map(np.concatenate, zip(*own, strict=True))) for own in moves.values()]
    return Batch(np.concatenate(states), seats, np.array(rewards))


def estimate(batch: Batch, q: Array, gae_lambda: float) -> Estimates:
    """`q` is the critic's guess at player 0's return, as [row][action 0][action 1].

    Averaging it over the policies removes the noise of their draws, and its errors, weighted by importance,
    correct it. With `gae_lambda` 1 a wrong guess adds no bias.
    """
    (first, second), rows, shape = batch.seats, np.arange(len(q)), batch.rewards.shape
    values = [np.einsum("nab,nb->na", q, second.chances), -np.einsum("nab,na->nb", q, first.chances)]
    expected = np.einsum("na,na->n", values[0], first.chances).reshape(shape)
    ratios = np.array(
        [(seat.chances[rows, seat.actions] / seat.drawn).reshape(shape) for seat in batch.seats]
    )
    errors = batch.rewards - q[rows, first.actions, second.actions].reshape(shape)
    for stage in reversed(range(1, len(errors))):
        errors[stage - 1] += (
            expected[stage] + gae_lambda * ratios[0, stage] * ratios[1, stage] * errors[stage]
        )
    for sign, own, seat, others in zip((1, -1), values, batch.seats, ratios[::-1], strict=True):
        own[rows, seat.actions] += sign * (errors * others).ravel() / seat.drawn
    weights = np.ones_like(ratios)
    weights[:, 1:] = ratios[::-1, :-1].cumprod(axis=1)
    return Estimates(values, weights.reshape(2, -1), errors.ravel())
