"""A checked table and horizon, with the fair shares and the risks that follow from them."""

import math
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cached_property
from typing import Any

import numpy as np

from solvedgym.core import checks
from solvedgym.core.errors import InvalidModel
from solvedgym.core.limits import limits
from solvedgym.core.types import Floats, Ints
from solvedgym.models.fairness.ledger import Ledger, open_ledger
from solvedgym.solvers.leximin.deadline import Deadline
from solvedgym.solvers.leximin.solve import FEW_CELLS, Leximin, leximin
from solvedgym.solvers.leximin.table import RewardTable, place, reward_table

_SECONDS_A_CHANGE = 4e-8


@dataclass(frozen=True, eq=False)
class Problem:
    """A beneficiary's risk is what it has received minus its fair share of the steps so far."""

    rewards: Floats  # [action][beneficiary]
    horizon: int
    relative: bool  # whether each risk is divided by the fair share
    actions: tuple[str, ...]
    beneficiaries: tuple[str, ...]
    table: RewardTable = field(repr=False)

    def __init__(
        self, rewards: Any, horizon: int, relative: bool, actions: Any = None, beneficiaries: Any = None
    ) -> None:
        horizon, relative = checks.whole(horizon, "horizon", 1), checks.flag(relative, "relative")
        limits.require("horizon", horizon, "horizon", "For an endless rota, use sg.fairness.schedule.")
        table = reward_table(rewards, actions, beneficiaries)
        vars(self).update(rewards=table.values, horizon=horizon, relative=relative, table=table)
        vars(self).update(actions=table.actions, beneficiaries=table.beneficiaries)
        # An action that pays everyone proves all shares positive. Otherwise look now, if that is instant.
        if relative and table.values.min(axis=1).max() <= 0 and table.values.size <= FEW_CELLS:
            self._require_positive_shares()

    @cached_property
    def fair(self) -> Leximin:
        """The fair shares, and a mix of few actions that gives them."""
        return leximin(self.table)

    def find_shares(self, deadline: Deadline) -> None:
        """Work out `fair` now, or raise TooLarge if there is no time for that."""
        if "fair" not in vars(self):
            vars(self)["fair"] = leximin(self.table, deadline=deadline)
        if "ledger" not in vars(self):
            deadline.require(self.rewards.size * _SECONDS_A_CHANGE, "Working out the risks")

    @cached_property
    def ledger(self) -> Ledger:
        if self.relative:
            self._require_positive_shares()
        return open_ledger(self.table, self.fair, self.horizon, self.relative)

    @cached_property
    def guarantee(self) -> float:
        """The worst risk that the `frequency` schedule keeps to, however long it runs."""
        return max(self.ledger.guarantees(self.fair.used))

    def whole_changes(self, actions: Ints) -> tuple[list[tuple[int, ...]], int]:
        """What each of `actions` does to each risk, as integers over one denominator.

        They are exact where the shares are, for planners in which a tie must be a tie.
        """
        if self.fair.exact and self.table.integers is not None:
            cells, common = self.table.integers
            shares = np.array(self.fair.shares)
            rows = (cells[actions] * Fraction(1, common) - shares) / (shares if self.relative else 1)
        else:
            rows = [list(map(Fraction, row)) for row in self.ledger.changes[actions].tolist()]
        scale = math.lcm(*{change.denominator for row in rows for change in row})
        return [tuple(each.numerator * (scale // each.denominator) for each in row) for row in rows], scale

    def _require_positive_shares(self) -> None:
        shares = self.fair.shares
        column = shares.index(min(shares))
        # A share in floats that only rounding keeps from zero is zero.
        noise = (
            0 if self.fair.exact else 1e-12 * np.dot(np.array(self.fair.mix), abs(self.rewards[:, column]))
        )
        if shares[column] <= noise:
            row = int(self.fair.used[self.rewards[self.fair.used, column].argmin()])
            raise InvalidModel(
                f"relative needs every fair share to be positive, but that of "
                f"{place('column', column, self.beneficiaries)} is {float(shares[column]):g}; "
                f"{place('row', row, self.actions)} pays it {self.rewards[row, column]:g}. "
                "Set relative=False, or add a constant to all rewards."
            )
