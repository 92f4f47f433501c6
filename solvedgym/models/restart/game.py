"""A symmetric two-player game, as a payoff matrix or as pairs, in exact arithmetic."""

from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import Any

import numpy as np

from solvedgym.core import checks
from solvedgym.core.errors import InvalidModel
from solvedgym.core.limits import limits
from solvedgym.core.types import Array, Floats, Ints

Pair = tuple[Fraction, Fraction]


@dataclass(frozen=True, eq=False, repr=False)
class Game:
    """Give `payoffs` or `pairs`. A matrix fills in its pairs.

    `payoffs[i][j]` is what a player earns for playing i against j. An action's pair holds what each
    earns when both play it, and the most that one earns by deviating from it.
    """

    payoffs: Any = None
    pairs: Any = None
    names: Any = None

    def __post_init__(self) -> None:
        if (self.payoffs is None) == (self.pairs is None):
            raise InvalidModel("Give either payoffs or pairs, and not both.")
        if self.payoffs is None:
            object.__setattr__(self, "pairs", _checked_pairs(self.pairs))
        else:
            object.__setattr__(self, "payoffs", _checked_matrix(self.payoffs))
            pairs = ((self._exact(j, j), self._exact(self.best_deviation(j), j)) for j in range(self.actions))
            object.__setattr__(self, "pairs", tuple(pairs))
        object.__setattr__(self, "names", checks.names(self.names, "names", self.actions))

    def __repr__(self) -> str:
        return f"<{type(self).__name__} with {self.actions} actions>"

    def keywords(self) -> dict[str, Any]:
        """The keywords that give this game."""
        given = {"pairs": self.pairs} if self.payoffs is None else {"payoffs": self.payoffs}
        return {**given, "names": self.names}

    @property
    def actions(self) -> int:
        return len(self.payoffs or self.pairs)

    @cached_property
    def goal(self) -> int:
        """The action that pays most when both play it; among equals, the least tempting to leave."""
        top = max(payoff for payoff, _ in self.pairs)
        tied = (action for action, (payoff, _) in enumerate(self.pairs) if payoff == top)
        return min(tied, key=lambda action: self.pairs[action][1])

    @cached_property
    def costs(self) -> tuple[Fraction, ...]:
        """What a round of each action forgoes, beside a round of the goal."""
        top = self.pairs[self.goal][0]
        return tuple(top - payoff for payoff, _ in self.pairs)

    @cached_property
    def thresholds(self) -> tuple[Fraction, ...]:
        """What deviating from each action gains, beside a round of the goal."""
        top = self.pairs[self.goal][0]
        return tuple(temptation - top for _, temptation in self.pairs)

    @cached_property
    def hazing_actions(self) -> tuple[int, ...]:
        """The actions whose threshold may be passed before the goal's. Each costs something."""
        last = max(self.thresholds[self.goal], Fraction(0))
        return tuple(j for j, threshold in enumerate(self.thresholds) if threshold < last and self.costs[j])

    def require_stable_sequence(self, remedy: str = "") -> None:
        """Refuse a game in which no sequence is stable, however patient the players."""
        if self.thresholds[self.goal] > 0 and min(self.thresholds) >= 0:
            raise InvalidModel(
                "This game has no stable sequence: deviating from any first action pays at least the best "
                f"common payoff, {float(self.pairs[self.goal][0]):g}. Lower a deviation payoff{remedy}."
            )

    def best_deviation(self, action: int) -> int:
        """The other action that earns most against this one; itself where there is no other."""
        if self.payoffs is None or self.actions == 1:
            return int(action == 0 and self.actions > 1)
        column = self._table[:, action].copy()
        column[action] = -np.inf
        # Rounding keeps order, so the best is among those that are best once rounded.
        close = {self.payoffs[i][action]: i for i in np.flatnonzero(column == column.max())[::-1].tolist()}
        return int(max(close.values(), key=lambda other: self._exact(other, action)))

    def earned(self, own: Ints, others: Ints) -> Floats:
        """The payoffs for playing `own` against `others`. With pairs, all deviations pay alike."""
        at = (others, (own != others).astype(np.int64)) if self.payoffs is None else (own, others)
        payoffs: Floats = self._table[at]
        return payoffs

    def earned_one(self, own: int, other: int) -> float:
        at = (other, int(own != other)) if self.payoffs is None else (own, other)
        return float(self._table.item(at))

    @property
    def largest_payoff(self) -> float:
        return float(self._table.max())

    @property
    def payoff_size(self) -> float:
        """The largest payoff or loss."""
        return float(np.abs(self._table).max())

    @property
    def least_payoff_size(self) -> float:
        """The smallest payoff or loss other than 0; 1 if there is none."""
        sizes = np.abs(self._table[self._table != 0])
        return float(sizes.min()) if sizes.size else 1.0

    @cached_property
    def _table(self) -> Floats:
        return np.array(self.payoffs or self.pairs, dtype=np.float64)

    def _exact(self, own: int, other: int) -> Fraction:
        return checks.rational(self.payoffs[own][other], f"payoffs[{own}][{other}]")


def _rows(value: object, field: str) -> list[Any]:
    rows = checks.items(np.asarray(value) if hasattr(value, "__array__") else value, field)
    if not rows:
        raise InvalidModel(f"{field} is empty. Give at least one action.")
    limits.require("actions", len(rows), "The number of actions")
    return rows


def _cells(row: Array | object, field: str) -> list[Any]:
    # A float32 stays one, to be read as the decimal that it prints as.
    plain = isinstance(row, np.ndarray) and (row.dtype.kind in "iu" or row.dtype == np.float64)
    return checks.items(np.asarray(row).tolist() if plain else row, field)


def _checked_pairs(value: object) -> tuple[Pair, ...]:
    pairs = []
    for action, row in enumerate(_rows(value, "pairs")):
        field = f"pairs[{action}]"
        cells = _cells(row, field)
        if len(cells) != 2:
            raise InvalidModel(
                f"{field} must hold 2 numbers, the common payoff and the deviation payoff, not {len(cells)}."
            )
        pairs.append((checks.rational(cells[0], f"{field}[0]"), checks.rational(cells[1], f"{field}[1]")))
    return tuple(pairs)


def _checked_matrix(value: object) -> tuple[tuple[Any, ...], ...]:
    """Plain numbers stay as they are, since few cells of a large matrix are needed exactly."""
    rows, matrix = _rows(value, "payoffs"), []
    limits.require("memory", 48 * len(rows) ** 2, "The payoff matrix", "Give the game as pairs.")
    for own, row in enumerate(rows):
        cells = _cells(row, f"payoffs[{own}]")
        if len(cells) != len(rows):
            raise InvalidModel(
                f"payoffs must be a square matrix, but it has {len(rows)} rows and payoffs[{own}] holds "
                f"{len(cells)} numbers. Give each row one payoff against each action."
            )
        for other, cell in enumerate(cells):
            if type(cell) not in (int, float) or not -1e299 < cell < 1e299:
                cells[other] = checks.rational(cell, f"payoffs[{own}][{other}]")
        matrix.append(tuple(cells))
    return tuple(matrix)
