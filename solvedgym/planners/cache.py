"""The one owner of solved results, in memory and on disk, so that a long solve is done once.

The cache never causes a failure.
"""

import contextlib
import hashlib
import importlib.metadata
import os
import re
import time
import weakref
from collections.abc import Callable
from pathlib import Path
from typing import Any

import platformdirs

from solvedgym.core.clock import interrupted
from solvedgym.core.errors import InvalidModel, TooLarge
from solvedgym.core.limits import limits
from solvedgym.core.model import Model
from solvedgym.core.solution import Solution
from solvedgym.core.storable import Storable
from solvedgym.formats import archive
from solvedgym.formats.manifest import Flattened

_RECENT = 8

_by_model: weakref.WeakKeyDictionary[Model, dict[str, Any]] = weakref.WeakKeyDictionary()
_by_content: dict[str, Solution] = {}


def results_of(model: Model) -> dict[str, Any]:
    """Small results by name, which last as long as the model. None may refer to the model."""
    return _by_model.setdefault(model, {})


class _Tables(dict[Any, Any]):
    def __reduce__(self) -> Any:
        return _Tables, ()  # a pickled environment stays small


def tables_of(model: Model) -> dict[Any, Any]:
    """Large results, which may refer to the model and so are kept on it."""
    tables = vars(model).get("_tables")
    return vars(model).setdefault("_tables", _Tables()) if tables is None else tables  # type: ignore[no-any-return]


def recall(fingerprint: str) -> Solution | None:
    return _by_content.get(fingerprint)


def keep(fingerprint: str, solution: Solution) -> Solution:
    """Among the latest few, for every model with that content."""
    _by_content[fingerprint] = solution
    if len(_by_content) > _RECENT:
        del _by_content[next(iter(_by_content))]
    return solution


def forget() -> None:
    """Empty the memory. What is on disk stays."""
    _by_model.clear()
    _by_content.clear()


def on_disk(
    name: str, subject: Storable, compute: Callable[[], Solution], worth_seconds: float = 0.5
) -> Solution:
    """The result of `compute`, which must depend on nothing but `name` and the content of `subject`.

    It is stored if it took at least `worth_seconds`. Processes that start at once each compute it.
    """
    path = _place(name, subject)
    if path is None:
        return compute()
    with contextlib.suppress(OSError, InvalidModel, TooLarge):  # absent or torn
        if isinstance(stored := archive.load(path), Solution):
            with contextlib.suppress(OSError):
                os.utime(path)  # marks it as used
            return stored
    began = time.perf_counter()
    solution = compute()
    if time.perf_counter() - began >= worth_seconds and not interrupted.is_set():
        with contextlib.suppress(OSError, InvalidModel, TooLarge):
            path.parent.mkdir(parents=True, exist_ok=True)
            archive.save(solution, path)
            _evict(path.parent)
    return solution


def _evict(folder: Path) -> None:
    """Keep the most recently used entries that fit. The folder may hold a user's files too, which stay."""
    entries = []
    for path in folder.iterdir():
        if re.fullmatch("[0-9a-f]{64}", path.stem) and path.suffix == archive.SUFFIX:
            with contextlib.suppress(OSError):  # another process was first
                entries.append((path.stat(), path))
    room = limits.cache_bytes
    for status, path in sorted(entries, key=lambda entry: -entry[0].st_mtime_ns):
        if status.st_size <= room:
            room -= status.st_size
        else:
            with contextlib.suppress(OSError):
                path.unlink()


def _place(name: str, subject: Storable) -> Path | None:
    chosen = os.environ.get("SOLVEDGYM_CACHE", "")
    if chosen.lower() == "off":
        return None
    try:
        folder = (
            Path(chosen).expanduser()
            if chosen
            else platformdirs.user_cache_path("solvedgym", appauthor=False, opinion=False)
        )
        content = Flattened(subject).digest()
    except (RuntimeError, InvalidModel):  # no home folder, or a subject with a function inside
        return None
    key = hashlib.sha256(f"{_release()} {archive.VERSION} {name} {content}".encode()).hexdigest()
    return folder / (key + archive.SUFFIX)


def _release() -> str:
    try:
        return importlib.metadata.version("solvedgym")
    except importlib.metadata.PackageNotFoundError:
        return "uninstalled"
