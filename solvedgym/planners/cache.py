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
from solvedgym.core.policy import UniformPolicy
from solvedgym.core.solution import Solution
from solvedgym.core.storable import Storable
from solvedgym.core.types import Real
from solvedgym.formats import archive
from solvedgym.formats.manifest import Flattened

_RECENT = 8
_WORTH_SECONDS = 0.5  # a quicker result is found anew

Bounds = tuple[Real, Real, float]  # lower, upper and confidence

_by_model: weakref.WeakKeyDictionary[Model, dict[str, Any]] = weakref.WeakKeyDictionary()
_by_content: dict[str, Solution] = {}
_bounds_by_content: dict[str, Bounds] = {}


def results_of(model: Model) -> dict[str, Any]:
    """Small results by name, which last as long as the model. None may refer to the model."""
    return _by_model.setdefault(model, {})


class _Tables(dict[Any, Any]):
    def __reduce__(self) -> Any:
        return _Tables, ()  # a pickled environment stays small


def tables_of(model: object) -> dict[Any, Any]:
    """Large results, which may refer to the model (or environment) and so are kept on it."""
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
    _bounds_by_content.clear()


def on_disk(
    name: str, subject: Storable, compute: Callable[[], Solution], worth_seconds: float = _WORTH_SECONDS
) -> Solution:
    """The result of `compute`, which must depend on nothing but `name` and the content of `subject`.

    It is stored if it took at least `worth_seconds`. Processes that start at once each compute it.
    """
    path = _place(name, _digest(subject))
    if (stored := _load(path)) is not None:
        return stored
    began = time.perf_counter()
    solution = compute()
    if time.perf_counter() - began >= worth_seconds:
        _store(path, solution)
    return solution


def recall_bounds(model: Model) -> Bounds | None:
    """The default planner's, if they were found for this model or for one with its `same_optimum`."""
    results = results_of(model)
    if "bounds" not in results and (key := _bounds_key(model)):
        if key in _bounds_by_content:
            results["bounds"] = _bounds_by_content[key]
        elif stored := _load(_place("bounds", key)):
            results["bounds"] = stored.lower, stored.upper, stored.confidence
    return results.get("bounds")


def keep_bounds(model: Model, solution: Solution) -> None:
    results_of(model)["bounds"] = bounds = solution.lower, solution.upper, solution.confidence
    if solution.seconds >= _WORTH_SECONDS and not interrupted.is_set() and (key := _bounds_key(model)):
        _bounds_by_content[key] = bounds
        bare = Solution(UniformPolicy(1), solution.value, *bounds[:2], confidence=solution.confidence)
        _store(_place("bounds", key), bare)  # a policy can take gigabytes


def _bounds_key(model: Model) -> str | None:
    """Lower limits can loosen the bounds, so they are part of it."""
    subject = model.same_optimum()
    content = None if subject is None else _digest(subject)
    return content and f"{content} {limits.memory} {limits.states}"


def _digest(subject: Storable) -> str | None:
    try:
        return Flattened(subject).digest()
    except (InvalidModel, TooLarge):  # such as a subject with a function inside
        return None


def _load(path: Path | None) -> Solution | None:
    with contextlib.suppress(OSError, InvalidModel, TooLarge):  # absent or torn
        if path and isinstance(stored := archive.load(path), Solution):
            with contextlib.suppress(OSError):
                os.utime(path)  # marks it as used
            return stored
    return None


def _store(path: Path | None, solution: Solution) -> None:
    if path and not interrupted.is_set():
        with contextlib.suppress(OSError, InvalidModel, TooLarge):
            path.parent.mkdir(parents=True, exist_ok=True)
            archive.save(solution, path)
            _evict(path.parent)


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


def _place(name: str, content: str | None) -> Path | None:
    chosen = os.environ.get("SOLVEDGYM_CACHE", "")
    if chosen.lower() == "off" or content is None:
        return None
    try:
        folder = (
            Path(chosen).expanduser()
            if chosen
            else platformdirs.user_cache_path("solvedgym", appauthor=False, opinion=False)
        )
    except RuntimeError:  # no home folder
        return None
    key = hashlib.sha256(f"{_release()} {archive.VERSION} {name} {content}".encode()).hexdigest()
    return folder / (key + archive.SUFFIX)


def _release() -> str:
    try:
        return importlib.metadata.version("solvedgym")
    except importlib.metadata.PackageNotFoundError:
        return "uninstalled"
