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

    The agent collects the weights of the edges that it takes. It must weigh quick gains against routes that
    pay only if the walk lasts, and the best move at a vertex can depend on the time.

    Actions:
        Action a takes the vertex's a-th edge, in the order given and without those into dead ends. Past
        the last edge, the count goes on from the first.

    Observation:
        The vertex, the weights of its first 8 edges, the chance of stopping after this move, the share of
        the longest walk that is left, and the steps left. The vertex and the steps are one-hot where there
        are up to 64 of them, and otherwise in binary.

    Reward:
        The weight of the edge.

    Episode end:
        At the stopping time. Time t means t + 1 edges.

    Keywords:
        edges: A list of `(source, target, weight)`, or a NetworkX graph. Vertices may have any names. By
            default, 9 edges on 5 vertices, with a quick gain and a costly way to a loop that pays.
        start=None: The first vertex. By default, the source of the first edge.
        stopping={1: 0.5, 7: 0.5}: The probability of each stopping time, or one certain time.
        directed=True: If False, each edge can be walked both ways.
        file=None: A table of edges, an edge list, DIMACS, GraphML, JSON, or a model from `sg.save`.
        sheet=None: Which sheet of a workbook to read.
        as_is=False: Take every row and column of a table as data, even one that looks like a total.
    """
    return GraphStopping(_edges(edges, directed), start, stopping)


def adversarial_stopping(
    edges: Any = DETOUR, start: Hashable = None, mean_time: Any = 6, directed: bool = True
) -> AdversarialStopping:
    """Choose an endless walk in a weighted graph, which an adversary stops at a time of known mean.

    The adversary sees the walk, and picks the law of the stopping time that is worst for it. Some best walk
    is a lasso: a path, and then one cycle for ever. The agent builds that lasso edge by edge. In PettingZoo
    the adversary is a second agent.

    Actions:
        Action a takes the vertex's a-th edge, in the order given and without those into dead ends. Past
        the last edge, the count goes on from the first.

    Observation:
        The vertex, the weights of its first 8 edges, which of those would close the lasso, and the moves
        made as a share of the vertices. Up to 64 vertices, the vertex is one-hot and the action taken at
        each vertex follows. In a larger graph the vertex is in binary.

    Reward:
        0 until the last step. That pays the lasso's expected total weight under the law that is worst for it.

    Episode end:
        When the walk meets a vertex again, which closes the lasso.

    Keywords:
        edges: A list of `(source, target, weight)`, or a NetworkX graph. Vertices may have any names. By
            default, 9 edges on 5 vertices, with a quick gain and a costly way to a loop that pays.
        start=None: The first vertex. By default, the source of the first edge.
        mean_time=6: The mean of the stopping time, any rational from 0. Time t means t + 1 edges.
        directed=True: If False, each edge can be walked both ways.
        file=None: A table of edges, an edge list, DIMACS, GraphML, JSON, or a model from `sg.save`.
        sheet=None: Which sheet of a workbook to read.
        as_is=False: Take every row and column of a table as data, even one that looks like a total.
    """
    return AdversarialStopping(_edges(edges, directed), start, mean_time)


def _edges(edges: Any, directed: object) -> Any:
    return edges if checks.flag(directed, "directed") else two_way(edges)
