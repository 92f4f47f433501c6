"""An experiment's folder: one file for its configuration, and one for each finished run."""

import contextlib
import dataclasses
import hashlib
import json
import math
import re
import sys
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, TypeVar

import msgspec

from solvedgym.agents.named import RANDOM
from solvedgym.core.errors import InvalidModel, shown
from solvedgym.experiments.records import PLANNER, Configuration, Key, Run
from solvedgym.formats.json_data import read_keywords, write_json

VERSION = 1
_MANIFEST, _RUNS = "experiment.json", "runs"
PAGE, RESULTS, CURVES, SUMMARY = "report.html", "results.csv", "curves.csv", "report.json"
SCORES, AGGREGATES, PROFILES = "scores.csv", "aggregates.csv", "profiles.csv"
IMPROVEMENTS, PUBLISHED = "improvements.csv", "published.json"
_WRITTEN = (_RUNS, PAGE, RESULTS, CURVES, SUMMARY, SCORES, AGGREGATES, PROFILES, IMPROVEMENTS, PUBLISHED)
_MAY_BE_INFINITE = {"lower", "upper", "regret", "slack"}
_Record = TypeVar("_Record")


@contextlib.contextmanager
def open_folder(folder: Path, wanted: Configuration) -> Iterator[Configuration]:
    """Lock a folder that is new or holds this experiment, and give the configuration of its runs."""
    folder.mkdir(parents=True, exist_ok=True)
    with _locked(folder):
        stored = read_configuration(folder) if (folder / _MANIFEST).exists() else None
        for name in _WRITTEN:
            if stored is None and (folder / name).exists():
                raise InvalidModel(f"{folder} has {name} but no {_MANIFEST}. Choose another folder.")
        if stored and (difference := _difference(stored, wanted)):
            raise InvalidModel(f"{folder} holds another experiment: {difference}. Choose another folder.")
        configuration = dataclasses.replace(stored, changed=_changed(stored, wanted)) if stored else wanted
        if stored is None or stored.changed != configuration.changed:
            header = {"format": "solvedgym-experiment", "version": VERSION}
            write_json(folder / _MANIFEST, header | dataclasses.asdict(configuration))
        (folder / _RUNS).mkdir(exist_ok=True)
        for draft in (folder / _RUNS).glob(".*.part"):  # left by a kill
            draft.unlink()
        yield configuration


def default_folder(wanted: Configuration) -> Path:
    """Named by the digest, which may vary between processes. So a folder that can be resumed comes first."""
    name = wanted.suite or "compare"
    own = Path("runs", f"{name}-{wanted.digest[:8]}")
    for folder in () if own.exists() else sorted(own.parent.glob(f"{name}-*")):
        with contextlib.suppress(InvalidModel):
            if not _difference(stored := read_configuration(folder), wanted):
                given = (PLANNER, RANDOM) if (folder / PUBLISHED).exists() else ()
                unfinished = not all(key[1] in given or _path(folder, key).exists() for key in stored.runs())
                if unfinished or not _changed(stored, wanted):
                    return folder
    return own


@contextlib.contextmanager
def _locked(folder: Path) -> Iterator[None]:
    """The system lifts the lock however this process ends."""
    with (folder / ".lock").open("ab") as file:
        try:
            if sys.platform == "win32":
                import msvcrt

                msvcrt.locking(file.fileno(), msvcrt.LK_NBLCK, 1)
            else:
                import fcntl

                fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except (BlockingIOError, PermissionError):
            raise InvalidModel(f"Another comparison is running in {folder}. Wait for it to end.") from None
        except OSError:
            pass  # some network file systems have no locks
        yield


def _difference(old: Any, new: Any, place: str = "") -> str | None:
    """The first thing in which two records certainly differ. Code compares under one Python only."""
    for field in dataclasses.fields(old):
        there, here = getattr(old, field.name), getattr(new, field.name)
        if isinstance(old, Configuration) and field.name in ("envs", "methods"):
            pairs = zip(there, here, strict=True)
            there, here = ([each.name for each in side] for side in (there, here))
            found = (_difference(a, b, f" of {shown(a.name)}") for a, b in pairs)
            if there == here and (first := next(filter(None, found), None)):
                return first
        edited = field.name == "code" and there.split()[:1] == here.split()[:1] and old.values != new.values
        if there != here and (edited or field.name == "model"):
            return f"the {field.name}{place} has changed"
        if there != here and field.compare:
            return f"{field.name}{place} is {shown(there)} there and {shown(here)} here"
    return None


def _changed(stored: Configuration, wanted: Configuration) -> tuple[str, ...]:
    """The methods that cannot be shown to be the ones that made the stored runs."""
    return tuple(
        old.name
        for old, new in zip(stored.methods, wanted.methods, strict=True)
        if old.name in stored.changed or (old.fingerprint != new.fingerprint and old.values != new.values)
    )


def _path(folder: Path, key: Key) -> Path:
    """Legible, and distinct on a file system that ignores case."""
    words = (re.sub(r"[^a-z0-9]+", "-", str(part).lower()).strip("-")[:40] for part in key)
    return (
        folder / _RUNS / f"{'_'.join(words)}_{hashlib.sha256(json.dumps(key).encode()).hexdigest()[:8]}.json"
    )


def write_run(folder: Path, configuration: Configuration, run: Run) -> None:
    header = {"format": "solvedgym-run", "version": VERSION, "experiment": configuration.digest}
    env, method = configuration.env(run.env), configuration.method(run.method)
    own = {"env": dataclasses.asdict(env), "method": dataclasses.asdict(method)}
    write_json(
        _path(folder, run.key),
        header | _with_bounds(dataclasses.asdict(run), _as_text) | {"configuration": own},
    )


def _with_bounds(run: dict[str, Any], convert: Callable[[Any], Any]) -> dict[str, Any]:
    """A user's problem or planner may have infinite bounds, which JSON holds only as text."""

    def converted(record: Any) -> Any:
        if not isinstance(record, dict):
            return record
        return record | {key: convert(record[key]) for key in record.keys() & _MAY_BE_INFINITE}

    curve = run.get("curve")
    return dict(
        converted(run), **({"curve": [*map(converted, curve)]} if isinstance(curve, list | tuple) else {})
    )


def _as_text(value: Any) -> Any:
    return str(value) if value in (math.inf, -math.inf) else value


def _as_number(value: Any) -> Any:
    return float(value) if value in ("inf", "-inf") else value


def read_configuration(folder: Path) -> Configuration:
    if not (path := folder / _MANIFEST).exists():
        raise InvalidModel(f"{folder} has no {_MANIFEST}. Give a folder that compare has written.")
    return as_record(Configuration, read_versioned(path, "solvedgym-experiment"), path)


def read_runs(folder: Path, configuration: Configuration) -> list[Run]:
    """The finished runs, failed ones too."""
    runs = []
    for key in configuration.runs():
        if not (path := _path(folder, key)).exists():
            continue
        try:
            data = read_versioned(path, "solvedgym-run")
            run = as_record(Run, _with_bounds(data, _as_number), path)
            if data.get("experiment") != configuration.digest or run.key != key:
                raise InvalidModel(f"{path} belongs to another experiment.")
            if run.error is None and not run.curve:
                raise InvalidModel(f"{path} holds neither a result nor an error.")
        except InvalidModel as error:
            raise InvalidModel(f"{error} If you remove the file, compare does that run again.") from None
        runs.append(run)
    return runs


def as_record(kind: type[_Record], data: dict[str, Any], path: Path) -> _Record:
    """Keys that the record lacks are passed over, so that a later release may add some."""
    try:
        return msgspec.convert(msgspec.to_builtins(data, enc_hook=float), kind)  # long decimals are Fractions
    except (ValueError, OverflowError, msgspec.ValidationError) as error:
        raise InvalidModel(f"{path} is damaged: {error}.") from None


def read_versioned(path: Path, kind: str) -> dict[str, Any]:
    data = read_keywords(path)
    if data.get("format") != kind:
        raise InvalidModel(f"{path} was not written by compare: its format is not {kind!r}.")
    if data.get("version") != VERSION:
        found = f"{path} has format version {shown(data.get('version'))}"
        raise InvalidModel(f"{found}, and this release reads version {VERSION}. Upgrade solvedgym.")
    return data
