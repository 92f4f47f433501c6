"""From text to statements, names and numbers."""

import json
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

from solvedgym.core import checks
from solvedgym.core.errors import InvalidModel, TooLarge, shown, unknown

_TOKEN = re.compile(r'"(?:[^"\\]|\\.)*+"|#.*|[:"]|[^\s:"#]+')
_PLAIN_NUMBER = re.compile(r"[-+]?\d{1,20}(?:\.\d{0,30})?(?:[eE][-+]?\d\d?)?")
_INDEX = re.compile("[0-9]{1,18}")


class LineError(Exception):
    """A fault at a line. The reader adds the file's name."""

    def __init__(self, line: int, cause: str | InvalidModel | TooLarge) -> None:
        self.line = line
        self.cause = InvalidModel(cause) if isinstance(cause, str) else cause


@dataclass(slots=True)
class Statement:
    """A line with a colon, and the lines without one that follow it."""

    line: int
    keyword: str  # in lower case
    fields: list[list[str]]  # the words after each colon, still in their quotes
    below: list[tuple[int, list[str]]] = field(default_factory=list)

    def tail(self) -> list[str]:
        """The words after the last colon, on this line and below."""
        return self.fields[-1] + [word for _, words in self.below for word in words]

    def numbers(self, words: Sequence[str]) -> list[float]:
        return [float(word) if _PLAIN_NUMBER.fullmatch(word) else self._number(word) for word in words]

    def _number(self, word: str) -> float:
        try:
            if "," in word:
                raise InvalidModel(
                    f"{shown(word)} has a comma. Write decimals with a point, and lists with spaces."
                )
            return float(checks.rational(unquoted(word), "each value"))
        except (InvalidModel, TooLarge) as error:
            line = next((line for line, words in self.below if word in words), self.line)
            raise LineError(line, error) from None


def statements(text: str) -> Iterator[Statement]:
    current = None
    for line, content in enumerate(text.split("\n"), 1):
        head, *fields = fields_of(content, line)
        if fields:
            if current:
                yield current
            current = Statement(line, " ".join(head).lower(), fields)
        elif head and current:
            current.below.append((line, head))
        elif head:
            raise LineError(
                line,
                f"{shown(content)} is no statement. Begin a comment with #, and the game with 'agents: 2'.",
            )
    if current:
        yield current


def fields_of(content: str, line: int) -> list[list[str]]:
    if '"' not in content and "," not in content:
        return [part.split() for part in content.partition("#")[0].split(":")]
    fields: list[list[str]] = [[]]
    for token in _TOKEN.finditer(content):
        word = token[0].removesuffix(",")
        if word == ":":
            fields.append([])
        elif word == '"':
            raise LineError(line, "A quote is not closed. Close it on the same line.")
        elif word and not word.startswith("#"):
            fields[-1].append(word)
    return fields


def unquoted(word: str) -> str:
    if not word.startswith('"'):
        return word
    try:
        return str(json.loads(word)) if "\\" in word else word[1:-1]
    except ValueError:
        return word[1:-1]


def as_index(word: str) -> int | None:
    return int(word) if _INDEX.fullmatch(word) else None


class Labels:
    """The states, or one agent's actions or observations. Each has an index, and perhaps a name."""

    def __init__(self, kind: str, count: int, names: Sequence[str] = ()) -> None:
        self.kind, self.count, self._names = kind, count, names
        self._indices: dict[str, int | None] = {name: index for index, name in enumerate(names)}
        self._indices["*"] = None

    def name(self, index: int) -> str:
        return self._names[index] if self._names else str(index)

    def names(self) -> list[str]:
        return [self.name(index) for index in range(self.count)]

    def knows(self, word: str) -> bool:
        index = as_index(bare := unquoted(word))
        return bare in self._indices or (index is not None and index < self.count)

    def find(self, word: str) -> int | None:
        """The index that a word stands for, and None for all. A name goes before an index."""
        if (bare := unquoted(word)) in self._indices:
            return self._indices[bare]
        index = as_index(bare)
        if index is not None and index < self.count:
            return index
        if index is None and self._names:
            raise unknown(self.kind, bare, self._names[:1000])
        raise InvalidModel(
            f"There is no {self.kind} {shown(bare)}. They are numbered from 0 to {self.count - 1}."
        )
