"""The relaxation's solution, in the user's terms."""

import contextlib

import numpy as np

from solvedgym.core.solution import Table
from solvedgym.models.bandits.model import Bandit, FuturisticBandit
from solvedgym.planners.bandits.relaxation import Relaxation
from solvedgym.planners.bandits.timing import OutOfTime

_MOST_ROWS = 10**5


def relaxation_details(model: Bandit, relaxation: Relaxation) -> dict[str, Table]:
    """Where pulls are unpaid, the chance of each play at each time, if there is time and room for it."""
    if isinstance(model, FuturisticBandit):
        with contextlib.suppress(OutOfTime):
            graph, flows = model.graph, relaxation.flows()
            plays, times = np.nonzero(flows > 1e-15)
            kinds = graph.play_kind[plays]
            if graph.copies[kinds].sum() <= _MOST_ROWS:
                nodes = graph.play_node[plays] - graph.first_node[kinds] + 1
                actions = np.array(["pull", "choose"])[graph.play_action[plays]]
                cells = list(
                    zip(
                        *(each.tolist() for each in (nodes, actions, times, flows[plays, times])), strict=True
                    )
                )
                firsts = np.searchsorted(kinds, np.arange(len(graph.copies) + 1))
                rows = [
                    (arm, model.describe(arm, node), *rest)
                    for arm, kind in enumerate(graph.kinds.tolist())
                    for node, *rest in cells[firsts[kind] : firsts[kind + 1]]
                ]
                return {"relaxation": Table(("arm", "node", "action", "time", "probability"), rows)}
    return {}
