"""What a reader decided about a file, for the line that the command prints on it."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_remarks: ContextVar[list[str]] = ContextVar("remarks")


def remark(text: str) -> None:
    _remarks.get([]).append(text)


@contextmanager
def collected_remarks() -> Iterator[list[str]]:
    found: list[str] = []
    token = _remarks.set(found)
    try:
        yield found
    finally:
        _remarks.reset(token)
