"""Walks in a graph that are cut short."""

from collections.abc import Hashable
from types import MappingProxyType
from typing import Any

from solvedgym.core import checks
from solvedgym.models.stopping.edges import two_way
from solvedgym.models.stopping.instances import DETOUR
from solvedgym.models.stopping.model import AdversarialStopping, GraphStopping


def graph_stopping(
    edges: Any = DETOUR,
    start: Hashable = None,
    stopping: Any = MappingProxyType({1: 0.5, 7: 0.5}),
    directed: bool = True,
) -> GraphStopping:
    """Walk a weighted graph until a random time whose law is known.

    Args:
        edges: A list of (source, target, weight), or a NetworkX graph. Vertices may have any names.
        start: The first vertex; by default, the source of the first edge.
        stopping: {time: probability}, or one certain time. Time t means t + 1 edges.
        directed: If False, each edge can be walked both ways.

    Observation:
        The vertex, the weights of its first 8 edges, the chance of stopping after this move, the share of
        the longest walk that is left, and the steps left. The vertex and the steps are one-hot where there
        are up to 64 of them, and otherwise in binary.

    Actions:
        Action a takes the vertex's a-th edge, in the order given and without those into dead ends. Past
        the last edge, the count goes on from the first.

    Reward:
        The weight of the edge.
    """
    return GraphStopping(_edges(edges, directed), start, stopping)


def adversarial_stopping(
    edges: Any = DETOUR, start: Hashable = None, mean_time: Any = 6, directed: bool = True
) -> AdversarialStopping:
    """Choose an endless walk in a weighted graph, which an adversary stops at a time of known mean.

    Args:
        edges: A list of (source, target, weight), or a NetworkX graph. Vertices may have any names.
        start: The first vertex; by default, the source of the first edge.
        mean_time: The mean of the adversary's stopping time, any rational from 0. Time t means t + 1 edges.
        directed: If False, each edge can be walked both ways.

    Observation:
        The vertex, the weights of its first 8 edges, which of those would close the lasso, and the moves
        made as a share of the vertices. Up to 64 vertices, the vertex is one-hot and the action taken at
        each vertex follows. In a larger graph the vertex is in binary.

    Actions:
        Action a takes the vertex's a-th edge, in the order given and without those into dead ends. Past
        the last edge, the count goes on from the first.

    Reward:
        0 until the walk meets a vertex again. That ends the episode, and pays the value of going round
        its cycle for ever, under the law that is worst for it.
    """
    return AdversarialStopping(_edges(edges, directed), start, mean_time)


def _edges(edges: Any, directed: object) -> Any:
    return edges if checks.flag(directed, "directed") else two_way(edges)
