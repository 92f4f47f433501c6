"""Gambit's strategic form, .nfg, with a list of payoffs or with a list of outcomes."""

import re
from fractions import Fraction
from typing import Any

from solvedgym.core import checks
from solvedgym.core.errors import InvalidModel, TooLarge, shown
from solvedgym.core.limits import limits
from solvedgym.models.restart.files.bimatrix import asymmetry, column_order

_TOKEN = re.compile(r'"(?:[^"\\]|\\.)*+"|[{}"]|[^\s{}",]+', re.DOTALL)


def is_nfg(text: str) -> bool:
    return bool(re.match(r"\s*NFG\s+\d+\s+[RD]\b", text))


def parse_nfg(text: str, name: str) -> dict[str, Any]:
    """The keywords of a symmetric game of two players."""
    tokens = _Tokens(text)
    try:
        strategies, game = _parse(tokens)
    except (InvalidModel, TooLarge) as error:
        raise type(error)(f"{name}, line {tokens.line}: {error}") from None
    names = strategies[0]
    named = all(names) and len(set(names)) == len(names)
    labels = names if named else [str(at) for at in range(len(game))]
    order = column_order(strategies[1], names) or range(len(game))
    game = [[row[at] for at in order] for row in game]
    if fault := asymmetry(game, labels):
        raise InvalidModel(f"{name}: {fault[1]}")
    return {"payoffs": [[own for own, _ in row] for row in game]} | ({"names": names} if named else {})


class _Tokens:
    def __init__(self, text: str) -> None:
        self._text, self._matches, self._at = text, _TOKEN.finditer(text), 0
        self._next = next(self._matches, None)

    @property
    def line(self) -> int:
        return self._text.count("\n", 0, self._at) + 1

    def peek(self) -> str:
        return self._next[0] if self._next else ""

    def take(self, what: str, pattern: str = r'[^{}"].*') -> str:
        if self._next is None:
            raise InvalidModel(f"The file ends where {what} should follow.")
        token, self._at, self._next = self._next[0], self._next.start(), next(self._matches, None)
        if not re.fullmatch(pattern, token, re.DOTALL):
            raise InvalidModel(f"{shown(token)} stands where {what} should.")
        return token

    def brace(self, which: str) -> None:
        self.take(f"'{which}'", re.escape(which))

    def label(self) -> str:
        return re.sub(r'\\(["\\])', r"\1", self.take("a name in quotes", '".*"')[1:-1])

    def labels(self) -> list[str]:
        self.brace("{")
        found = []
        while self.peek() != "}":
            found.append(self.label())
        self.brace("}")
        return found

    def payoffs(self) -> tuple[Fraction, Fraction]:
        own, other = (checks.rational(self.take("a payoff"), "A payoff") for _ in range(2))
        return own, other


def _parse(tokens: _Tokens) -> tuple[list[list[str]], list[list[tuple[Fraction, Fraction]]]]:
    for what, pattern in (("NFG", "NFG"), ("the version, 1,", "1"), ("R", "[RD]")):
        tokens.take(what, pattern)
    tokens.label()
    if (players := len(tokens.labels())) != 2:
        raise InvalidModel(
            f"This game has {players} players. Only symmetric games of 2 players can be played."
        )
    tokens.brace("{")
    strategies = [_strategies(tokens) for _ in range(2)]
    tokens.brace("}")
    size, other = map(len, strategies)
    if size != other or not size:
        raise InvalidModel(f"The game is not symmetric: its players have {size} and {other} strategies.")
    limits.require("memory", 400 * size**2, f"A game of {size:,} strategies")
    if tokens.peek().startswith('"'):  # a comment
        tokens.label()
    listed = (
        _by_outcome(tokens, size**2) if tokens.peek() == "{" else [tokens.payoffs() for _ in range(size**2)]
    )
    if tokens.peek():
        tokens.take(f"the end, after {size} by {size} strategies,", "")
    return strategies, [
        listed[row::size] for row in range(size)
    ]  # the first player's strategy counts fastest


def _strategies(tokens: _Tokens) -> list[str]:
    if tokens.peek() == "{":
        return tokens.labels()
    count = checks.whole(tokens.take("a number of strategies"), "The number of strategies", 1)
    limits.require("actions", count, "The number of strategies")
    return [""] * count


def _by_outcome(tokens: _Tokens, count: int) -> list[tuple[Fraction, Fraction]]:
    outcomes = [(Fraction(0), Fraction(0))]  # number 0 is no outcome
    tokens.brace("{")
    while tokens.peek() != "}":
        tokens.brace("{")
        tokens.label()
        outcomes.append(tokens.payoffs())
        tokens.brace("}")
    tokens.brace("}")
    listed = []
    for _ in range(count):
        if (number := int(tokens.take("an outcome's number", "[0-9]{1,18}"))) >= len(outcomes):
            raise InvalidModel(f"There is no outcome {number}. The file lists {len(outcomes) - 1}.")
        listed.append(outcomes[number])
    return listed
