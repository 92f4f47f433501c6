"""The whole game tree, written out plainly and solved with SciPy. It shares no code with the planners."""

from collections import defaultdict
from itertools import product

import numpy as np
from hypothesis import strategies as st
from scipy.optimize import linprog

import solvedgym as sg


@st.composite
def games(draw, horizons=(1, 2, 3), information="private"):
    """Keywords of small games with unequal sides, sparse moves and repeated rows, which invite merging."""
    rng = np.random.default_rng(draw(st.integers(0, 2**32)))
    states, first, second, seen, also_seen = rng.integers(1, [4, 4, 3, 3, 3])
    coarse = draw(st.booleans())

    def distributions(given, outcomes):
        shape = (*given, int(np.prod(outcomes)))
        weights = rng.integers(0, 2, shape).astype(float) if coarse else rng.random(shape)
        weights[..., 0] += weights.sum(axis=-1) == 0
        return (weights / weights.sum(axis=-1, keepdims=True)).reshape(*given, *outcomes)

    leading = (states,) if draw(st.booleans()) else ()
    return {
        "start": distributions((), (states,)),
        "transitions": distributions((states, first, second), (states,)),
        "observations": distributions((*leading, first, second, states), (seen, also_seen)),
        "rewards": rng.integers(-3, 4, (states, first, second)) * draw(st.sampled_from([1, 0.37])),
        "horizon": draw(st.sampled_from(horizons)),
        "discount": draw(st.sampled_from([1, 0.9, 0.5, 0])),
        "information": information,
    }


def tree(model):
    """Player 0's payoff for each pair of (history, action). A history is a tuple of what was seen."""
    states, first, second = model.rewards.shape
    observations = np.broadcast_to(model.observations, (states, *model.observations.shape[-5:]))
    payoff = defaultdict(float)
    full = model.information == "full"
    layer = {(x, *[((x,),) if full else ()] * 2): p for x, p in enumerate(model.start) if p}
    for stage in range(model.horizon):
        later = defaultdict(float)
        for ((x, own, other), chance), a, b in product(layer.items(), range(first), range(second)):
            payoff[(own, a), (other, b)] += chance * model.discount**stage * model.rewards[x, a, b]
            joint = model.transitions[x, a, b][:, None, None] * observations[x, a, b]
            for y, z, w in np.argwhere(joint).tolist() if stage + 1 < model.horizon else ():
                seen = {
                    "private": ((a, z), (b, w)),
                    "public": ((a, z, b, w), (b, w, a, z)),
                    "full": ((a, y), (b, y)),
                }
                mine, theirs = seen[model.information]
                later[y, (*own, mine), (*other, theirs)] += chance * joint[y, z, w]
        layer = later
    return payoff


def _parent(model, history):
    """The (history, action) before this history, or None at a root."""
    return None if len(history) == (model.information == "full") else (history[:-1], history[-1][0])


def game_value(model):
    payoff = tree(model)
    sequences = [{key: n for n, key in enumerate({pair[p]: 0 for pair in payoff})} for p in (0, 1)]
    flows, roots = [], []
    for numbers in sequences:
        histories = {history: n for n, history in enumerate({history: 0 for history, _ in numbers})}
        flows.append(np.zeros((len(histories), len(numbers))))
        roots.append(np.array([_parent(model, history) is None for history in histories], dtype=float))
        for (history, _), number in numbers.items():
            flows[-1][histories[history], number] = 1
            if (parent := _parent(model, history)) is not None:
                flows[-1][histories[history], numbers[parent]] = -1
    matrix = np.zeros([len(numbers) for numbers in sequences])
    for (own, other), value in payoff.items():
        matrix[sequences[0][own], sequences[1][other]] = value
    return -linprog(
        np.r_[np.zeros(len(matrix)), -roots[1]],
        np.c_[-matrix.T, flows[1].T],
        np.zeros(matrix.shape[1]),
        np.c_[flows[0], np.zeros((len(roots[0]), len(roots[1])))],
        roots[0],
        [(0, None)] * len(matrix) + [(None, None)] * len(roots[1]),
    ).fun


def observation(model, player, history):
    """The documented layout."""
    if model.information == "full":
        return np.r_[1 - (len(history) - 1) / model.horizon, np.eye(len(model.start))[history[-1][-1]]]
    sides = list(zip(model.actions, model.observations.shape[-2:], strict=True))
    sizes = sides[player] + (sides[1 - player] if model.information == "public" else ())
    seen = [np.eye(size)[part] for step in history for size, part in zip(sizes, step, strict=True)]
    padding = np.zeros(sum(sizes) * (model.horizon - len(history)))
    return np.concatenate([[1 - len(history) / model.horizon], *seen, padding])


def reach(model, player, policy):
    """A function from (history, action) to the player's own chance of playing all of it."""
    known = {None: 1.0}

    def chance(sequence):
        if sequence not in known:
            history = sequence[0]
            seen = observation(model, player, history).astype(np.float32)
            before = chance(_parent(model, history))
            known.update(
                {(history, a): before * p for a, p in enumerate(policy.probabilities(seen[None])[0])}
            )
        return known[sequence]

    return chance


def pair_value(model, first, second):
    own, other = reach(model, 0, first), reach(model, 1, second)
    return sum(value * own(mine) * other(theirs) for (mine, theirs), value in tree(model).items())


def best_response_value(model, player, other):
    """The most that `player` earns, in its own rewards, against the policy `other`."""
    theirs, gains = reach(model, 1 - player, other), defaultdict(float)
    for pair, value in tree(model).items():
        gains[pair[player]] += (1 - 2 * player) * value * theirs(pair[1 - player])
    for history in sorted({history for history, _ in gains}, key=len, reverse=True):
        gains[_parent(model, history)] += max(gains[history, a] for a in range(model.actions[player]))
    return gains[None]


class Scrambled(sg.Policy):
    """A fixed mixed policy that tells all observations apart."""

    def __init__(self, model, player, seed=0):
        shape = model.views[player].width, model.actions[player]
        self.weights = np.random.default_rng(seed).normal(size=shape)

    def probabilities(self, observations):
        weights = np.maximum(np.sin(3 * observations @ self.weights), 0)
        weights[:, 0] += 0.1
        return weights / weights.sum(axis=1, keepdims=True)
