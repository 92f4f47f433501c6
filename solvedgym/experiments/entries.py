"""The forms in which an environment, an agent or a planner may be listed."""

import json
import os
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from solvedgym.core.errors import InvalidModel, shown
from solvedgym.formats.text import composed


class Entry(NamedTuple):
    name: str | None
    subject: Any
    options: dict[str, Any]


def parse_entries(given: Any, field: str, key: str) -> list[Entry]:
    """One entry, a list of them, or a dict of them by name.

    An entry is a subject, a pair (subject, options), or a table with the subject under `key`.
    """
    if isinstance(given, Mapping) and key not in given:
        return [_entry(each, field, key)._replace(name=_name(name, field)) for name, each in given.items()]
    several = isinstance(given, list | tuple) and not (isinstance(given, tuple) and _is_pair(given, key))
    return [_entry(each, field, key) for each in (given if several else [given])]


def _is_pair(entry: Any, key: str) -> bool:
    return len(entry) == 2 and isinstance(entry[1], Mapping) and key not in entry[1]


def _entry(entry: Any, field: str, key: str) -> Entry:
    if isinstance(entry, list | tuple) and _is_pair(entry, key):
        entry = {key: entry[0], **entry[1]}
    if not isinstance(entry, Mapping):
        return Entry(None, entry, {})
    options = dict(entry)
    if key not in options or not all(isinstance(option, str) for option in options):
        raise InvalidModel(
            f"Each table in {field} needs the key {key!r}, and this one has {shown(list(entry))}."
        )
    name = options.pop("name", None)
    return Entry(None if name is None else _name(name, field), options.pop(key), options)


def _name(name: object, field: str) -> str:
    if not isinstance(name, str) or not name.strip() or len(name) > 200:
        raise InvalidModel(f"A name in {field} must be text of 1 to 200 characters, not {shown(name)}.")
    return _normalised(name)


def _normalised(text: str) -> str:
    """Text as it comes back from a file."""
    return composed(text.encode("utf-8", "backslashreplace").decode().replace("\ufeff", ""))


def unique_names(entries: list[Entry], field: str, taken: tuple[str, ...] = ()) -> list[str]:
    """Each entry's own name, or else one made of its subject (which is text) and short options."""
    names: list[str] = []
    for name, subject, options in entries:
        if name is None:
            short = (
                f"{key}={value}" for key, value in json_options(options).items() if len(str(value)) <= 24
            )
            name = base = _normalised(" ".join([subject, *short]))
            number = 1
            while name in (*names, *taken, *(entry.name for entry in entries)):
                name = f"{base} #{(number := number + 1)}"
        elif name in (*names, *taken):
            raise InvalidModel(f"The name {shown(name)} in {field} is taken. Give each a name of its own.")
        names.append(name)
    return names


def json_options(options: Mapping[str, Any]) -> dict[str, Any]:
    """Options as JSON values. One that is long, or is not data, is only named."""
    found = {}
    for key, value in sorted(options.items()):
        try:
            text = json.dumps(value, default=_plain, allow_nan=False, ensure_ascii=False)
        except (TypeError, ValueError, RecursionError):
            text = ""
        fits = 0 < len(text) <= 10_000
        found[key] = json.loads(_normalised(text)) if fits else f"<{type(value).__name__}>"
    return found


def _plain(value: Any) -> Any:
    if isinstance(value, np.ndarray | np.generic) and value.size <= 10_000:
        return value.tolist()
    if isinstance(value, os.PathLike) or hasattr(value, "denominator"):
        return str(value)
    raise TypeError
