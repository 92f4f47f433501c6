"""The two errors that users meet."""

import difflib
from collections.abc import Iterable


class InvalidModel(ValueError):
    """Bad input, with a message that names the field, or the file and line, and the remedy."""


class UnknownKeyword(InvalidModel, TypeError):
    """A TypeError too, as in any Python call: TorchRL tries keywords, and drops those that raise one."""

    def __init__(self, message: str) -> None:
        # gym.make raises a TypeError anew with the value of every keyword, which may be a whole graph.
        super().__init__(message.partition(" was raised from the environment creator")[0])


class TooLarge(RuntimeError):
    """Work past a stated limit, refused before any big allocation."""


def shown(value: object) -> str:
    """A user's value, short and with control characters escaped, for a message."""
    try:
        text = repr(value)
    except (ValueError, RecursionError):  # a huge integer, or a deep list
        text = f"a very large {type(value).__name__}"
    return text if len(text) <= 60 else text[:57] + "..."


def unknown(kind: str, name: object, known: Iterable[str]) -> InvalidModel:
    """The error for a name that is not among `known`, with the nearest one that is."""
    names = list(known)
    by_folded = {each.casefold(): each for each in names}
    nearest = difflib.get_close_matches(str(name)[:200].casefold(), by_folded, n=1)
    hint = f" Did you mean {shown(by_folded[nearest[0]])}?" if nearest else ""
    listed = ", ".join(map(shown, names[:20])) + (", ..." if len(names) > 20 else "")
    return InvalidModel(f"Unknown {kind} {shown(name)}.{hint} Choose from {listed or 'nothing'}.")
