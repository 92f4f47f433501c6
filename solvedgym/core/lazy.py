"""Imports that happen on first use, written as ordinary imports so that readers and mypy can follow them."""

import builtins
import contextlib
import functools
import importlib
from collections.abc import Iterator
from typing import Any, TypeVar, cast

_Thing = TypeVar("_Thing")


class _Lazy:
    """A name in a module. Its attributes are lazy too; a call or `isinstance` imports it."""

    def __init__(self, module: str, *path: str) -> None:
        self.__module, self.__path = module, path

    def __getattr__(self, name: str) -> "_Lazy":
        if name.startswith("_"):
            raise AttributeError(name)
        return _Lazy(self.__module, *self.__path, name)

    def __call__(self, *arguments: Any, **keywords: Any) -> Any:
        return self._loaded(*arguments, **keywords)

    def __instancecheck__(self, instance: object) -> bool:
        return isinstance(instance, self._loaded)

    @functools.cached_property
    def _loaded(self) -> Any:
        first, *rest = self.__path
        module = importlib.__import__(self.__module, fromlist=[first])
        return functools.reduce(getattr, rest, getattr(module, first))


def loaded(thing: _Thing) -> _Thing:
    """The thing itself, imported now if it is lazy."""
    return cast(_Thing, thing._loaded) if isinstance(thing, _Lazy) else thing


@contextlib.contextmanager
def lazy_imports(namespace: dict[str, Any]) -> Iterator[None]:
    """Put off each `from module import name` in the block, given the `globals()` around it.

    Whoever asks for a name in the module's `__all__` gets the real object. Define that before the block.
    """
    eager = builtins.__import__

    def put_off(name: str, globals: Any = None, *arguments: Any, **keywords: Any) -> Any:
        return _Lazy(name) if globals is namespace else eager(name, globals, *arguments, **keywords)

    builtins.__import__ = put_off
    try:
        yield
    finally:
        builtins.__import__ = eager
    public = [name for name in namespace["__all__"] if isinstance(namespace.get(name), _Lazy)]
    exports = {name: namespace.pop(name) for name in public}

    def export(name: str) -> Any:
        if name not in exports:
            raise AttributeError(f"module {namespace['__name__']!r} has no attribute {name!r}")
        return namespace.setdefault(name, loaded(exports[name]))

    namespace.update(__getattr__=export, __dir__=lambda: sorted({*namespace, *exports}))
