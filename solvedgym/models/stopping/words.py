"""Where the walk stands, by the graph's own names."""

from typing import Any

from solvedgym.formats.words import counted
from solvedgym.models.stopping.rules import Route

_TOLD = 12  # vertices of a route


def situation(rules: Any, state: Any) -> str:
    graph = rules.graph
    if not isinstance(state, Route):
        return f"at {graph.names[state[0]]} after {counted(state[1], 'move')}"
    way = [str(graph.names[graph.sources[edge]]) for edge in state.edges[-_TOLD:]]
    came = f"by way of {'..., ' * (len(state.edges) > _TOLD)}{', '.join(way)}" if way else "the start"
    return f"at {graph.names[state.vertex]}, {came}"


def action(rules: Any, state: Any, action: int) -> str:
    graph = rules.graph
    edge = graph.edge_for(state[0], action)
    return f"go to {graph.names[graph.targets[edge]]} for {graph.rewards[edge]:g}"
