"""The fair mix with the best guarantee, or with the fewest actions, by mixed-integer programming.

Balan, Richards and Luke, "Long-term Fairness with Bounded Worst-case Losses", section 5.1, mention
the programs without stating them. Both aims depend only on which actions are used, so each action
gets a binary switch, and the mix must leave every risk at zero with those that are on.
"""

from typing import Any

import numpy as np

from solvedgym.core.clock import Clock
from solvedgym.core.errors import TooLarge
from solvedgym.core.limits import limits
from solvedgym.core.types import Ints
from solvedgym.models.fairness.model import Fairness
from solvedgym.solvers.integer import IntegerProgram, Terms
from solvedgym.solvers.leximin.deadline import Deadline
from solvedgym.solvers.leximin.solve import Leximin, leximin

# Of building the program, and of HiGHS before it looks at the time.
_BYTES_A_CELL, _SECONDS_A_CELL = 800, 1e-5


def best_mix(model: Fairness, clock: Clock, method: int | None, solver: Any) -> Leximin:
    """The best for method 1, 2 or either. When time runs out, the best found."""
    best, methods = model.fair, (method,) if method else (1, 2)

    def guarantee(fair: Leximin) -> float:
        return max(model.ledger.guarantees(fair.used)[each - 1] for each in methods)

    for each in methods:
        if _may_search(model, clock) and guarantee(best) < 0:
            best = max(best, _least_loss(model, clock, each, -guarantee(best), solver) or best, key=guarantee)
    return best


def fewest_mix(model: Fairness, clock: Clock, solver: Any) -> Leximin:
    """When time runs out, the one with the fewest actions found."""
    best = model.fair
    if len(best.used) == 1 or not _may_search(model, clock):
        return best
    program = _MixProgram(model, best.candidates)
    count = dict.fromkeys(program.switches, 1)
    program.constrain(count, upper=len(best.used) - 1)
    return program.fair_mix(count, clock, solver) or best


def _may_search(model: Fairness, clock: Clock) -> bool:
    """Whether there can be another fair mix, and there is time to look for it."""
    if len(model.fair.candidates) == len(model.fair.used):
        return False
    cells = len(model.fair.candidates) * len(model.beneficiaries)
    limits.require("memory", cells * _BYTES_A_CELL, "The program for the best mix", 'Use mix="small".')
    return cells * _SECONDS_A_CELL < clock.remaining


def _least_loss(
    model: Fairness, clock: Clock, method: int, loss_to_beat: float, solver: Any
) -> Leximin | None:
    changes = model.ledger.changes[model.fair.candidates]
    losses = np.maximum(-changes if method == 1 else changes, 0.0)
    # An action that loses more on its own cannot be in a better mix, and would spoil the scaling.
    kept = losses.max(axis=1) < loss_to_beat
    if not kept.any():
        return None
    program = _MixProgram(model, model.fair.candidates[kept])
    loss = program.variable(upper=1, integer=False)
    for own in (losses[kept] / loss_to_beat).T:
        program.constrain({**dict(zip(program.switches, own, strict=True)), loss: -1}, upper=0)
    return program.fair_mix({loss: 1}, clock, solver)


class _MixProgram(IntegerProgram):
    """The fair mixes of some actions, with a switch for each that is on if it is used."""

    def __init__(self, model: Fairness, actions: Ints) -> None:
        super().__init__()
        self._model, self._actions = model, actions
        self.switches = [self.variable(upper=1) for _ in actions]
        mix = [self.variable(upper=1, integer=False) for _ in actions]
        self.constrain(dict.fromkeys(mix, 1), lower=1, upper=1)
        for part, switch in zip(mix, self.switches, strict=True):
            self.constrain({part: 1, switch: -1}, upper=0)
        for changes in model.ledger.changes[actions].T:
            if size := np.abs(changes).max():
                # No mix is better for anyone at no cost to others, so none above zero needs ruling out.
                self.constrain(dict(zip(mix, changes / size, strict=True)), lower=0)

    def fair_mix(self, objective: Terms, clock: Clock, solver: Any) -> Leximin | None:
        """The mix of least `objective` that is fair beyond the solver's tolerance, if one is found."""
        model, deadline = self._model, Deadline(clock.remaining + 0.5)
        while (point := self.minimize(objective, clock, solver).point) is not None:
            on = np.array([point[switch] > 0 for switch in self.switches])
            try:
                if on.any() and _is_fair(model, found := leximin(model.table, self._actions[on], deadline)):
                    return found
            except TooLarge:  # no time is left to check it
                break
            if on.all():
                break
            # Fair only within the solver's tolerance, so some other action is needed.
            self.constrain({switch: 1 for switch in self.switches if not point[switch]}, lower=1)
        return None


def _is_fair(model: Fairness, found: Leximin) -> bool:
    if found.exact and model.fair.exact:
        return found.shares == model.fair.shares
    # Any more than rounding would add up, step by step, until it broke the guarantee.
    sizes = np.array(found.mix, dtype=np.float64) @ np.abs(model.rewards)
    differences = np.array(found.shares, dtype=np.float64) - np.array(model.fair.shares, dtype=np.float64)
    return bool((np.abs(differences) <= 1e-14 * sizes).all())
