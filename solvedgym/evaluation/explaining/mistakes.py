"""Situations by what they cost, as a table for the terminal, a notebook or CSV."""

import html
from collections.abc import Callable, Sequence
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from solvedgym.core.action_values import ActionValues
from solvedgym.core.families import Words
from solvedgym.core.printable import printable
from solvedgym.core.returns.visits import Visits
from solvedgym.core.types import Floats
from solvedgym.formats.atomic import PathLike
from solvedgym.formats.table import write_table

MISTAKES = ("situation", "chance", "played", "best", "cost")
EXPLOITS = ("situation", "chance", "opponent", "exploiter", "gain")
_SHOWN, _NAMED = 10, 4  # rows, and actions in a cell


class Mistake(NamedTuple):
    situation: str
    chance: float  # that an episode meets it
    played: str
    best: str
    cost: float  # its share of the regret


def cells_of(row: Mistake) -> list[str]:
    return list(map(printable, (row.situation, f"{row.chance:.3g}", row.played, row.best, f"{row.cost:.4g}")))


class Mistakes(Sequence[Mistake]):
    """The costliest first. There may be millions, so a row is put into words when it is read."""

    def __init__(
        self,
        columns: Sequence[str],
        costs: Sequence[float] | Floats,
        row: Callable[[int], Mistake] | None = None,
    ) -> None:
        self.columns, self.costs, self._row = tuple(columns), np.asarray(costs, dtype=np.float64), row

    @property
    def rows(self) -> Sequence[Mistake]:
        return self

    def __len__(self) -> int:
        return len(self.costs)

    def __getitem__(self, index: Any) -> Any:
        places = range(len(self))[index]
        assert self._row is not None or not places
        return [self[at] for at in places] if isinstance(places, range) else self._row and self._row(places)

    def __reduce__(self) -> Any:
        return Mistakes, (self.columns, self.costs, list(self).__getitem__)

    def to_csv(self, path: PathLike) -> None:
        """Write every row."""
        write_table(path, self.columns, self)

    def cells(self, count: int = _SHOWN) -> list[list[str]]:
        """The first rows as text, and then one for all the rest."""
        cells = list(map(cells_of, self[:count]))
        if len(self) > count:
            cells.append([f"{len(self) - count:,} more", "", "", "", f"{self.costs[count:].sum():.4g}"])
        return cells

    def __repr__(self) -> str:
        if not self:
            return "None."
        lines = [[*line[1:], line[0]] for line in (self.columns, *self.cells())]  # the long column last
        widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
        return "\n".join("  ".join(map(str.ljust, line, widths)).rstrip() for line in lines)

    def _repr_html_(self) -> str:
        def line(tag: str, cells: Sequence[str]) -> str:
            return "".join(f'<{tag} style="text-align:left">{html.escape(cell)}</{tag}>' for cell in cells)

        body = "".join(f"<tr>{line('td', cells)}</tr>" for cells in self.cells())
        # The class keeps a notebook from reading the dollar signs in a name as mathematics.
        head = (
            f'<table class="tex2jax_ignore mathjax_ignore"><thead><tr>{line("th", self.columns)}</tr></thead>'
        )
        return f"{head}<tbody>{body}</tbody></table>" if self else "<p>None.</p>"


class _Plain:
    """For a family without words of its own."""

    def situation(self, rules: Any, state: Any) -> str:
        return f"state {state}"

    def action(self, rules: Any, state: Any, action: int) -> str:
        return f"action {action}"


def costliest(columns: Sequence[str], words: Words | None, values: ActionValues, visits: Visits) -> Mistakes:
    if not len(visits.situations):
        return Mistakes(columns, [])
    rules, said, gaps = values.process, words or _Plain(), values.gaps(visits.situations)
    costs = (visits.plays * gaps).sum(axis=1)
    order = np.argsort(-costs, kind="stable")
    order = order[costs[order] != 0]

    @cache
    def row(place: int) -> Mistake:
        at = order[place]
        situation, plays = visits.situations[at : at + 1], visits.plays[at]
        state, shares = rules.single(situation[0]), plays / plays.sum()
        played = [each for each in np.lexsort((-gaps[at], -shares.round(9))).tolist() if shares[each]]
        best = np.flatnonzero((gaps[at] == 0) & (rules.legal(situation)[0] != 0)).tolist()

        def named(actions: list[int], joint: str, with_shares: bool) -> str:
            names = [
                said.action(rules, state, each) + f" ({100 * shares[each]:.3g}%)" * with_shares
                for each in actions[:_NAMED]
            ]
            return joint.join(names + [f"{len(actions) - _NAMED:,} more"] * (len(actions) > _NAMED))

        chance = min(1.0, float(plays.sum())) if visits.chance is None else visits.chance(at)
        does = named(played, ", ", len(played) > 1)
        return Mistake(
            said.situation(rules, state), chance, does, named(best, " or ", False), float(costs[at])
        )

    return Mistakes(columns, costs[order], row)
