"""Slow, plain answers that share nothing with the library."""

import itertools
from fractions import Fraction

import numpy as np
from hypothesis import strategies as st
from scipy.optimize import linprog


def exactly(rewards):
    return [[Fraction(str(cell)) for cell in row] for row in rewards]


def leximin_by_vertices(rewards):
    """The sorted averages are linear wherever their order is fixed, so the best is where ties meet."""
    rewards = exactly(rewards)
    people = range(len(rewards[0]))
    found = []
    for size in range(1, len(rewards) + 1):
        for rows in itertools.combinations(rewards, size):
            for ties in itertools.combinations(itertools.combinations(people, 2), size - 1):
                mix = solution(
                    [[*(row[a] - row[b] for row in rows), 0] for a, b in ties] + [[1] * (size + 1)]
                )
                if mix and min(mix) >= 0:
                    found.append(tuple(np.dot(mix, rows)))
    return max(found, key=sorted)


def solution(equations):
    """Gauss-Jordan elimination in fractions; None if singular."""
    rows = np.array(exactly(equations))
    for at in range(len(rows)):
        pivot = next((row for row in range(at, len(rows)) if rows[row, at]), None)
        if pivot is None:
            return None
        rows[[at, pivot]] = rows[[pivot, at]]
        scaled = rows[at] / rows[at, at]
        rows -= np.outer(rows[:, at], scaled)
        rows[at] = scaled
    return list(rows[:, -1])


def leximin_by_ordered_sums(rewards):
    """Maximise the sum of the k lowest averages, for k = 1, 2 and so on."""
    actions, people = rewards.shape
    size = actions + people + people**2  # the mix, a threshold for each k, and shortfalls from them
    shortfalls = np.hstack(
        [np.tile(-rewards.T, (people, 1)), np.repeat(np.eye(people), people, axis=0), -np.eye(people**2)]
    )
    rows, bounds = list(shortfalls), [0.0] * people**2
    ranges = [(0, None)] * actions + [(None, None)] * people + [(0, None)] * people**2
    for k in range(people):
        costs = np.zeros(size)
        costs[actions + k] = -(k + 1)
        costs[actions + people * (k + 1) :][:people] = 1
        found = linprog(costs, rows, bounds, [np.arange(size) < actions], [1], ranges)
        rows.append(costs)
        bounds.append(found.fun + 1e-11)
    return found.x[:actions] @ rewards


def changes(rewards, shares, relative=False):
    """What each action adds to each risk, in fractions."""
    shares = np.array(shares)
    return (np.array(exactly(rewards)) - shares) / (shares if relative else 1)


def worst_risk(steps, rota):
    return min(0, steps[list(rota)].cumsum(axis=0).min())


def best_worst_risk(steps, horizon):
    """Over every sequence of actions."""
    return max(worst_risk(steps, rota) for rota in itertools.product(range(len(steps)), repeat=horizon))


def best_by_counts(steps, horizon):
    """Over every vector of counts, with no pruning."""
    layer = {(0,) * len(steps): 0}
    for _ in range(horizon):
        before, layer = layer, {}
        for counts, worst in before.items():
            for action in range(len(steps)):
                after = (*counts[:action], counts[action] + 1, *counts[action + 1 :])
                layer[after] = max(layer.get(after, worst), worst)
        layer = {counts: min(worst, *np.dot(counts, steps)) for counts, worst in layer.items()}
    return max(layer.values())


@st.composite
def tables(draw, actions=4, people=4, least=-3, most=3, scaled=True):
    """Small tables, rich in ties and duplicates, at one scale or at one for each beneficiary."""
    rng = np.random.default_rng(draw(st.integers(0, 2**32)))
    cells = rng.integers(least, most + 1, size=(rng.integers(1, actions + 1), rng.integers(1, people + 1)))
    for axis in (0, 1):
        if rng.random() < 0.2:
            cells = cells.take(rng.integers(cells.shape[axis], size=cells.shape[axis]), axis=axis)
    powers = rng.integers(-6, 10, size=rng.choice([1, cells.shape[1]])) * (scaled and rng.random() < 0.6)
    powers = np.broadcast_to(powers, cells.shape[1])
    return [[float(f"{cell}e{power}") for cell, power in zip(row, powers, strict=True)] for row in cells]


def play(env, policy):
    """The actions and the return of one episode."""
    observation, _ = env.reset(seed=0)
    rota, total, ended = [], 0.0, False
    while not ended:
        rota.append(int(policy.predict(observation)[0]))
        observation, reward, ended, _, _ = env.step(rota[-1])
        total += reward
    return rota, total
