"""The declarations at the top of a file."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from solvedgym.core import checks
from solvedgym.core.errors import InvalidModel, TooLarge, shown
from solvedgym.core.limits import limits
from solvedgym.core.types import Floats
from solvedgym.models.posg.dpomdp.syntax import Labels, LineError, Statement, unquoted

KEYWORDS = ("agents", "discount", "values", "states", "start", "actions", "observations")
_COPIES = 3  # of the tables: as read, while rewards are averaged, and in the model
_Value = TypeVar("_Value")


@dataclass(frozen=True)
class Header:
    discount: float
    costs: bool
    states: Labels
    start: Floats
    actions: tuple[Labels, Labels]
    observations: tuple[Labels, Labels]


def read_header(declared: Mapping[str, Statement], end: int, agents: int = 2) -> Header:
    """The header from its statements, which end at the line `end`."""

    def read(keyword: str, parse: Callable[[Statement], _Value], default: _Value | None = None) -> _Value:
        if keyword not in declared:
            if default is None:
                raise LineError(end, f"The declarations end without '{keyword}:'. Add it above this line.")
            return default
        try:
            return parse(declared[keyword])
        except (InvalidModel, TooLarge) as error:
            raise LineError(declared[keyword].line, error) from None

    if agents == 2:
        read("agents", _require_two_agents)
    states = read("states", lambda statement: _labels(statement.tail(), "state", "states"))
    actions = read("actions", lambda statement: _pair(statement, "action", agents))
    observations = read("observations", lambda statement: _pair(statement, "observation", agents))
    rows = states.count * actions[0].count * actions[1].count
    cells = rows * (states.count + observations[0].count * observations[1].count)
    read("states", lambda _: limits.require("memory", 8 * _COPIES * cells, "A game of the declared size"))
    return Header(
        discount=read("discount", _discount, 1.0),
        costs=read(
            "values", lambda each: checks.choice(_single(each), "values", ("reward", "cost")) == "cost", False
        ),
        states=states,
        start=read("start", lambda statement: _start(statement, states)),
        actions=actions,
        observations=observations,
    )


def _single(statement: Statement) -> str:
    if len(words := statement.tail()) != 1:
        raise InvalidModel(f"'{statement.keyword}:' takes one value, not {shown(' '.join(words))}.")
    return unquoted(words[0]).lower()


def _discount(statement: Statement) -> float:
    (discount,) = statement.numbers([_single(statement)])
    if not 0 <= discount <= 1:
        raise InvalidModel(f"The discount must be from 0 to 1, not {discount}.")
    return discount


def _require_two_agents(statement: Statement) -> None:
    if (count := _count(statement.tail(), "agent")) != 2:
        remedy = " Read it with POMDP-v0." * (count == 1)
        raise InvalidModel(f"A zero-sum game has 2 agents, but this file has {shown(count)}.{remedy}")


def _is_count(words: list[str]) -> bool:
    return (
        len(words) == 1 and words[0].lstrip("+-.")[:1].isdecimal() and not words[0].strip("0123456789+-.eE")
    )


def _count(words: list[str], kind: str) -> int:
    return checks.whole(words[0] if _is_count(words) else len(words), f"The number of {kind}s", 1)


def _labels(words: list[str], kind: str, limit: str, owner: str = "") -> Labels:
    count = _count(words, kind)
    limits.require(limit, count, f"The number of {kind}s")
    if _is_count(words):
        return Labels(owner + kind, count)
    names = checks.names(map(unquoted, words), f"The list of {kind}s", count)
    if "*" in names:
        raise InvalidModel(f"'*' stands for every {kind}, so it cannot name one.")
    return Labels(owner + kind, count, names)


def _pair(statement: Statement, kind: str, agents: int) -> tuple[Labels, Labels]:
    if agents == 1:
        return _labels(statement.tail(), kind, "actions"), Labels("", 1)
    lines = [words for words in (statement.fields[-1], *(words for _, words in statement.below)) if words]
    if len(lines) != 2:
        raise InvalidModel(f"'{kind}s:' takes 2 lines, a count or names for each agent, not {len(lines)}.")
    first, second = (_labels(words, kind, "actions", f"agent {at} ") for at, words in enumerate(lines))
    return first, second


def _start(statement: Statement, states: Labels) -> Floats:
    words = statement.tail()
    if statement.keyword == "start":
        if len(words) == 1 and unquoted(words[0]).lower() == "uniform":
            words = ["*"]
        elif len(words) == states.count and not (len(words) == 1 and states.knows(words[0])):
            return np.array(statement.numbers(words))
        elif len(words) != 1:
            forms = f"{states.count} probabilities, one state or 'uniform', not {len(words)} values"
            raise InvalidModel(f"'start:' takes {forms}. For several states, write 'start include:'.")
    chosen = np.zeros(states.count, dtype=bool)
    for word in dict.fromkeys(words):
        chosen[states.find(word)] = True
    if statement.keyword == "start exclude":
        chosen = ~chosen
    if not chosen.any():
        raise InvalidModel("This leaves no state to start in.")
    return np.asarray(chosen / chosen.sum())
