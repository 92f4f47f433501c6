"""Cassandra's .pomdp format and SDM'Studio's dialect of it, read as a .dpomdp with an idle second agent."""

import itertools
import math
from collections.abc import Iterator
from typing import Any, NamedTuple

from solvedgym.core.errors import InvalidModel, shown
from solvedgym.core.limits import limits
from solvedgym.core.types import Floats
from solvedgym.models.posg.dpomdp.entries import Entries, empty_tables
from solvedgym.models.posg.dpomdp.header import read_header
from solvedgym.models.posg.dpomdp.reader import TABLES, checked_start, declare, filled_game
from solvedgym.models.posg.dpomdp.syntax import LineError, Statement, fields_of, unquoted


class _Token(NamedTuple):
    line: int
    word: str


def parse_pomdp(text: str, name: str) -> dict[str, Any]:
    """The keywords of POMDP-v0 in the text of the file called `name`."""
    limits.require("memory", 400 * text.count("\n") + 200 * text.count(" "), f"Reading {name}")
    try:
        game = _parse(text)
    except LineError as fault:
        raise type(fault.cause)(f"{name}, line {fault.line}: {fault.cause}") from None
    return game | {
        "transitions": game["transitions"][:, :, 0],
        "observations": game["observations"][:, 0, :, :, 0],
        "rewards": game["rewards"][..., 0],
        "action_names": game["action_names"][0],
        "observation_names": game["observation_names"][0],
    }


def _parse(text: str) -> dict[str, Any]:
    end, declared, entries = text.rstrip().count("\n") + 1, dict[str, Statement](), []
    for keyword, line, selectors, values in _statements(text):
        if keyword in TABLES:
            entries.append((keyword, line, selectors, values))
        else:
            declare(Statement(line, keyword, [[each.word for each in values]]), declared)
    if "agents" in declared and declared["agents"].tail() != ["1"]:
        raise LineError(declared["agents"].line, "A POMDP has one agent. For two, use ZeroSumPOSG-v0.")
    if "observations" not in declared and "states" in declared:
        raise LineError(end, "There is no 'observations:'. Without them it is an MDP; use TabularMDP-v0.")
    dialect = "agents" in declared
    start = declared.setdefault("start", Statement(end, "start", [["uniform"]]))
    if start.keyword == "start" and all(word[0].isalpha() for word in start.tail()) and len(start.tail()) > 1:
        start.keyword = "start include"
    header = read_header(declared, entries[0][1] if entries else end, agents=1)
    first = checked_start(header, start.line)
    transitions, observations, _ = empty_tables(header, per_agent=False)
    groups = header.actions, (header.states,), (header.states,), header.observations
    rewards = Entries("R", "action : state : next state : observation reward", groups)
    tables = dict(zip(TABLES, (transitions, observations, rewards), strict=True))
    for keyword, line, selectors, values in entries:
        tables[keyword].add(_entry(tables[keyword], line, selectors, values, first, dialect))
    return filled_game(header, first, tables, declared["states"].line, end)


def _statements(text: str) -> Iterator[tuple[str, int, list[_Token], list[_Token]]]:
    """Each keyword with its line, the words between its colons, and its values. Lines mean nothing here."""
    tokens = _tokens(text)
    words, at = [token.word.lower() for token in tokens] + ["", ""], 0

    def keyword_length(at: int) -> int:
        if words[at] == "start" and words[at + 1] in ("include", "exclude"):
            return 2 * (words[at + 2] == ":")
        return int(words[at + 1] == ":")

    while at < len(tokens):
        if not (length := keyword_length(at)):
            remedy = "Begin a comment with #, and a statement with a keyword and a colon."
            raise LineError(tokens[at].line, f"{shown(tokens[at].word)} begins no statement. {remedy}")
        keyword, line, selectors = " ".join(words[at : at + length]), tokens[at].line, []
        at += length
        while keyword in TABLES and words[at] == ":" and at + 1 < len(tokens):
            selectors.append(tokens[at + 1])
            at += 2
        begin = at = at + (keyword not in TABLES)
        while at < len(tokens) and words[at] != ":" and not keyword_length(at):
            at += 1
        if words[at] == ":" or words[at].startswith(tuple("0123456789*")):
            raise LineError(tokens[at].line, "A colon is out of place. One word goes between two colons.")
        yield keyword, line, selectors, tokens[begin:at]


def _tokens(text: str) -> list[_Token]:
    tokens: list[_Token] = []
    for line, content in enumerate(text.split("\n"), 1):
        first, *rest = fields_of(content, line)
        for word in itertools.chain(first, *([":", *field] for field in rest)):
            if tokens and tokens[-1].word in ("-", "+"):  # a sign may stand apart from its number
                word = tokens.pop().word + word
            tokens.append(_Token(line, word))
    return tokens


def _entry(
    table: Entries, line: int, selectors: list[_Token], values: list[_Token], start: Floats, dialect: bool
) -> Statement:
    """The same statement in .dpomdp's plainest form, with its values below."""

    def fits(used: int, count: int) -> bool:
        return used in table.usable and count == math.prod(table.rest[used])

    used, count = len(selectors), len(values)
    # SDM'Studio puts a colon before the values, so that the first of them looks like a selector.
    is_word = count == 1 and unquoted(values[0].word).lower() in ("uniform", "identity", "reset")
    plain = is_word or (fits(used, count) and not (dialect and fits(used - 1, count + 1)))
    if used > 1 and not plain and (not count or fits(used - 1, count + 1)):
        selectors, values = selectors[:-1], selectors[-1:] + values
    elif not plain and not (table.keyword == "R" and (used, count) == (2, 1)):
        if used not in table.usable:
            raise LineError(line, f"'{table.keyword}:' cannot take {used} fields between colons.")
        needed = math.prod(table.rest[used])
        raise LineError(line, InvalidModel(f"This statement needs {needed:,} numbers, and has {count:,}."))
    below = [(token.line, [token.word]) for token in values]
    if table.keyword == "T" and len(selectors) == 2 and [each.word for each in values] == ["reset"]:
        below = [(line, list(map(repr, start.tolist())))]
    fields = [[token.word] for token in selectors]
    for at in (0, *({"O": [2], "R": [3]}.get(table.keyword, []))):
        if at < len(fields):
            fields[at].append("*")  # the second agent's
    return Statement(line, table.keyword.lower(), [*fields, []], below)
