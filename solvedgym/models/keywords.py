"""From an id's keywords, or from its file, to a model."""

import functools
import inspect
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from solvedgym.core.errors import InvalidModel, TooLarge, shown, unknown
from solvedgym.core.families import Id, find_id
from solvedgym.core.lazy import loaded
from solvedgym.core.model import Model

_TABLE_OPTIONS = ("sheet", "as_is")
_signature = functools.lru_cache(inspect.signature)  # it takes as long as building a small model


def keywords_of(entry: Id) -> tuple[str, ...]:
    own = [name for name, each in _parameters(entry).items() if each.kind is not each.VAR_KEYWORD]
    return tuple(dict.fromkeys([*own, "file", *(_TABLE_OPTIONS if entry.tables else ())]))


def takes_any(entry: Id) -> bool:
    return any(each.kind is each.VAR_KEYWORD for each in _parameters(entry).values())


def _parameters(entry: Id) -> Mapping[str, inspect.Parameter]:
    return _signature(loaded(entry.build)).parameters


def make_model(name: str, /, file: object = None, **keywords: Any) -> Model:
    """An instance without an environment around it, as `env.unwrapped.model` holds one.

    `sg.solve`, `sg.evaluate`, `sg.save` and `sg.write` take it in place of an environment.

    Args:
        name: An id, with or without its namespace and version, such as "AdversarialTiger".
        file: A file to read the instance from.
        **keywords: Those of `gym.make`. They take precedence over the file's.
    """
    entry = find_id(name)
    _check(entry, keywords)
    options = {key: keywords.pop(key) for key in _TABLE_OPTIONS if key in keywords and entry.tables}
    if file is not None and "file" in _parameters(entry):  # a user's function reads its own files
        return entry.build(file=file, **keywords)
    if file is None:
        if options.get("sheet") is not None:
            raise InvalidModel("sheet chooses from a workbook. Give that as file.")
        return entry.build(**keywords)
    if not isinstance(file, str | os.PathLike):
        raise InvalidModel(f"file must be a path, not {shown(file)}.")
    path = Path(file)
    stored = _read(entry, path, options)
    for group in entry.alternatives:
        if any(key in keywords for key in group):
            stored = {key: value for key, value in stored.items() if key not in group}
    try:
        _check(entry, stored)
        if misplaced := stored.keys() & {"file", *_TABLE_OPTIONS}:
            raise InvalidModel(f"{min(misplaced)} cannot be given inside a file. Remove it.")
        return entry.build(**{**stored, **keywords})
    except (InvalidModel, TooLarge) as error:
        raise type(error)(f"{path}: {error}") from None


def _read(entry: Id, path: Path, options: dict[str, Any]) -> dict[str, Any]:
    from solvedgym.formats import archive, foreign, source, text

    if not archive.is_archive(path):
        try:
            return entry.read(path, **options)
        except InvalidModel:
            if path.exists():
                foreign.refuse_foreign_suffix(text.suffix(path), str(path))
            raise
    source.require_no_sheet(path, options.get("sheet"))
    stored = archive.load(path)
    if not isinstance(stored, Model):
        raise InvalidModel(f"{path} holds a {type(stored).__name__}, not a model. Open it with sg.load.")
    return stored.to_data()


def _check(entry: Id, keywords: dict[str, Any]) -> None:
    known = keywords_of(entry)
    for key in keywords:
        if key not in known and not takes_any(entry):
            raise unknown("keyword", key, known)
