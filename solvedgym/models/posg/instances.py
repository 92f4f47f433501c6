"""The small benchmark games, and seeded random ones. Each is a dict of keywords for `ZeroSumPOSG-v0`."""

import math
from itertools import product
from typing import Any

import numpy as np

from solvedgym.core import checks
from solvedgym.core.limits import limits

_SIDES = ("tiger-left", "tiger-right")


def adversarial_tiger() -> dict[str, Any]:
    """One door hides a tiger or a treasure. Either player may swap them, and only player 0 may open it."""
    swap = np.array([[0.0, 0.9], [0.9, 0.1], [0.5, 0.5]])  # the chance that the state changes
    transitions = np.stack([np.stack([1 - swap, swap], axis=-1), np.stack([swap, 1 - swap], axis=-1)])
    observations = np.zeros((3, 2, 2, 2, 2))
    for state, heard in enumerate(([0.6, 0.4], [0.4, 0.6])):
        observations[0, 0, state] = 0.1
        observations[0, 0, state, state, state] = 0.7
        observations[0, 1, state, :, 1] = observations[1, 0, state, 1, :] = heard
        observations[2, :, state, 1, state] = 1
    observations[1, 1, :, 1, 1] = 1
    rewards = np.full((2, 3, 2), -1.0)
    rewards[:, 2] = [[-5], [3]]
    names = names_of(("tiger", "treasure"), ("listen", "swap"), ("growl", "quiet"))
    names["action_names"][0] += ("open",)
    return game_of([0.5, 0.5], transitions, observations, rewards) | names


def competitive_tiger() -> dict[str, Any]:
    """Two rivals before the same two doors. The game is symmetric, so its value is 0."""
    listen, lock, nothing = 0, 3, 2
    transitions = np.full((2, 4, 4, 2), 0.5)
    for first, second in product(range(4), repeat=2):
        if lock in (first, second) or first == second == listen:
            transitions[:, first, second] = np.eye(2)
    hearing = np.zeros((4, 2, 3))  # [action][state][observation]
    hearing[listen, :, :2] = [[0.85, 0.15], [0.15, 0.85]]
    hearing[1:, :, nothing] = 1
    left = np.array([[0, 4, -2, 1], [-4, 0, -6, 1], [2, 6, 0, -1], [-1, -1, 1, 0]], dtype=float)
    mirrored = [0, 2, 1, 3]
    rewards = np.stack([left, left[mirrored][:, mirrored]])
    return game_of(
        [0.5, 0.5], transitions, np.einsum("ayz,byw->abyzw", hearing, hearing), rewards
    ) | names_of(
        _SIDES, ("listen", "open-left", "open-right", "lock"), ("hear-left", "hear-right", "nothing")
    )


def recycling() -> dict[str, Any]:
    """Two recycling robots, each of which sees only its own battery."""
    high = np.array([[1.0, 0.7, 0.5], [1.0, 0.2, 0.3]])  # the chance of a full battery next
    battery = np.stack([high, 1 - high], axis=-1)
    transitions = np.einsum("pau,qbv->pqabuv", battery, battery).reshape(4, 3, 3, 4)
    observations = np.broadcast_to(np.eye(4).reshape(4, 2, 2), (3, 3, 4, 2, 2))
    one_low = np.array([[0, -0.4, -3], [2, 1.2, -1.6], [0, -0.4, 0.5]])
    both_high = [[0, 2, 0], [2, 4, 2], [0, 2, 5]]
    both_low = [[0, -0.4, -3], [-0.4, -1.44, -3.88], [-3, -3.88, -3.55]]
    rewards = np.array([both_high, one_low, one_low.T, both_low])
    return game_of([1, 0, 0, 0], transitions, observations, rewards) | names_of(
        ("high-high", "high-low", "low-high", "low-low"),
        ("searchbig", "searchlittle", "waitandrecharge"),
        ("high", "low"),
    )


def mabc() -> dict[str, Any]:
    """The multi-access broadcast channel: a message passes if only one node sends."""
    send, wait = 0, 1
    buffers = []
    for arrival in (0.9, 0.1):
        buffer = np.tile([1 - arrival, arrival], (2, 2, 1))  # [full][action][full next]
        buffer[1, wait] = [0, 1]
        buffers.append(buffer)
    transitions = np.einsum("pau,qbv->pqabuv", *buffers).reshape(4, 2, 2, 4)
    observations = np.tile(np.outer([0.1, 0.9], [0.1, 0.9]), (2, 2, 4, 1, 1))
    observations[send, send] = np.outer([0.9, 0.1], [0.9, 0.1])
    rewards = np.zeros((4, 2, 2))
    rewards[[2, 3], send, wait] = rewards[[1, 3], wait, send] = 1
    return game_of([0, 0, 0, 1], transitions, observations, rewards) | names_of(
        ("empty-empty", "empty-full", "full-empty", "full-full"), ("send", "wait"), ("collision", "quiet")
    )


def matching_pennies() -> dict[str, Any]:
    """Player 1's coin is compared with the one that player 0 laid a stage earlier."""
    transitions = np.zeros((3, 2, 2, 3))
    transitions[:, 0, :, 1] = transitions[:, 1, :, 2] = 1
    rewards = np.repeat(np.array([[0.0, 0], [2, -1], [-1, 1]])[:, None], 2, axis=1)
    return game_of([1, 0, 0], transitions, np.ones((2, 2, 3, 1, 1)), rewards) | names_of(
        ("start", "heads", "tails"), ("heads", "tails"), ("nothing",)
    )


def random_game(
    states: int = 3, actions: int = 2, observations: int = 2, *, sparsity: float = 0.0, seed: int = 0
) -> dict[str, Any]:
    """A random game, as keywords for `ZeroSumPOSG-v0`. Its rewards are uniform on [-1, 1].

    Args:
        states: The number of hidden states.
        actions: The number of each player's actions.
        observations: The number of each player's observations.
        sparsity: The chance that an entry of a distribution is set to 0. The largest always stays.
        seed: The same seed gives the same game.
    """
    states, actions = checks.whole(states, "states", 1), checks.whole(actions, "actions", 1)
    observations = checks.whole(observations, "observations", 1)
    sparsity = float(checks.rational(sparsity, "sparsity"))
    limits.require("memory", 32 * states * actions**2 * (states + observations**2), "A game of this size")
    rng = np.random.default_rng(checks.whole(seed, "seed"))

    def distributions(given: tuple[int, ...], outcomes: tuple[int, ...]) -> Any:
        weights = rng.exponential(size=(*given, math.prod(outcomes)))
        largest = weights == weights.max(axis=-1, keepdims=True)
        weights *= largest | (rng.random(weights.shape) >= sparsity)
        return (weights / weights.sum(axis=-1, keepdims=True)).reshape(*given, *outcomes)

    return {
        "start": distributions((), (states,)),
        "transitions": distributions((states, actions, actions), (states,)),
        "observations": distributions((actions, actions, states), (observations, observations)),
        "rewards": rng.uniform(-1, 1, (states, actions, actions)),
    }


def game_of(start: Any, transitions: Any, observations: Any, rewards: Any) -> dict[str, Any]:
    # Rounding gives back the short decimals that products and complements blur.
    arrays = {"start": start, "transitions": transitions, "observations": observations, "rewards": rewards}
    return {name: np.round(np.asarray(array, dtype=np.float64), 12) for name, array in arrays.items()}


def names_of(states: Any, actions: Any, observations: Any) -> dict[str, Any]:
    return {"state_names": states, "action_names": [actions] * 2, "observation_names": [observations] * 2}
