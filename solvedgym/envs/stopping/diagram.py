"""The drawing of a graph, or of the part around the walker. Points are complex numbers."""

import functools
from collections import Counter
from collections.abc import Sequence
from typing import Any

from solvedgym.core.printable import printable
from solvedgym.envs.stopping.totals import WALK
from solvedgym.models.stopping.graph import Graph

_WHOLE = 64  # vertices; of a larger graph, only those around the walker are drawn
_NAMED = 14  # more vertices than this are dots, and their edges carry no weights


def label(graph: Graph, vertex: int) -> str:
    name = printable(graph.names[vertex])
    return name if len(name) <= 24 else name[:21] + "..."


def draw_graph(axes: Any, graph: Graph, walker: int, walk: Sequence[int], title: str) -> None:
    whole = graph.vertices <= _WHOLE and len(graph.targets) <= 4 * _WHOLE
    edges = range(len(graph.targets)) if whole else _around(graph, walker, walk)
    pairs = tuple((graph.sources.item(edge), graph.targets.item(edge)) for edge in edges)
    places, taken, drawn = _layout(pairs), set(walk), Counter[tuple[int, int]]()
    named = len(places) <= _NAMED
    for edge, pair in zip(edges, pairs, strict=True):
        middle = _arrow(
            axes, places[pair[0]], places[pair[1]], drawn[pair], edge in taken, 10 if named else 3
        )
        drawn[pair] += 1
        if named and (len(edges) <= 3 * _NAMED or edge in taken):
            _write(
                axes, middle, f"{graph.rewards[edge]:.3g}", boxstyle="round,pad=0.1", fc="white", ec="none"
            )
    for vertex, place in places.items():
        if named or vertex == walker:
            fill, width = "#ffd27f" if vertex == walker else "white", 1.6 if vertex == graph.start else 0.6
            _write(
                axes, place, label(graph, vertex), boxstyle="round,pad=0.35", fc=fill, ec="black", lw=width
            )
        else:
            axes.plot(place.real, place.imag, "o", color="black", ms=6 if vertex == graph.start else 2.5)
    axes.set(xlim=(-1.35, 1.35), ylim=(-1.35, 1.35), aspect="equal")
    axes.set_title(title if whole else f"{title}\n(part of {graph.vertices:,} vertices)")
    axes.axis("off")


def _around(graph: Graph, walker: int, walk: Sequence[int]) -> list[int]:
    """The latest moves, and then edges breadth first from the walker."""
    edges = dict.fromkeys(walk[-3:])
    vertices = list(dict.fromkeys([walker, *(graph.sources.item(edge) for edge in edges)]))
    for vertex in vertices:
        for edge in range(graph.first[vertex], graph.first[vertex + 1])[:6]:
            if graph.targets[edge] not in vertices and len(vertices) < 10:
                vertices.append(graph.targets.item(edge))
            if graph.targets[edge] in vertices:
                edges[edge] = None
    return list(edges)


@functools.lru_cache(maxsize=4)
def _layout(pairs: tuple[tuple[int, int], ...]) -> dict[int, complex]:
    import networkx as nx

    return {vertex: complex(*place) for vertex, place in nx.kamada_kawai_layout(nx.Graph(pairs)).items()}


def _arrow(axes: Any, tail: complex, head: complex, earlier: int, taken: bool, gap: float) -> complex:
    """Draw an edge clear of `earlier` parallel ones, and return its middle."""
    from matplotlib.patches import FancyArrowPatch

    bend = 0.16 + 0.22 * earlier
    if tail == head:  # a loop points away from the middle
        outward = (tail / abs(tail) if abs(tail) > 0.01 else 1j) * 1j**earlier
        tail, head = (tail + 0.011 * gap * outward * turn for turn in (0.8 - 0.6j, 0.8 + 0.6j))
        bend, gap = 2.6, 0
    arrow = FancyArrowPatch(
        (tail.real, tail.imag),
        (head.real, head.imag),
        arrowstyle="-|>",
        connectionstyle=f"arc3,rad={bend}",
        color=WALK if taken else "#a8a8a8",
        linewidth=1.8 if taken else 0.8,
        shrinkA=gap,
        shrinkB=gap,
        mutation_scale=8,
    )
    axes.add_patch(arrow)
    return (tail + head) / 2 - 0.5j * bend * (head - tail)


def _write(axes: Any, place: complex, text: str, **box: Any) -> None:
    axes.text(place.real, place.imag, text, size=8, ha="center", va="center", bbox=box, clip_on=True)
