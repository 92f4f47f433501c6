"""The T:, O: and R: statements: which cells of a table each one sets, and to what."""

import math
import re
from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import NamedTuple, TypeAlias

import numpy as np

from solvedgym.core.errors import InvalidModel, shown
from solvedgym.core.types import Array, Floats
from solvedgym.models.posg.dpomdp.header import Header
from solvedgym.models.posg.dpomdp.syntax import Labels, LineError, Statement, as_index, unquoted

#: An index on each axis of a table, with None for all. A joint action or observation takes two axes.
Cells: TypeAlias = tuple[int | None, ...]
Group: TypeAlias = tuple[Labels, ...]  # what one field selects from
_NUMERIC = re.compile(r"[-+]?\.?\d[-+./\deE]*")


class Entry(NamedTuple):
    line: int
    values: float | Floats  # one for all its cells, or one for each on the last axes


def as_slices(cells: Cells) -> tuple[int | slice, ...]:
    return tuple([slice(None) if index is None else index for index in cells])


class Entries:
    """The statements for one table, in the order in which they apply."""

    def __init__(self, keyword: str, form: str, groups: Sequence[Group]) -> None:
        self.keyword, self._form, self._groups = keyword, form, groups
        self.axes = [labels for group in groups for labels in group]
        self.shape = tuple(labels.count for labels in self.axes)
        # By the number of fields that select, the axes that are left for the values.
        self.rest = [self.shape[sum(map(len, groups[:used])) :] for used in range(len(groups) + 1)]
        self.usable = range(len(groups) - 2, len(groups) + 1)  # for a matrix, a vector or one value
        self._selected: dict[tuple[object, ...], Cells] = {}
        # Only the last of those that set the same cells is kept, so repeated wildcards cost nothing.
        self.by_cells: dict[Cells, Entry] = {}
        self.colon_omitted = False
        self.ambiguous_line: int | None = None  # one that reads otherwise if a colon is taken as omitted

    def add(self, statement: Statement) -> None:
        try:
            fields, words = self._divide(statement)
            cells: Cells = ()
            for position, selector in enumerate(fields):
                cells += self._select(position, selector)
            values = self._values(statement, words, self.rest[len(fields)])
        except InvalidModel as error:
            raise LineError(statement.line, error) from None
        cells += (None,) * (len(self.shape) - len(cells))
        self.by_cells.pop(cells, None)
        self.by_cells[cells] = Entry(statement.line, values)

    def _divide(self, statement: Statement) -> tuple[list[list[str]], list[str]]:
        """The fields that select cells, and the words that give their values."""
        fields, words = statement.fields[:-1], statement.tail()
        regular = self._fits(len(fields), words)
        if regular and (len(words) == 1 or not statement.fields[-1]):
            return fields, words
        for width in self._widths(statement, words):
            if regular:
                self.ambiguous_line = self.ambiguous_line or statement.line
                break
            self.colon_omitted |= len(words) == width + 1 and _keyword(words[width:]) is None
            return [*fields, words[:width]], words[width:]
        if regular:
            return fields, words
        form = f"The full form is '{self.keyword}: {self._form}'."
        if len(fields) not in self.usable:
            raise InvalidModel(f"This statement cannot be read. {form}")
        needed = math.prod(self.rest[len(fields)])
        found = f"{len(words):,}: {shown(' '.join(words[:20]))}"
        raise InvalidModel(
            f"The last colon must be followed by {needed:,} number{'s' * (needed != 1)}, not {found}. {form}"
        )

    def _widths(self, statement: Statement, words: list[str]) -> Iterator[int]:
        """How many words after the last colon may select cells, as they do in Cassandra's format."""
        position = len(statement.fields) - 1
        for width in (1, 2)[: len(statement.fields[-1])]:
            if self._fits(position + 1, words[width:]):
                try:
                    self._select(position, words[:width])
                except InvalidModel:
                    continue
                yield width

    def _fits(self, used: int, words: list[str]) -> bool:
        if used not in self.usable:
            return False
        short_reward = self.keyword == "R" and used == 2 and len(words) == 1  # SDM'Studio's form
        return short_reward or len(words) == math.prod(self.rest[used]) or _keyword(words) is not None

    def _select(self, position: int, words: list[str]) -> Cells:
        key = (position, *words)
        if key not in self._selected:
            self._selected[key] = _select(self._groups[position], words)
        return self._selected[key]

    @cached_property
    def _identity(self) -> Array:
        return np.eye(self.shape[2], dtype=np.uint8).reshape(self.shape[2:])

    def _values(self, statement: Statement, words: list[str], rest: tuple[int, ...]) -> float | Floats:
        if keyword := _keyword(words):
            outcomes = math.prod(self.rest[-2])
            if self.keyword != "R" and rest and keyword == "uniform":
                return 1 / outcomes
            if self.keyword != "R" and rest == self.rest[1] and keyword == "identity" and rest[0] == outcomes:
                return self._identity
            needs = "a square matrix" if keyword == "identity" else "a vector or a matrix"
            raise InvalidModel(f"'{keyword}' stands for {needs} of probabilities, which does not go here.")
        numbers = statement.numbers(words)
        if self.keyword != "R" and min(numbers) < 0:
            raise InvalidModel(f"A probability must be at least 0, not {min(numbers)}.")
        return numbers[0] if len(numbers) == 1 else np.reshape(numbers, rest)


def _keyword(words: list[str]) -> str | None:
    word = unquoted(words[0]).lower() if len(words) == 1 else ""
    return word if word in ("uniform", "identity") else None


def _select(group: Group, words: list[str]) -> Cells:
    if len(words) == len(group):
        return tuple(labels.find(word) for labels, word in zip(group, words, strict=True))
    if len(group) == 1:
        raise InvalidModel(f"One state goes between these colons, not {shown(' '.join(words))}.")
    bare = unquoted(words[0]) if len(words) == 1 else ""
    if bare == "*":
        return None, None
    count = group[0].count * group[1].count
    if (index := as_index(bare)) is not None and index < count:
        return divmod(index, group[1].count)
    kind = group[0].kind.split()[-1]
    forms = f"one {kind} for each agent, '*', or an index from 0 to {count - 1}"
    raise InvalidModel(f"A joint {kind} is {forms}, not {shown(' '.join(words))}.")


class RewardEntries(Entries):
    """Where one reward may stand, so may one for each agent."""

    def __init__(self, groups: Sequence[Group], per_agent: bool) -> None:
        super().__init__("R", "actions : state : next state : observations : reward", groups)
        self._per_agent = per_agent  # whether two numbers that can be read otherwise are such a pair
        self.has_pairs = False
        #: The lines of those that were read otherwise, with their two numbers.
        self.doubtful: dict[int, list[float]] = {}

    def _divide(self, statement: Statement) -> tuple[list[list[str]], list[str]]:
        fields, words = statement.fields[:-1], statement.tail()
        if len(words) != 2 or len(fields) not in (2, 4) or not all(map(_NUMERIC.fullmatch, words)):
            return super()._divide(statement)
        first, second = rewards = statement.numbers(words)
        if self._fits(len(fields), words) or (len(fields) == 2 and any(self._widths(statement, words))):
            if statement.below or not self._per_agent:
                if not statement.below:
                    self.doubtful[statement.line] = rewards
                return super()._divide(statement)
        elif statement.below and len(fields) == 2 and first != -second:  # more likely a matrix cut short
            return super()._divide(statement)
        if first != -second:
            cause = f"The two agents' rewards, {first:g} and {second:g}, do not sum to zero."
            raise InvalidModel(f"{cause} Only zero-sum games are read: give the first agent's reward alone.")
        self.has_pairs = True
        return fields, words[:1]


def empty_tables(header: Header, per_agent: bool) -> tuple[Entries, Entries, RewardEntries]:
    actions, state, observations = header.actions, (header.states,), header.observations
    return (
        Entries("T", "actions : state : next state : probability", (actions, state, state)),
        Entries("O", "actions : next state : observations : probability", (actions, state, observations)),
        RewardEntries((actions, state, state, observations), per_agent),
    )
