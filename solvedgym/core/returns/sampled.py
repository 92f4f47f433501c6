"""A policy's returns over sampled episodes."""

from collections.abc import Callable

import numpy as np

from solvedgym.core import trees
from solvedgym.core.policy import Policy
from solvedgym.core.process import Process, pick
from solvedgym.core.returns.exact import episode_steps
from solvedgym.core.returns.queries import ask
from solvedgym.core.types import Array, Floats, Ints

DEFAULT_EPISODES = 2000
#: Told of each step: the numbers of the running episodes, the step, their states and the distributions there.
Watcher = Callable[[Ints, int, Array, Floats], None]


def sampled_returns(
    process: Process, policy: Policy, episodes: int, rng: np.random.Generator, watch: Watcher | None = None
) -> Floats:
    """The return of each of `episodes` episodes, played side by side."""
    width = process.low.nbytes + 16 * process.actions
    size = max(1, min(8192, 2**24 // width))
    batches = (np.arange(done, min(done + size, episodes)) for done in range(0, episodes, size))
    return np.concatenate([_play(process, policy, numbers, rng, watch) for numbers in batches])


def _play(
    process: Process, policy: Policy, numbers: Ints, rng: np.random.Generator, watch: Watcher | None
) -> Floats:
    count = len(numbers)
    states, memory = process.first(rng.random(count)), policy.first_memory(count, rng)
    returns, running = np.zeros(count), np.arange(count)
    for step in episode_steps():
        choices, memory = ask(policy, process.observe(states), process.legal(states), memory, rng)
        if watch is not None:
            watch(numbers[running], step, states, choices)
        actions = pick(choices, rng.random(len(states)))
        outcomes = process.sample(states, actions, rng.random(len(states)))
        states, rewards, ended = process.advance(states, actions, outcomes)
        returns[running] += rewards
        if ended.all():
            break
        if ended.any():
            states, memory, running = states[~ended], trees.take(memory, ~ended), running[~ended]
    return returns
