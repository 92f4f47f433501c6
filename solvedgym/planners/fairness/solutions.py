"""A planner's result as a Solution, with the shares, the mix and the rota under the user's names."""

import itertools
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import numpy as np

from solvedgym.core.policy import Policy
from solvedgym.core.solution import Solution, Table
from solvedgym.core.storable import Storable
from solvedgym.core.types import Array, Real
from solvedgym.models.fairness.ledger import Ledger
from solvedgym.models.fairness.model import Fairness
from solvedgym.solvers.leximin.solve import Leximin

_LONGEST_FRACTION = 10**9  # a longer denominator tells a reader less than a decimal does


@dataclass(frozen=True, eq=False)
class RotaRows(Sequence[tuple[Any, ...]], Storable, tag="fairness.rows"):
    """Each step's number, action and risks, worked out only when read."""

    rota: Array
    actions: tuple[str, ...]
    ledger: Ledger

    def __len__(self) -> int:
        return len(self.rota)

    def __getitem__(self, index: Any) -> Any:
        steps = range(len(self))[index]
        if isinstance(steps, int):
            return next(self._from(steps))
        if not steps:
            return []
        first, last = sorted((steps[0], steps[-1]))
        return list(itertools.islice(self._from(first), 0, last - first + 1, abs(steps.step)))[
            :: np.sign(steps.step)
        ]

    def __iter__(self) -> Iterator[tuple[Any, ...]]:
        return self._from(0)

    def _from(self, first: int) -> Iterator[tuple[Any, ...]]:
        before = np.bincount(self.rota[:first], minlength=len(self.actions)) @ self.ledger.entries
        rows = itertools.chain.from_iterable(self.ledger.along(self.rota[first:], before))
        for step, (action, risks) in enumerate(zip(self.rota[first:], rows, strict=True), first + 1):
            yield (step, self.actions[action], *risks.tolist())


def solution(
    model: Fairness,
    policy: Policy,
    rota: Array,
    *,
    fair: Leximin | None = None,
    value: float | None = None,
    upper: float | None = None,
    **further: Any,
) -> Solution:
    """The Solution for a policy that plays `rota`. Further keywords go into the details."""
    fair, ledger = fair or model.fair, model.ledger
    value = ledger.worst_risk(rota) if value is None else value
    upper = ledger.first_step_bound() if upper is None else upper
    # A frequency schedule reaches its guarantee, whatever this policy does.
    lower = max(value, min(upper, max(ledger.guarantees(fair.used))))
    mix = [(model.actions[action], _readable(fair.mix[action])) for action in fair.used]
    columns = ("step", "action", *(f"risk of {name}" for name in model.beneficiaries))
    details = {
        "shares": by_beneficiary(model, {"fair share": fair.shares}),
        "mix": Table(("action", "frequency"), mix),
        "period": fair.period if fair.period is not None and fair.period <= _LONGEST_FRACTION else None,
        "arithmetic": "exact" if fair.exact else "floating point",
        **further,
        "rota": Table(columns, RotaRows(rota, model.actions, ledger)),
    }
    return Solution(policy, value, lower, upper, details=details)


def by_beneficiary(model: Fairness, columns: Mapping[str, Iterable[Real]]) -> Table:
    cells = (map(_readable, column) for column in columns.values())
    return Table(("beneficiary", *columns), list(zip(model.beneficiaries, *cells, strict=True)))


def _readable(number: Real) -> Real:
    short = isinstance(number, Fraction) and number.denominator <= _LONGEST_FRACTION
    return number if short else float(number)
