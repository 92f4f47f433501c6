"""The fair mix with the best guarantee, by mixed-integer programming.

Balan, Richards and Luke, "Long-term Fairness with Bounded Worst-case Losses", section 5.1, mention
the program without stating it. A guarantee depends only on which actions are used, so each action
gets a binary switch, and the mix must leave every risk at zero with those that are on.
"""

import contextlib
from typing import Any

import numpy as np

from solvedgym.core.clock import Clock
from solvedgym.core.errors import TooLarge
from solvedgym.core.limits import limits
from solvedgym.core.types import Floats
from solvedgym.models.fairness.model import Fairness
from solvedgym.solvers.integer import IntegerProgram
from solvedgym.solvers.leximin.deadline import Deadline
from solvedgym.solvers.leximin.solve import Leximin, leximin

_BYTES_A_CELL, _SECONDS_A_CELL = (
    800,
    1e-5,
)  # of building the program, and of HiGHS before it looks at the time


def best_mix(model: Fairness, clock: Clock, method: int | None, solver: Any) -> Leximin:
    """The best for method 1, 2 or either. When time runs out, the best found."""
    best = model.fair
    if len(best.candidates) == len(best.used):
        return best  # the only one
    methods = (method,) if method else (1, 2)

    def guarantee(fair: Leximin) -> float:
        return max(model.ledger.guarantees(fair.used)[each - 1] for each in methods)

    cells = len(best.candidates) * len(model.beneficiaries)
    limits.require("memory", cells * _BYTES_A_CELL, "The program for the best mix", 'Use mix="small".')
    for each in methods:
        if guarantee(best) < 0 and cells * _SECONDS_A_CELL < clock.remaining:
            with contextlib.suppress(TooLarge):  # no time is left to check a mix
                best = max(best, _solve(model, clock, each, -guarantee(best), solver) or best, key=guarantee)
    return best


def _solve(model: Fairness, clock: Clock, method: int, loss_to_beat: float, solver: Any) -> Leximin | None:
    actions, deadline = model.fair.candidates, Deadline(clock.remaining + 0.5)
    changes = model.ledger.changes[actions]
    losses = np.maximum(-changes if method == 1 else changes, 0.0)
    # An action that loses more on its own cannot be in a better mix, and would spoil the scaling.
    kept = losses.max(axis=1) < loss_to_beat
    if not kept.any():
        return None
    actions = actions[kept]
    program, switches, loss = _program(changes[kept], losses[kept] / loss_to_beat)
    while (point := program.minimize({loss: 1}, clock, solver).point) is not None:
        on = np.array([point[switch] > 0 for switch in switches])
        if on.any() and _is_fair(model, found := leximin(model.table, actions[on], deadline)):
            return found
        if on.all():
            break
        # Fair only within the solver's tolerance, so some other action is needed.
        program.constrain({switch: 1 for switch in switches if not point[switch]}, lower=1)
    return None


def _program(changes: Floats, losses: Floats) -> tuple[IntegerProgram, list[int], int]:
    program = IntegerProgram()
    switches = [program.variable(upper=1) for _ in changes]
    mix = [program.variable(upper=1, integer=False) for _ in changes]
    loss = program.variable(upper=1, integer=False)
    program.constrain(dict.fromkeys(mix, 1), lower=1, upper=1)
    for part, switch in zip(mix, switches, strict=True):
        program.constrain({part: 1, switch: -1}, upper=0)
    for own_changes, own_losses in zip(changes.T, losses.T, strict=True):
        if size := np.abs(own_changes).max():
            # No mix is better for anyone at no cost to others, so none above zero needs ruling out.
            program.constrain(dict(zip(mix, own_changes / size, strict=True)), lower=0)
            program.constrain({**dict(zip(switches, own_losses, strict=True)), loss: -1}, upper=0)
    return program, switches, loss


def _is_fair(model: Fairness, found: Leximin) -> bool:
    if found.exact and model.fair.exact:
        return found.shares == model.fair.shares
    # Any more than rounding would add up, step by step, until it broke the guarantee.
    sizes = np.array(found.mix, dtype=np.float64) @ np.abs(model.rewards)
    differences = np.array(found.shares, dtype=np.float64) - np.array(model.fair.shares, dtype=np.float64)
    return bool((np.abs(differences) <= 1e-14 * sizes).all())
