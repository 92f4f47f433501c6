"""A .dpomdp file to the keywords of a zero-sum game, whose player 0 earns the file's rewards."""

import itertools
import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from solvedgym.core.errors import unknown
from solvedgym.core.limits import limits
from solvedgym.core.types import Array, Floats
from solvedgym.models.posg.dpomdp.entries import Entries, RewardEntries, as_slices, empty_tables
from solvedgym.models.posg.dpomdp.header import KEYWORDS, Header, read_header
from solvedgym.models.posg.dpomdp.rewards import expected_rewards
from solvedgym.models.posg.dpomdp.syntax import LineError, Statement, statements

#: How far from 1 a row may sum because its numbers were rounded. Such a row is scaled to 1.
ROUNDING = 0.005
_EXACT = 1e-12  # a row that is this close is left as it is, so that numbers survive a round trip
_BYTES_A_MOVE = 128  # in the list that every environment and planner works from
_FEW_CELLS = 2**21
TABLES = ("t", "o", "r")
_STARTS = ("start include", "start exclude")


def parse_dpomdp(text: str, name: str, per_agent: bool = False) -> dict[str, Any]:
    """The keywords in the text of the file called `name`. `per_agent` says to expect two rewards."""
    limits.require("memory", 400 * text.count("\n") + 70 * text.count(" "), f"Reading {name}")
    try:
        return _parse(text, per_agent)
    except LineError as fault:
        raise type(fault.cause)(f"{name}, line {fault.line}: {fault.cause}") from None


def _parse(text: str, per_agent: bool) -> dict[str, Any]:
    end = text.rstrip().count("\n") + 1
    rest = statements(text)
    declared: dict[str, Statement] = {}
    while (first := next(rest, None)) and first.keyword not in TABLES:
        declare(first, declared)
    header = read_header(declared, first.line if first else end)
    start = checked_start(header, declared["start"].line)
    _, _, paid = empty = empty_tables(header, per_agent)
    tables = dict(zip(TABLES, empty, strict=True))
    for statement in itertools.chain([first] if first else [], rest):
        if statement.keyword not in tables:
            declare(statement, declared)
            raise LineError(statement.line, f"Move '{statement.keyword}:' above the first T:, O: or R: line.")
        tables[statement.keyword].add(statement)
    if paid.has_pairs and paid.doubtful:
        return _parse(text, per_agent=True)
    _require_one_reading(list(tables.values()))
    _require_no_doubtful_pairs(paid)
    return filled_game(header, start, tables, declared["states"].line, end)


def filled_game(
    header: Header, start: Floats, tables: Mapping[str, Entries], line: int, end: int
) -> dict[str, Any]:
    """The keywords, given the lines of 'states:' and of the file's end."""
    _require_playable(tables["t"], tables["o"], line)
    moves, signals = _filled(tables["t"]), _filled(tables["o"])
    _normalise(moves, tables["t"], end)
    # What is observed after an impossible move may be left out.
    signals[~moves.any(axis=2) & ~signals.any(axis=(3, 4))] = 1 / signals[0, 0, 0].size
    _normalise(signals, tables["o"], end)
    transitions = moves.transpose(2, 0, 1, 3)
    rewards = expected_rewards(tables["r"], transitions, signals)
    return {
        "start": start,
        "transitions": transitions,
        "observations": signals,
        "rewards": 0.0 - rewards if header.costs else rewards,
        "discount": header.discount,
        "state_names": header.states.names(),
        "action_names": [labels.names() for labels in header.actions],
        "observation_names": [labels.names() for labels in header.observations],
    }


def declare(statement: Statement, declared: dict[str, Statement]) -> None:
    keyword = "start" if statement.keyword in _STARTS else statement.keyword
    if keyword not in KEYWORDS:
        raise LineError(statement.line, unknown("statement", keyword, (*KEYWORDS, *_STARTS, "T", "O", "R")))
    if keyword in declared:
        raise LineError(
            statement.line, f"'{keyword}:' is given on line {declared[keyword].line} too. Keep one."
        )
    if len(statement.fields) > 1:
        raise LineError(
            statement.line, f"'{keyword}:' takes one colon. Give each statement a line of its own."
        )
    declared[keyword] = statement


def checked_start(header: Header, line: int) -> Floats:
    total = header.start.sum()
    if abs(total - 1) > ROUNDING or header.start.min() < 0:
        raise LineError(
            line, f"The start probabilities must be at least 0 and sum to 1; they sum to {total:.6g}."
        )
    return header.start / (total if abs(total - 1) > _EXACT else 1.0)


def _require_one_reading(tables: list[Entries]) -> None:
    lines = [table.ambiguous_line for table in tables if table.ambiguous_line]
    if lines and any(table.colon_omitted for table in tables):
        cause = (
            "These numbers may be a vector, or an index and its value, since other lines omit the last colon."
        )
        raise LineError(
            min(lines), f"{cause} Put a colon before a single value, or a vector on the next line."
        )


def _require_no_doubtful_pairs(rewards: RewardEntries) -> None:
    pairs = rewards.doubtful.values()
    if all(first == -second for first, second in pairs) and any(first for first, _ in pairs):
        cause = "These two numbers may be a reward for each agent, or depend on the next state."
        remedy = "Write 'R: actions : state : * : * : 3 -3' for the first, or a matrix on the next line."
        raise LineError(min(rewards.doubtful), f"{cause} {remedy}")


def _require_playable(transitions: Entries, observations: Entries, line: int) -> None:
    """Large tables are not filled for a game that is too large to play. Small ones may yet be converted."""
    need = _BYTES_A_MOVE * _moves(transitions, observations)
    if need > limits.memory and math.prod(transitions.shape) + math.prod(observations.shape) > _FEW_CELLS:
        raise LineError(line, limits.excess("memory", need, "The list of the game's moves"))


def _moves(transitions: Entries, observations: Entries) -> int:
    """How many (state, actions, next state, observations) have a chance, without filling the tables."""
    arrivals = _possible(transitions).sum(axis=2)
    signals = _possible(observations).sum(axis=(3, 4))
    return int((arrivals * signals).sum())


def _possible(entries: Entries) -> Array:
    """Which cells are not 0. An axis on which no statement tells cells apart takes no memory."""
    varies = [False] * len(entries.shape)
    for cells, (_, values) in entries.by_cells.items():
        spanned = len(cells) - (values.ndim if isinstance(values, np.ndarray) else 0)
        varies = [
            was or at is not None or axis >= spanned
            for axis, (was, at) in enumerate(zip(varies, cells, strict=True))
        ]
        if all(varies):
            break
    table = np.zeros(np.where(varies, entries.shape, 1), dtype=bool)
    for cells, (_, values) in entries.by_cells.items():
        table[as_slices(cells) if None in cells else cells] = values != 0
    return np.broadcast_to(table, entries.shape)


def _filled(entries: Entries) -> Floats:
    table = np.zeros(entries.shape)
    for cells, (_, values) in entries.by_cells.items():
        table[as_slices(cells) if None in cells else cells] = values
    return table


def _normalise(table: Floats, entries: Entries, end: int) -> None:
    rows = table.reshape(*table.shape[:3], -1)
    totals = rows.sum(axis=3)
    wrong = np.abs(totals - 1) > ROUNDING
    if wrong.any():
        row = np.unravel_index(wrong.argmax(), wrong.shape)
        first, second, state = (labels.name(int(at)) for labels, at in zip(entries.axes, row, strict=False))
        joint = f"{first[:40]} {second[:40]}" if entries.axes[1].kind else first[:40]
        which = repr(f"{entries.keyword}: {joint} : {state[:40]}")
        for cells, (line, _) in reversed(entries.by_cells.items()):
            if all(index in (None, at) for index, at in zip(cells, row, strict=False)):
                cause = f"The probabilities of {which}, last set here, sum to {totals[row]:.6g}."
                raise LineError(line, f"{cause} Make them sum to 1.")
        raise LineError(end, f"The file ends with no probabilities for {which}. Add them.")
    rows /= np.where(np.abs(totals - 1) > _EXACT, totals, 1.0)[..., None]
