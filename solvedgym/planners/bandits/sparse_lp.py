"""The time-indexed relaxation (Ma's PolyLP and PolyLP') as one sparse program, by interior point.

It suits small arms under a long budget, where the column generation of `relaxation` needs a dense column
for nearly every time step.
"""

import math

import numpy as np
from scipy import sparse

from solvedgym.core.clock import Clock
from solvedgym.core.types import Array, Floats
from solvedgym.models.bandits.graph import FINISHED, IDLE, Graph
from solvedgym.solvers.linear import LinearProgram

_HIGHS = {
    "solver": "ipm",
    "primal_feasibility_tolerance": 1e-10,
    "dual_feasibility_tolerance": 1e-10,
    "small_matrix_value": 1e-12,
}
_BUDGETS = range(51, 4001)
_MOST_CELLS = 65_000  # outcomes times time steps


def work(graph: Graph) -> float:
    """Roughly the nanoseconds that `solve` takes; infinite where pricing is the quicker way."""
    cells = len(graph.chance) * graph.steps
    return 3e7 + 2e4 * cells if graph.steps in _BUDGETS and cells <= _MOST_CELLS else math.inf


def solve(graph: Graph, rewards: Floats, clock: Clock) -> tuple[Floats, Floats]:
    """Each time step's price, and how many arms make each [play][time], where that earns `rewards`.

    Each [node][time] has a row that balances what comes and what leaves, and a variable for what waits.
    The node FINISHED stands for the player, who leaves with each play and comes back at its end.
    """
    steps, nodes, plays = graph.steps, len(graph.depth), len(graph.play_node)
    every, own = np.arange(nodes), graph.outcome_play
    onward, waits = graph.target != FINISHED, graph.preemption | (graph.depth == 0)
    parts = [
        _entries(steps, graph.play_node, np.arange(plays), 0, 1.0),
        _entries(steps, graph.target[onward], own[onward], graph.duration[onward], -graph.chance[onward]),
        _entries(steps, FINISHED, np.arange(IDLE + 1, plays), 0, 1.0),
        _entries(steps, FINISHED, own, graph.duration, -graph.chance),
        _entries(steps, every, plays + every, 0, 1.0),
        _entries(steps, every[waits], plays + every[waits], 1, -1.0),
    ]
    cells, rows, columns = map(np.concatenate, zip(*parts, strict=True))
    supply = np.zeros((nodes, steps))
    supply[FINISHED, 0], supply[graph.first_node[:-1], 0] = 1.0, graph.copies
    reached = np.append(graph.depth[graph.play_node], graph.depth)[:, None] <= np.arange(steps)
    reached[IDLE] = False  # the player waits instead
    program = LinearProgram(**_HIGHS)
    gains = np.append(rewards, np.zeros(nodes * steps))
    program.add_columns(gains, upper=np.where(reached, np.inf, 0.0).ravel())
    matrix = sparse.csr_array((cells, (rows, columns)), shape=(supply.size, len(gains)))
    program.add_rows(matrix, supply.ravel(), supply.ravel())
    found = program.solve(clock)
    prices = -np.diff(found.duals[:steps], append=0)  # a dual is the worth of all the time from then on
    return prices.clip(0), _trimmed(graph, found.columns[: plays * steps].reshape(plays, steps).clip(0))


def _trimmed(graph: Graph, flows: Floats) -> Floats:
    """Cut the flows down to what really comes to each node, which the solver's tolerance can overstate."""
    present, waits = np.zeros((len(graph.depth), graph.steps + 1)), graph.preemption | (graph.depth == 0)
    present[graph.first_node[:-1], 0] = graph.copies
    for time in range(graph.steps):
        wanted = np.bincount(graph.play_node, flows[:, time], len(present))
        leaving = np.minimum(wanted, present[:, time])
        flows[:, time] *= np.divide(leaving, wanted, out=0 * wanted, where=wanted > 0)[graph.play_node]
        present[:, time + 1] += (present[:, time] - leaving) * waits
        ends = np.minimum(time + graph.duration, graph.steps)
        np.add.at(present, (graph.target, ends), flows[graph.outcome_play, time] * graph.chance)
    return flows


def _entries(
    steps: int, node: Array | int, variable: Array, delay: Array | int, cell: Array | float
) -> tuple[Array, Array, Array]:
    """Each variable's cell in the row of its node, `delay` steps later, at every time that has one."""
    nodes, variables, delays, cells = np.broadcast_arrays(node, variable, delay, cell)
    which, time = np.nonzero(delays[:, None] + np.arange(steps) < steps)
    return cells[which], nodes[which] * steps + time + delays[which], variables[which] * steps + time
