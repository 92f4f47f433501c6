"""How often a policy meets each situation, and its regret step by step.

Regret is the expected sum, over an episode, of the best action's value minus that of the action played:
Kakade and Langford, "Approximately Optimal Approximate Reinforcement Learning", Lemma 6.1.
"""

from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

import numpy as np

from solvedgym.core import rows
from solvedgym.core.limits import limits
from solvedgym.core.policy import Policy
from solvedgym.core.process import Process
from solvedgym.core.returns.exact import recurrent_play, stepwise_play
from solvedgym.core.returns.queries import NotListable
from solvedgym.core.types import Array, Floats

_MOST_STEPS = 10_000  # of `by_step`, where episodes have no last step
Gaps = Callable[[Array], Floats]


class Visits(NamedTuple):
    by_step: Floats
    situations: Array  # all different
    plays: Floats  # how often an episode plays each action there, as [situation][action]
    #: From its place to the chance of meeting a situation, where an episode can meet one twice.
    chance: Callable[[int], float] | None = None


def listed_visits(process: Process, policy: Policy, gaps: Gaps) -> Visits:
    if process.cyclic:
        return _recurrent(process, policy, gaps)
    return from_steps(stepwise_play(process, policy), gaps)


def from_steps(steps: Iterable[tuple[Array, Floats]], gaps: Gaps) -> Visits:
    """From each step's situations and plays. No episode meets a situation twice."""
    parts, by_step, held = [], [], 0
    for situations, plays in steps:
        held += situations.nbytes + plays.nbytes
        if held > limits.memory / 8:
            raise NotListable
        parts.append((situations, plays))
        by_step.append(np.vdot(plays, gaps(situations)))
    situations, plays = map(np.concatenate, zip(*parts, strict=True))
    situations, which = rows.distinct(situations)
    return Visits(np.array(by_step), situations, rows.summed(which, plays, len(situations)))


def _recurrent(process: Process, policy: Policy, gaps: Gaps) -> Visits:
    """The last entry of `by_step` holds that step and all later ones."""
    from scipy import sparse
    from scipy.sparse import linalg

    (start, steps, _), states, choices = recurrent_play(process, policy)
    identity, onward = sparse.eye_array(len(start)), steps.T.tocsr()

    def visited(moves: Any) -> Floats:
        return np.atleast_1d(linalg.spsolve((identity - moves).tocsc(), start))

    losses = (choices * gaps(states)).sum(axis=1)
    ahead = np.atleast_1d(linalg.spsolve((identity - steps).tocsc(), losses))
    by_step, reach, negligible = list[float](), start, 1e-15 * abs(start @ ahead)
    while len(by_step) < _MOST_STEPS - 1 and abs((later := onward @ reach) @ ahead) > negligible:
        by_step.append(reach @ losses)
        reach = later
    situations, which = rows.distinct(states)

    def chance(place: int) -> float:
        """Play stops on first meeting it."""
        elsewhere = which != place
        return min(1.0, float(visited(onward @ sparse.diags_array(elsewhere * 1.0))[~elsewhere].sum()))

    plays = rows.summed(which, choices * np.maximum(visited(onward), 0)[:, None], len(situations))
    return Visits(np.array([*by_step, reach @ ahead]), situations, plays, chance)
