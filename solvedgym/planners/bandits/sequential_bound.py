"""A lower bound on the optimum: the exact value of playing the arms in a fixed order.

Backward induction, from the last arm to the first, decides when each arm is left for the next.
"""

import numpy as np

from solvedgym.core.limits import limits
from solvedgym.core.types import Floats, Ints
from solvedgym.models.bandits.graph import FINISHED, Graph
from solvedgym.planners.bandits.arrays import Arrays, paid_within
from solvedgym.solvers.jit import njit

_MOST_WORK = 5e8  # outcomes weighed
_WORK_A_SECOND = 1.5e8
_SPARE = 1.2  # a queue holds arms for this many times its length


def lower_bound(graph: Graph, arms: Arrays, order: Ints, spent: Floats | None, seconds: float) -> float:
    """`order` lists arms, the most promising first, and `spent` is about how long each kind will be run.

    Where one queue over the whole budget is too much work, the budget is cut into periods, each with
    a queue of its own. Rewards are never negative, so any arms and periods that are left out cost nothing
    but tightness.
    """
    steps, kinds, longest = graph.steps, graph.kinds[order], int(graph.duration.max())
    work = min(_MOST_WORK, _WORK_A_SECOND * seconds)
    sizes = np.diff(graph.first_outcome[arms.first_play[graph.first_node]])
    costs = np.cumsum(sizes[kinds] + 1)
    lengths = np.full(len(kinds), _SPARE * steps) if spent is None else spent[kinds]
    begins = (np.cumsum(lengths) - lengths) / _SPARE
    needed = costs[np.searchsorted(begins, steps) - 1]
    period = int(np.clip(max(work / needed, min(4 * longest, work / costs[0])), 1, steps))
    most_rows = limits.memory // (32 * int(np.diff(graph.first_node).max()))
    period = period if longest <= most_rows else max(1, min(period, most_rows))
    count = max(1, int(np.searchsorted(costs, work / period, side="right")))
    numbers = np.minimum(begins[:count] // period, (steps - 1) // period).astype(np.int64)
    numbers, firsts = np.unique(numbers, return_index=True)
    # A play that a period cuts off runs on, and must not eat into the next.
    horizons = np.full(len(numbers), period - longest + 1)
    horizons[-1] = min(period, steps - numbers[-1] * period)
    ring = 1 << min(longest, period).bit_length()
    return float(_value(arms, kinds[:count], np.append(firsts, count), horizons, ring))


@njit()
def _value(arms: Arrays, kinds: Ints, firsts: Ints, horizons: Ints, ring: int) -> float:
    """The sum over queues, of which the i-th begins at `kinds[firsts[i]]` and has `horizons[i]` steps."""
    _, first_node, depth, first_play, first_outcome, chance, target, duration, reward, first_paid, paid = arms
    total = 0.0
    for queue, horizon in enumerate(horizons):
        if horizon <= 0:
            continue
        behind, ahead = np.zeros(horizon), np.zeros(horizon)  # the worth of the queue from each time on
        for place in range(firsts[queue + 1] - 1, firsts[queue] - 1, -1):
            root = end = first_node[kinds[place]]
            while end < first_node[kinds[place] + 1] and depth[end] < horizon:
                end += 1
            values = np.empty((ring, end - root))  # time t is in row t % ring
            for time in range(horizon - 1, -1, -1):
                left = horizon - time
                for node in range(root, end):
                    if depth[node] > time:
                        break
                    most = behind[time]
                    for play in range(first_play[node], first_play[node + 1]):
                        worth = 0.0
                        for at in range(first_outcome[play], first_outcome[play + 1]):
                            later = time + duration[at]
                            if later > horizon:
                                earned = paid_within(at, left, first_paid, paid)
                            elif later == horizon:
                                earned = reward[at]
                            elif target[at] == FINISHED:
                                earned = reward[at] + behind[later]
                            else:
                                earned = reward[at] + values[later & (ring - 1), target[at] - root]
                            worth += chance[at] * earned
                        most = max(most, worth)
                    values[time & (ring - 1), node - root] = most
                ahead[time] = values[time & (ring - 1), 0]
            behind, ahead = ahead, behind
        total += behind[0]
    return total
