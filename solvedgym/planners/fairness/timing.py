"""What every planner must do before it has any answer, under a time limit."""

import math

from solvedgym.core.clock import Clock, interrupted
from solvedgym.models.fairness.model import Fairness
from solvedgym.solvers.leximin.deadline import NEVER, Deadline

SECONDS_A_FRACTION = 1e-5  # of one cell of the table, in exact arithmetic
_SECONDS_A_RISK = 1.2e-9  # of one beneficiary at one step


def prepare(model: Fairness, clock: Clock, rotas: int) -> Deadline:
    """Find the shares, if there is time for that and for valuing so many rotas.

    Returns the deadline for a first answer, which is a little past the clock's.
    """
    if clock.remaining == math.inf or interrupted.is_set():
        return NEVER
    seconds = clock.remaining + 0.8 * max(2.0, clock.remaining / 4)
    valuing = rotas * model.horizon * (len(model.beneficiaries) * _SECONDS_A_RISK + 1e-7)
    Deadline(seconds).require(valuing, f"Adding up the risks of {model.horizon:,} steps")
    deadline = Deadline(seconds - valuing)
    model.find_shares(deadline)
    return deadline
