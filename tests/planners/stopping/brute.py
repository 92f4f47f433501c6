"""Answers by enumeration, written from the definitions and sharing no code with the package."""

import random
from fractions import Fraction
from functools import cache
from itertools import accumulate

G = [(0, 1, 4), (0, 2, -3), (0, 3, -8), (1, 1, 0), (1, 0, -5), (2, 4, 5), (4, 2, -2), (2, 3, -1), (3, 3, 3)]


def lassos(edges, start=0):
    """Each simple lasso, as the weights before its cycle and those on it."""

    def extend(vertices, weights):
        for source, target, weight in edges:
            if source == vertices[-1]:
                longer = [*weights, exact(weight)]
                if target in vertices:
                    yield longer[: vertices.index(target)], longer[vertices.index(target) :]
                else:
                    yield from extend([*vertices, target], longer)

    return extend([start], [])


def exact(number):
    return Fraction(str(number))


def total(stem, cycle, time):
    if time < len(stem):
        return sum(stem[: time + 1])
    rounds, rest = divmod(time + 1 - len(stem), len(cycle))
    return sum(stem) + rounds * sum(cycle) + sum(cycle[:rest])


def worst_value(stem, cycle, mean):
    """The least over laws on two times within two rounds of the cycle, the later of which may be never."""
    totals = list(accumulate(stem + cycle + cycle))
    values = []
    for early in range(min(int(mean) + 1, len(totals))):
        slopes = [
            (totals[late] - totals[early]) / (late - early) for late in range(int(mean) + 1, len(totals))
        ]
        values.append(totals[early] + (mean - early) * min([*slopes, sum(cycle) / len(cycle)]))
    return min(values)


def best_against_adversary(edges, mean):
    return max(worst_value(stem, cycle, mean) for stem, cycle in lassos(edges))


def best_stationary(edges, law):
    return max(sum(p * total(stem, cycle, time) for time, p in law.items()) for stem, cycle in lassos(edges))


def best_under_law(edges, law):
    """Over all walks that could go on for ever."""
    end = max(law) + 1 + len({name for edge in edges for name in edge[:2]})

    @cache
    def best(vertex, time):
        if time == end:
            return 0
        running = sum(p for stop, p in law.items() if stop >= time)
        onward = [
            (exact(weight), best(target, time + 1)) for source, target, weight in edges if source == vertex
        ]
        return max((running * weight + rest for weight, rest in onward if rest is not None), default=None)

    return best(0, 0)


WEIGHTS = {
    "ties": lambda rng: rng.choice([-1, 0, 0, 1]),
    "whole": lambda rng: rng.randint(-9, 9),
    "fractions": lambda rng: Fraction(rng.randint(-20, 20), rng.randint(1, 7)),
    "floats": lambda rng: rng.gauss(0, 1),
    "near the end of int64": lambda rng: rng.randint(-2, 2) * 2 ** rng.randint(52, 62) + rng.randint(-2, 2),
    "beyond floats": lambda rng: rng.randint(-1, 1) * 10**45 + rng.randint(-3, 3),
}


def random_edges(seed, kind, most=7):
    """With parallel edges, loops, dead ends and vertices out of reach, but an endless walk from 0."""
    rng = random.Random(seed)
    while True:
        count = rng.randint(1, most)
        pairs = [(0, rng.randrange(count))]
        for _ in range(rng.randint(count, 3 * count)):
            source = rng.randrange(count)
            pairs.append((source, source + 1 if rng.random() < 0.4 else rng.randrange(count)))
        edges = [(source, target, WEIGHTS[kind](rng)) for source, target in pairs]
        if next(lassos(edges), None):
            return edges
