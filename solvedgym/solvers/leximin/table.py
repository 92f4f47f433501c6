"""Who gains what from each action: the checked table, in floats and exactly."""

import contextlib
import math
from collections.abc import Mapping
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from functools import cached_property
from typing import Any

import numpy as np

from solvedgym.core import checks
from solvedgym.core.errors import InvalidModel, shown
from solvedgym.core.limits import limits
from solvedgym.core.types import Array, Floats, Ints

_BYTES_A_CELL = 96  # the table, the risks and their working copies


@dataclass(frozen=True, eq=False)
class RewardTable:
    """A cell is the decimal that its float prints as, unless `fractions` holds it."""

    values: Floats
    fractions: Mapping[tuple[int, int], Fraction]
    actions: tuple[str, ...]
    beneficiaries: tuple[str, ...]

    def cells(self) -> Floats | list[list[float | Fraction]]:
        """The table without loss, as `reward_table` takes it."""
        if not self.fractions:
            return self.values
        rows: list[list[float | Fraction]] = self.values.tolist()
        for (row, column), number in self.fractions.items():
            rows[row][column] = number
        return rows

    def distinct(self) -> Ints:
        """The first action of each set that pay alike."""
        finer: dict[int, list[tuple[int, Fraction]]] = {}
        for (row, column), number in self.fractions.items():
            finer.setdefault(row, []).append((column, number))
        first: dict[Any, int] = {}
        for action, values in enumerate(self.values):
            first.setdefault((values.tobytes(), *finer.get(action, ())), action)
        return np.array(list(first.values()))

    @cached_property
    def integers(self) -> tuple[Array, int] | None:
        """Python integers and their common denominator, or None where that would be costly."""
        if self.values.size > 200_000:
            return None
        if not self.fractions and np.abs(self.values).max() < 1e9:
            for denominator in (1, 10, 100, 10**4, 10**6):
                scaled = np.rint(self.values * denominator)
                if np.array_equal(scaled / denominator, self.values):
                    return scaled.astype(np.int64).astype(object), denominator
        ratios = [_as_printed(value) for value in self.values.ravel().tolist()]
        for (row, column), number in self.fractions.items():
            ratios[row * len(self.beneficiaries) + column] = number.as_integer_ratio()
        common = 1
        for denominator in {denominator for _, denominator in ratios}:
            common = math.lcm(common, denominator)
            if common.bit_length() * len(ratios) > 2**26:
                return None
        cells = np.array([above * (common // below) for above, below in ratios], dtype=object)
        return cells.reshape(self.values.shape), common

    @cached_property
    def digits(self) -> int:
        """How many decimal places lie between the largest cell's first digit and the finest one's last."""
        sizes = np.abs(self.values[self.values != 0])
        span = math.ceil(math.log10(sizes.max()) - math.log10(sizes.min())) if sizes.size else 0
        bits = [(each.numerator * each.denominator).bit_length() for each in self.fractions.values()]
        return 17 + span + max(bits, default=0) // 3

    def decimals(self, rows: Ints, columns: Ints) -> Array:
        """Some cells as Decimals. Fractions are rounded by the present context."""
        cells = as_decimals(self.values[np.ix_(rows, columns)])
        if self.fractions:
            for at, row in enumerate(rows.tolist()):
                for place, column in enumerate(columns.tolist()):
                    if number := self.fractions.get((row, column)):
                        cells[at, place] = Decimal(number.numerator) / number.denominator
        return cells

    @property
    def looks_measured(self) -> bool:
        """Whether the cells are floats of many digits, for which no one needs an answer in fractions."""
        sample = self.values.diagonal().tolist()
        return not self.fractions and any(float(f"{value:.14g}") != value for value in sample)


def reward_table(rewards: Any, actions: Any = None, beneficiaries: Any = None) -> RewardTable:
    """Check rows given as lists or dicts, a dict of such rows, an array or a data frame."""
    if hasattr(rewards, "columns") and hasattr(rewards, "index"):
        actions, beneficiaries = _either(actions, rewards.index), _either(beneficiaries, rewards.columns)
    if isinstance(rewards, np.ma.MaskedArray):
        rewards = rewards.tolist()  # a masked cell is a missing one
    if isinstance(rewards, Mapping):
        actions, rewards = _either(actions, list(rewards)), list(rewards.values())
    rows = checks.items(np.asarray(rewards) if hasattr(rewards, "__array__") else rewards, "rewards")
    if not rows:
        raise InvalidModel("rewards is empty. Give a row for each action and a column for each beneficiary.")
    limits.require("actions", len(rows), "The number of actions")
    keys = list(rows[0]) if isinstance(rows[0], Mapping) else None
    if keys is None:
        rows[0] = _cells(rows[0], "rewards[0]")
    if not (width := len(rows[0])):
        raise InvalidModel("Row 0 of rewards is empty. Give it a column for each beneficiary.")
    limits.require("memory", len(rows) * width * _BYTES_A_CELL, f"A table of {len(rows):,} by {width:,}")
    row_names = checks.names(actions, "actions", len(rows))
    column_names = checks.names(_either(beneficiaries, keys), "beneficiaries", width)

    values, fractions = np.empty((len(rows), width)), {}
    for row, given in enumerate(rows):
        where = place("row", row, row_names)
        cells = _cells(given if keys is None else _in_order(given, keys, where), f"rewards[{row}]")
        if len(cells) != width:
            fault = f"{place('column', len(cells), column_names)} is missing" if len(cells) < width else ""
            raise InvalidModel(
                f"rewards is ragged: {where} has {len(cells)} cells where row 0 has {width}, so "
                f"{fault or f'column {width} is extra'}. Give every row a cell for each beneficiary."
            )
        if (plain := _plain(cells)) is not None:
            values[row] = plain
            continue
        for column, cell in enumerate(cells):
            field = f"The reward in {where}, {place('column', column, column_names)}"
            number = checks.rational(cell, field)
            values[row, column] = nearest = float(number)
            if _as_printed(nearest) != number.as_integer_ratio():
                fractions[row, column] = number
    return RewardTable(checks.frozen(values + 0.0), fractions, row_names, column_names)  # no -0.0


def place(kind: str, index: int, names: tuple[str, ...]) -> str:
    """A row or column for a message, with its name if it has one."""
    return f"{kind} {index}" + ("" if names[index] == str(index) else f" ({shown(names[index])})")


def as_decimals(values: Floats) -> Array:
    distinct, places = np.unique(values.ravel(), return_inverse=True)
    decimals = np.array([Decimal(repr(value)) for value in distinct.tolist()])
    return decimals[places].reshape(values.shape)


def _either(given: Any, default: Any) -> Any:
    return default if given is None else given


def _cells(row: Any, field: str) -> Any:
    return row if isinstance(row, np.ndarray) and row.ndim == 1 else checks.items(row, field)


def _in_order(row: Any, keys: list[Any], where: str) -> list[Any]:
    if not isinstance(row, Mapping):
        raise InvalidModel(f"In rewards, {where} must be a dict by beneficiary, as row 0 is.")
    if odd := row.keys() ^ set(keys):
        key = min(odd, key=shown)
        raise InvalidModel(
            f"In rewards, {where} has {'an extra' if key in row else 'no'} column {shown(key)}. "
            "Give every row a cell for each beneficiary."
        )
    return [row[key] for key in keys]


def _plain(cells: Any) -> Array | None:
    """The row as floats, where it needs no look at single cells."""
    if isinstance(cells, list) and not set(map(type, cells)) <= {int, bool, float, np.float64, np.int64}:
        return None
    with contextlib.suppress(OverflowError):
        row = np.asarray(cells)
        if row.dtype.kind in "biu" or row.dtype == np.float64:
            row = row.astype(np.float64)
            return row if np.abs(row).max() < 2**53 else None
    return None


def _as_printed(value: float) -> tuple[int, int]:
    return Decimal(repr(value)).as_integer_ratio()
