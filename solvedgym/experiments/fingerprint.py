"""A digest of what a model, function or option holds, equal from one process to the next."""

import functools
import hashlib
import inspect
import numbers
import os
import platform
import types
from collections.abc import Iterable, Iterator, Mapping, Set
from typing import Any

import numpy as np

from solvedgym.core.storable import Storable
from solvedgym.experiments.user_code import constants, is_user_code, references

_DEPTH = 40
_BOOKKEEPING = {"_abc_impl", "_rng", "_last_state", "__doc__", "__firstlineno__", "__slotnames__"}


def fingerprint(value: Any) -> str:
    """Libraries' code counts by name. The user's counts by content, but not by its place in a file."""
    return _hash(_parts(value, {}, 0, sort=False))


def code_and_values(value: Any) -> tuple[str, str]:
    """Two digests. Only an edit changes the first: this Python's version, and the user's code.

    The second is `fingerprint` without the order of dicts. It may take in a clock or a random number.
    """
    seen: dict[int, Any] = {}
    values = _hash(_parts(value, seen, 0, sort=True))
    functions = (each for each in seen.values() if inspect.isfunction(each) and is_user_code(each.__module__))
    code = {fingerprint([each.__code__, sorted(constants(each))]) for each in functions}
    return f"{platform.python_version()} {_hash(sorted(code))}", values


def _hash(parts: Iterable[str]) -> str:
    digest = hashlib.sha256()
    for part in parts:
        digest.update(part.encode("utf-8", "backslashreplace") + b"\0")
    return digest.hexdigest()[:16]


def _parts(value: Any, seen: dict[int, Any], depth: int, sort: bool) -> Iterator[str]:
    if sort and isinstance(value, Mapping) and value is not os.environ:
        value = dict(sorted(value.items(), key=lambda pair: fingerprint(pair[0])))
    if isinstance(value, np.generic):
        value = value.item()
    if value is None or isinstance(value, str | bytes | numbers.Number | range | os.PathLike):
        yield repr(value)
    elif isinstance(value, np.ndarray) and value.dtype != object:
        yield f"{value.dtype.str} {value.shape} {hashlib.sha256(value.tobytes()).hexdigest()}"
    elif isinstance(value, Set):
        yield from sorted(" ".join(_parts(item, dict(seen), depth + 1, sort)) for item in value)
    elif depth < _DEPTH and id(value) not in seen:
        if not isinstance(value, list | tuple | Mapping | Storable):  # equal data is equal, shared or not
            seen[id(value)] = value
        yield "("
        for part in _contents(value):
            yield from _parts(part, seen, depth + 1, sort)
        yield ")"


def _contents(value: Any) -> list[Any]:
    if isinstance(value, list | tuple | np.ndarray):
        return list(np.atleast_1d(value) if isinstance(value, np.ndarray) else value)
    if value is os.environ:  # it differs from one shell to the next
        return []
    if isinstance(value, Mapping):
        return [part for pair in value.items() if pair[0] not in _BOOKKEEPING for part in pair]
    if isinstance(value, Storable) and value.tag is not None:
        return [value.tag, value.to_data(), *([value.build] if hasattr(value, "build") else [])]
    if isinstance(value, types.ModuleType):
        return [value.__name__]
    if isinstance(value, types.CodeType):
        return [value.co_code, value.co_names, value.co_consts]
    if isinstance(value, functools.partial):
        return [value.func, value.args, value.keywords]
    if isinstance(value, types.MethodType):
        return [value.__func__, value.__self__]
    if isinstance(value, staticmethod | classmethod | property):
        return [value.fget if isinstance(value, property) else value.__func__]
    if isinstance(value, functools.cached_property):
        return [value.func]
    if _is_wrapper(value):
        return [type(value), value.__wrapped__]
    if inspect.isroutine(value) or isinstance(value, type):
        return _definition(value)
    if hasattr(value, "detach"):  # a tensor
        return [value.detach().cpu().double().numpy()]
    if hasattr(value, "num_timesteps") and hasattr(value, "policy"):  # a Stable-Baselines3 model
        return [type(value), value.policy]
    if hasattr(value, "named_parameters"):  # a network
        return [type(value), value.state_dict()]
    attributes = getattr(value, "__dict__", {})
    if isinstance(value, Storable) or is_user_code(type(value).__module__):
        return [type(value), attributes | _slots(value)]
    # A library's object, such as a logger, may lead to anything in the process. Its settings are plain.
    plain = {key: item for key, item in attributes.items() if isinstance(item, str | numbers.Number)}
    return [type(value), {key: item for key, item in plain.items() if key[0] != "_"}]


def _is_wrapper(value: Any) -> bool:
    """Whether this is a library's object around a function, such as a cache or a compiler."""
    if isinstance(value, types.FunctionType | type) or is_user_code(type(value).__module__):
        return False
    return "__wrapped__" in getattr(value, "__dict__", ())


def _slots(value: Any) -> dict[str, Any]:
    members = inspect.getmembers_static(type(value), inspect.ismemberdescriptor)
    return {name: getattr(value, name, None) for name, _ in members}


def _definition(value: Any) -> list[Any]:
    module = getattr(value, "__module__", None)
    if isinstance(value, type) and is_user_code(module):
        return [value.__bases__, {key: item for key, item in vars(value).items() if key != "__module__"}]
    if not isinstance(value, types.FunctionType):
        return [module, getattr(value, "__qualname__", None)]
    closure = [cell.cell_contents for cell in value.__closure__ or () if cell != types.CellType()]
    if not is_user_code(module):
        return [module, value.__qualname__, closure]
    return [value.__code__, value.__defaults__, value.__kwdefaults__, closure, references(value, closure)]
