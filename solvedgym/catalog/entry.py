"""One id's wiring: from keywords or a file to a model, and from the model to its shells."""

import inspect
import os
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from solvedgym.core.errors import InvalidModel, TooLarge, shown, unknown
from solvedgym.core.model import Model
from solvedgym.envs.scalar import SolvedEnv
from solvedgym.envs.vector import SolvedVectorEnv

_TABLE_OPTIONS = ("sheet", "as_is")


@dataclass(frozen=True)
class Entry:
    """A module of this package holds `ENTRIES = {"Name-v0": Entry(...)}`."""

    #: Keywords, each with a default, to a model. Its docstring's first line describes the id.
    build: Callable[..., Model]
    #: A file to keywords for `build`. Files written by `sg.save` never reach it.
    read: Callable[..., dict[str, Any]]
    picture: str  # the module that renders it
    env: type[SolvedEnv] = SolvedEnv
    vector_env: type[SolvedVectorEnv] = SolvedVectorEnv
    #: PettingZoo shells, called as (model, render_mode=..., **their own keyword-only options).
    parallel: Callable[..., Any] | None = None
    aec: Callable[..., Any] | None = None
    #: Groups of keywords that say the same thing, such as a matrix and its pairs. One that the
    #: caller gives replaces the whole group in a file.
    alternatives: tuple[tuple[str, ...], ...] = ()
    #: Whether its files may be tables. Then the id takes `sheet` and `as_is`, which go to `read`.
    tables: bool = False

    @property
    def summary(self) -> str:
        return (inspect.getdoc(self.build) or "").partition("\n")[0]

    @property
    def keywords(self) -> tuple[str, ...]:
        return (*inspect.signature(self.build).parameters, "file", *(_TABLE_OPTIONS if self.tables else ()))

    def model(self, file: object = None, **keywords: Any) -> Model:
        """The model for these keywords, which take precedence over the file's."""
        self._check(keywords)
        options = {key: keywords.pop(key) for key in _TABLE_OPTIONS if key in keywords}
        if file is None:
            if options.get("sheet") is not None:
                raise InvalidModel("sheet chooses from a workbook. Give that as file.")
            return self.build(**keywords)
        if not isinstance(file, str | os.PathLike):
            raise InvalidModel(f"file must be a path, not {shown(file)}.")
        path = Path(file)
        stored = self._read(path, options)
        for group in self.alternatives:
            if any(key in keywords for key in group):
                stored = {key: value for key, value in stored.items() if key not in group}
        try:
            self._check(stored)
            if misplaced := stored.keys() & {"file", *_TABLE_OPTIONS}:
                raise InvalidModel(f"{min(misplaced)} cannot be given inside a file. Remove it.")
            return self.build(**{**stored, **keywords})
        except (InvalidModel, TooLarge) as error:
            raise type(error)(f"{path}: {error}") from None

    def _read(self, path: Path, options: dict[str, Any]) -> dict[str, Any]:
        from solvedgym.formats import archive, foreign, source, text

        if not archive.is_archive(path):
            try:
                return self.read(path, **options)
            except InvalidModel:
                if path.exists():
                    foreign.refuse_foreign_suffix(text.suffix(path), str(path))
                raise
        source.require_no_sheet(path, options.get("sheet"))
        stored = archive.load(path)
        if not isinstance(stored, Model):
            raise InvalidModel(f"{path} holds a {type(stored).__name__}, not a model. Open it with sg.load.")
        return stored.to_data()

    def _check(self, keywords: dict[str, Any]) -> None:
        known = self.keywords
        for key in keywords:
            if key not in known:
                raise unknown("keyword", key, known)
