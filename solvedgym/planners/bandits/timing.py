"""What the planners that rest on the relaxation will cost, and the moment by which they must be done.

The estimates are rough, and the same on every machine so that `auto` is too.
"""

import time

import numpy as np

from solvedgym.core.clock import Clock, interrupted
from solvedgym.core.limits import limits
from solvedgym.models.bandits.graph import Graph

GRACE = 0.8  # seconds past a time limit in which a policy may still be built and valued
_MOST_SECONDS = 300.0  # for `index`, where nobody asked for it by name


class OutOfTime(Exception):
    """A planner cannot finish, and must hand over to a quicker one."""


class Deadline:
    """Comes `grace` seconds after the clock's limit, or after Ctrl-C."""

    def __init__(self, clock: Clock, grace: float = GRACE) -> None:
        self._grace, self._end = grace, time.perf_counter() + clock.remaining + grace

    @property
    def remaining(self) -> float:
        now = time.perf_counter()
        if interrupted.is_set():
            self._end = min(self._end, now + self._grace)
        return max(0.0, self._end - now)

    def require(self, seconds: float = 0.0) -> None:
        """Raise OutOfTime unless more than `seconds` are left."""
        if self.remaining <= seconds:
            raise OutOfTime


def relaxation_memory(graph: Graph) -> int:
    return (64 * len(graph.depth) + 32 * (len(graph.first_outcome) - 1)) * graph.steps


def outcomes_weighed(graph: Graph) -> int:
    """In one pass, which solves every kind of arm against some prices."""
    return int((graph.steps - np.minimum(graph.depth[graph.play_node], graph.steps)) @ graph.outcome_count)


def pass_seconds(graph: Graph) -> float:
    return 5e-9 * outcomes_weighed(graph) + 1e-8 * len(graph.depth) * graph.steps


def least_seconds(graph: Graph) -> float:
    """For the tables, and the few passes without which there are no prices worth having."""
    return 2e-7 * len(graph.chance) + 1e-6 * graph.steps + 8 * pass_seconds(graph)


def sampling_seconds(graph: Graph, episodes: int) -> float:
    """For episodes that are played side by side, by a policy that seldom idles."""
    plays = graph.steps / float(np.median(graph.duration))
    if not graph.has_pauses:
        plays = min(plays, len(graph.kinds))
    return plays * (2e-4 + 6e-8 * episodes * len(graph.kinds) * int(graph.play.shape[1]))


def approximation(graph: Graph) -> str:
    """The planner for a bandit that `exact` cannot solve."""
    fits = relaxation_memory(graph) <= limits.memory
    quick = fits and least_seconds(graph) + sampling_seconds(graph, 100) <= _MOST_SECONDS
    return "index" if quick else "flat-price"
