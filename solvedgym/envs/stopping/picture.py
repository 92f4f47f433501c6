"""The graph with the walk on it, beside the running total."""

import functools
from collections.abc import Sequence
from itertools import accumulate, pairwise
from typing import Any, NamedTuple

from solvedgym.envs.rendering import Step
from solvedgym.envs.stopping.game import Position
from solvedgym.envs.stopping.totals import STOP, WALK, plot_lasso, plot_totals
from solvedgym.models.printable import printable
from solvedgym.models.stopping.graph import Graph
from solvedgym.models.stopping.lasso import Lasso
from solvedgym.models.stopping.rules import LassoWalk, TimedWalk

_DRAWN = 40  # vertices; of a larger graph, those around the walker
_LISTED = 12  # moves or edges, in text


class _Scene(NamedTuple):
    vertex: int
    time: int
    edges: Sequence[int]  # the latest moves
    lasso: Lasso | None = None
    stops: tuple[Any, ...] = ()  # the early time and the late one, once both are known


def text(subject: TimedWalk | LassoWalk, trail: Sequence[Step]) -> str:
    graph, scene = subject.graph, _scene(subject, trail)
    latest = scene.edges[-_LISTED:]
    walk = _name(graph, graph.sources[latest[0]] if latest else scene.vertex)
    walk += "".join(f" -({graph.rewards[edge]:g})-> {_name(graph, graph.targets[edge])}" for edge in latest)
    lines = [_heading(graph, scene), ("... " if scene.time > len(latest) else "") + walk]
    if scene.lasso is not None and isinstance(subject, LassoWalk):
        lines.append(f"The last {scene.lasso.period:,} moves repeat for ever.")
        if scene.stops:
            early, late = scene.stops
            value = float(scene.lasso.stopped(early, late, subject.mean_time))
            later = "" if late == early else f" or {'never' if late is None else late}"
            lines.append(f"Stopped at {early}{later}, it is worth {value:.6g}.")
    else:
        edges = range(graph.first[scene.vertex], graph.first[scene.vertex + 1])
        for action, edge in enumerate(edges[:_LISTED]):
            lines.append(f"  {action}: to {_name(graph, graph.targets[edge])}, for {graph.rewards[edge]:g}")
        lines += [f"  and {len(edges) - _LISTED:,} more"] * (len(edges) > _LISTED)
    return "\n".join(lines)


def draw(figure: Any, subject: TimedWalk | LassoWalk, trail: Sequence[Step]) -> None:
    graph, scene = subject.graph, _scene(subject, trail)
    left, right = figure.subplots(1, 2, width_ratios=(5, 4))
    _draw_graph(left, graph, scene)
    if scene.lasso is not None and scene.stops and isinstance(subject, LassoWalk):
        plot_lasso(right, scene.lasso, subject.mean_time, *scene.stops)
        return
    begin = scene.time - len(scene.edges)
    plot_totals(
        right, begin, list(accumulate(graph.rewards.take(scene.edges).tolist())) if scene.edges else []
    )
    right.set_title(f"total since time {begin:,}" if begin else "running total")
    right.set_xlim(begin - 0.5, scene.time + 4)
    if isinstance(subject, TimedWalk):
        for time in [time for time in subject.law.times if begin <= time <= scene.time + 4][-50:]:
            right.axvline(time, color=STOP, lw=0.6, ls=":")


def _scene(subject: TimedWalk | LassoWalk, trail: Sequence[Step]) -> _Scene:
    graph, state = subject.graph, trail[-1].state
    if isinstance(subject, TimedWalk):
        return _Scene(
            *state, [graph.edge_for(before.state[0], step.action) for before, step in pairwise(trail)]
        )
    route = state.route if isinstance(state, Position) else state
    scene = _Scene(route.vertex, len(route.edges), route.edges)
    if not route.closed:
        return scene
    lasso = Lasso.closing(graph, route.edges)
    if isinstance(state, Position):
        return scene._replace(lasso=lasso, stops=state.times if len(state.times) == 2 else ())
    worst = lasso.worst_law(subject.mean_time)
    return scene._replace(lasso=lasso, stops=(worst.early, worst.late))


def _name(graph: Graph, vertex: int) -> str:
    name = printable(graph.names[vertex])
    return name if len(name) <= 24 else name[:21] + "..."


def _heading(graph: Graph, scene: _Scene) -> str:
    return f"At {_name(graph, scene.vertex)} after {scene.time:,} move{'s' * (scene.time != 1)}"


def _shown(graph: Graph, scene: _Scene) -> tuple[int, ...]:
    """Edges to draw: the latest moves, then breadth first from the walker."""
    if graph.vertices <= _DRAWN and len(graph.targets) <= 5 * _DRAWN:
        return tuple(range(len(graph.targets)))
    edges = dict.fromkeys(scene.edges[-_LISTED:])
    vertices = list(dict.fromkeys([scene.vertex, *(graph.sources.item(edge) for edge in edges)]))
    for vertex in vertices:
        for edge in range(graph.first[vertex], graph.first[vertex + 1])[:6]:
            if graph.targets[edge] not in vertices:
                if len(vertices) >= _DRAWN // 2:
                    continue
                vertices.append(graph.targets.item(edge))
            edges[edge] = None
    return tuple(edges)


@functools.lru_cache(maxsize=4)
def _layout(pairs: tuple[tuple[int, int], ...]) -> dict[int, Any]:
    import networkx as nx

    return dict(nx.kamada_kawai_layout(nx.Graph(pairs)))


def _draw_graph(axes: Any, graph: Graph, scene: _Scene) -> None:
    from matplotlib.patches import FancyArrowPatch

    edges, taken = _shown(graph, scene), set(scene.edges)
    pairs = tuple((graph.sources.item(edge), graph.targets.item(edge)) for edge in edges)
    places = {vertex: complex(*place) for vertex, place in _layout(pairs).items()}
    radius, small = (10, 8) if len(places) <= 12 else (7, 6)
    for index, (edge, (source, target)) in enumerate(zip(edges, pairs, strict=True)):
        parallel, tail, head = pairs[:index].count((source, target)), places[source], places[target]
        if source == target:  # a loop points away from the middle
            outward = (tail / abs(tail) if abs(tail) > 0.01 else 1j) * 1j**parallel
            tail, head = (tail + 0.011 * radius * outward * turn for turn in (0.8 - 0.6j, 0.8 + 0.6j))
            bend, gap = 2.6, 0
        else:
            bend, gap = 0.16 + 0.22 * parallel, radius
        colour, width = (WALK, 1.8) if edge in taken else ("#a8a8a8", 0.8)
        style = {"arrowstyle": "-|>", "connectionstyle": f"arc3,rad={bend}", "color": colour, "lw": width}
        ends = (tail.real, tail.imag), (head.real, head.imag)
        axes.add_patch(FancyArrowPatch(*ends, shrinkA=gap, shrinkB=gap, mutation_scale=9, **style))  # type: ignore[arg-type]
        if len(edges) <= _DRAWN or edge in taken:
            middle = (tail + head) / 2 - 0.5j * bend * (head - tail)
            box = {"boxstyle": "round,pad=0.1", "fc": "white", "ec": "none"}
            axes.text(
                middle.real,
                middle.imag,
                f"{graph.rewards[edge]:.3g}",
                size=small,
                ha="center",
                va="center",
                bbox=box,
            )
    for vertex, place in places.items():
        fill = "#ffd27f" if vertex == scene.vertex else "white"
        box = {
            "boxstyle": "round,pad=0.35",
            "fc": fill,
            "ec": "black",
            "lw": 1.6 if vertex == graph.start else 0.6,
        }
        axes.text(
            place.real,
            place.imag,
            _name(graph, vertex),
            size=small,
            ha="center",
            va="center",
            bbox=box,
            clip_on=True,
        )
    whole = len(edges) == len(graph.targets)
    axes.set(xlim=(-1.4, 1.4), ylim=(-1.4, 1.4), aspect="equal")
    axes.set_title(_heading(graph, scene) + ("" if whole else f"\n(part of {graph.vertices:,} vertices)"))
    axes.axis("off")
