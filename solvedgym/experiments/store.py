"""An experiment's folder: one file for its configuration, and one for each finished run."""

import contextlib
import dataclasses
import hashlib
import json
import re
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from solvedgym.experiments.records import Configuration, Key, Run
from solvedgym.experiments.schema import from_plain
from solvedgym.formats.json_data import read_keywords, write_json
from solvedgym.models.errors import InvalidModel, shown

VERSION = 1
_MANIFEST, _RUNS = "experiment.json", "runs"
PAGE, RESULTS, CURVES, SUMMARY = "report.html", "results.csv", "curves.csv", "report.json"


@contextlib.contextmanager
def claimed(folder: Path, configuration: Configuration) -> Iterator[None]:
    """Hold a folder that is new or has this very configuration."""
    folder.mkdir(parents=True, exist_ok=True)
    with _locked(folder):
        if (folder / _MANIFEST).exists():
            if (stored := read_configuration(folder)).digest != configuration.digest:
                difference = _difference(stored, configuration)
                raise InvalidModel(f"{folder} holds another experiment: {difference}. Choose another folder.")
        else:
            for name in (_RUNS, PAGE, RESULTS, CURVES, SUMMARY):
                if (folder / name).exists():
                    raise InvalidModel(f"{folder} has {name} but no {_MANIFEST}. Choose another folder.")
            header = {"format": "solvedgym-experiment", "version": VERSION}
            write_json(folder / _MANIFEST, header | dataclasses.asdict(configuration))
        (folder / _RUNS).mkdir(exist_ok=True)
        for draft in (folder / _RUNS).glob(".*.part"):  # left by a kill
            draft.unlink()
        yield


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


def _difference(old: Any, new: Any, place: str = "") -> str:
    """The first field in which two records differ."""
    for field in dataclasses.fields(old):
        there, here = getattr(old, field.name), getattr(new, field.name)
        if not field.compare or there == here:
            continue
        if field.name in ("model", "fingerprint"):
            return f"the {'model' if field.name == 'model' else 'code'}{place} has changed"
        if isinstance(old, Configuration) and isinstance(there, tuple):
            pairs = [pair for pair in zip(there, here, strict=False) if pair[0] != pair[1]]
            there, here = ([each.name for each in side] for side in (there, here))
            if there == here:
                return _difference(*pairs[0], f" of {shown(pairs[0][0].name)}")
        return f"{field.name}{place} is {shown(there)} there and {shown(here)} here"
    return "its options differ"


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
    write_json(_path(folder, run.key), header | dataclasses.asdict(run) | {"configuration": own})


def read_configuration(folder: Path) -> Configuration:
    if not (path := folder / _MANIFEST).exists():
        raise InvalidModel(f"{folder} has no {_MANIFEST}. Give a folder that compare has written.")
    return from_plain(Configuration, _read(path, "solvedgym-experiment"), str(path))


def read_runs(folder: Path, configuration: Configuration) -> list[Run]:
    """The finished runs, failed ones too."""
    runs = []
    for key in configuration.runs():
        if not (path := _path(folder, key)).exists():
            continue
        try:
            data = _read(path, "solvedgym-run")
            run = from_plain(Run, data, str(path))
            if data.get("experiment") != configuration.digest or run.key != key:
                raise InvalidModel(f"{path} belongs to another experiment.")
            if run.error is None and not run.curve:
                raise InvalidModel(f"{path} holds neither a result nor an error.")
        except InvalidModel as error:
            raise InvalidModel(f"{error} If you remove the file, compare does that run again.") from None
        runs.append(run)
    return runs


def _read(path: Path, kind: str) -> dict[str, Any]:
    data = read_keywords(path)
    if data.get("format") != kind:
        raise InvalidModel(f"{path} was not written by compare: its format is not {kind!r}.")
    if data.get("version") != VERSION:
        found = f"{path} has format version {shown(data.get('version'))}"
        raise InvalidModel(f"{found}, and this release reads version {VERSION}. Upgrade solvedgym.")
    return data
