"""What policies make of the adversarial game. Walks are kept as routes, whose size follows their length."""

from collections.abc import Iterator

import numpy as np

from solvedgym.core import trees
from solvedgym.core.policy import Policy
from solvedgym.core.process import pick
from solvedgym.core.returns.queries import NotListable, ask, repeatable
from solvedgym.core.types import Array, Floats
from solvedgym.models.stopping.lasso import Lasso
from solvedgym.models.stopping.rules import LassoWalk, Route
from solvedgym.models.stopping.stopper import Stopper

_LISTED = 300_000  # steps of walks on a small graph, or pairs of stopping times: a few seconds of work


def listed_lassos(walk: LassoWalk, walker: Policy) -> list[tuple[Lasso, float]]:
    """Each lasso that the walker may make, and its probability. Raises NotListable if they are too many."""
    walker, rng = repeatable(walker), np.random.default_rng(0)
    routes, reach, memory = [walk.first_one(0.0)], np.ones(1), walker.first_memory(1, rng)
    left, closed = _LISTED // _bulk(walk), []
    while routes:
        choices, memory = _choices(walk, walker, routes, memory, rng)
        parents, actions = np.nonzero(choices)
        if (left := left - len(parents) + 1) < 0:  # one walk is free, however long
            raise NotListable
        routes = [
            walk.extended(routes[at], action)
            for at, action in zip(parents.tolist(), actions.tolist(), strict=True)
        ]
        reach, going = (
            reach[parents] * choices[parents, actions],
            np.array([not each.closed for each in routes]),
        )
        for index in np.flatnonzero(~going).tolist():
            closed.append((routes[index], reach.item(index)))
            left -= len(routes[index].blocks) * 16 * (len(closed) > 1)
        routes = [route for route, goes in zip(routes, going, strict=True) if goes]
        reach, memory = reach[going], memory[parents[going]]
    return [(Lasso.closing(walk.graph, route.edges), chance) for route, chance in closed]


def sampled_lassos(
    walk: LassoWalk, walker: Policy, episodes: int, rng: np.random.Generator
) -> Iterator[Lasso]:
    size = max(1, 8192 // _bulk(walk))
    for done in range(0, episodes, size):
        routes = [walk.first_one(0.0)] * min(size, episodes - done)
        memory = walker.first_memory(len(routes), rng)
        while routes:
            choices, memory = _choices(walk, walker, routes, memory, rng)
            routes = list(map(walk.extended, routes, pick(choices, rng.random(len(routes))).tolist()))
            yield from (Lasso.closing(walk.graph, route.edges) for route in routes if route.closed)
            memory = trees.take(memory, np.array([not route.closed for route in routes]))
            routes = [route for route in routes if not route.closed]


def stopper_payoffs(rules: Stopper, stopper: Policy, lassos: list[Lasso]) -> Floats:
    """What the walker expects from each lasso against this stopper. Raises NotListable past a limit."""
    stopper, rng = repeatable(stopper), np.random.default_rng(0)
    asking = 20 + rules.actions // 10
    left, payoffs = 2 * (_LISTED + asking), np.zeros(len(lassos))

    def times(lasso: Lasso, early: int | None, memory: Array) -> tuple[list[tuple[int, float]], Array]:
        nonlocal left
        choices, memory = ask(
            stopper, rules.observe(lasso, early)[None], rules.legal(early)[None], memory, rng
        )
        actions = np.flatnonzero(choices[0])
        if (left := left - asking - len(actions)) < 0:
            raise NotListable
        return list(zip(actions.tolist(), choices[0, actions].tolist(), strict=True)), memory

    if 2 * asking * len(lassos) > left:
        raise NotListable
    for index, lasso in enumerate(lassos):
        firsts, memory = times(lasso, None, stopper.first_memory(1, rng))
        for first, chance in firsts:
            early = rules.early(first)
            for second, further in times(lasso, early, memory)[0]:
                payoffs[index] += (
                    chance * further * float(lasso.stopped(early, rules.late(second), rules.mean_time))
                )
    return payoffs


def _choices(
    walk: LassoWalk, walker: Policy, routes: list[Route], memory: Array, rng: np.random.Generator
) -> tuple[Floats, Array]:
    masks = walk.places.masks(np.array([route.vertex for route in routes]))
    return ask(walker, np.array([walk.observe_one(route) for route in routes]), masks, memory, rng)


def _bulk(walk: LassoWalk) -> int:
    """The room that one route and its choices take, against those of a small graph."""
    return 1 + walk.graph.vertices // 5000 + walk.actions // 50
