"""The graph with the walk on it, beside the running total."""

from collections.abc import Sequence
from itertools import accumulate, pairwise
from typing import Any, NamedTuple

from solvedgym.envs.rendering import Step
from solvedgym.envs.stopping.diagram import draw_graph, label
from solvedgym.envs.stopping.game import Position
from solvedgym.envs.stopping.totals import STOP, plot_lasso, plot_totals
from solvedgym.models.stopping.graph import Graph
from solvedgym.models.stopping.lasso import Lasso
from solvedgym.models.stopping.rules import LassoWalk, TimedWalk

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
    walk = label(graph, graph.sources[latest[0]] if latest else scene.vertex)
    walk += "".join(f" -({graph.rewards[edge]:g})-> {label(graph, graph.targets[edge])}" for edge in latest)
    lines = [_heading(graph, scene), ("... " if scene.time > len(latest) else "") + walk]
    if scene.lasso is not None and isinstance(subject, LassoWalk):
        period = scene.lasso.period
        lines.append(f"The last {f'{period:,} moves repeat' if period > 1 else 'move repeats'} for ever.")
        if scene.stops:
            early, late = scene.stops
            value = float(scene.lasso.stopped(early, late, subject.mean_time))
            later = "" if late == early else f" or {'never' if late is None else late}"
            lines.append(f"Stopped at {early}{later}, it is worth {value:.6g}.")
    else:
        edges = range(graph.first[scene.vertex], graph.first[scene.vertex + 1])
        for action, edge in enumerate(edges[:_LISTED]):
            lines.append(f"  {action}: to {label(graph, graph.targets[edge])}, for {graph.rewards[edge]:g}")
        lines += [f"  and {len(edges) - _LISTED:,} more"] * (len(edges) > _LISTED)
    return "\n".join(lines)


def draw(figure: Any, subject: TimedWalk | LassoWalk, trail: Sequence[Step]) -> None:
    graph, scene = subject.graph, _scene(subject, trail)
    left, right = figure.subplots(1, 2, width_ratios=(5, 4))
    draw_graph(left, graph, scene.vertex, scene.edges, _heading(graph, scene))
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
            state[0],
            state[1],
            [graph.edge_for(before.state[0], step.action) for before, step in pairwise(trail)],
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


def _heading(graph: Graph, scene: _Scene) -> str:
    return f"At {label(graph, scene.vertex)} after {scene.time:,} move{'s' * (scene.time != 1)}"
