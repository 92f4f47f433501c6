"""Which code is the user's, and what a function of theirs reaches. Nothing is imported to find out."""

import ast
import contextlib
import dis
import importlib.util
import os
import sys
import sysconfig
from collections.abc import Iterator
from importlib.machinery import PathFinder
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

_LIBRARIES = tuple(
    os.path.join(folder, "") for folder in (sysconfig.get_path("stdlib"), Path(__file__).parent.parent)
)


def is_own_code(module: str | None) -> bool:
    """Whether a module is the user's, as against an installed library."""
    if module in sys.builtin_module_names or module is None:
        return False
    return module == "__main__" or _is_own_file(getattr(sys.modules.get(module), "__file__", None) or "")


def _is_own_file(file: str) -> bool:
    return not (file.startswith(_LIBRARIES) or "-packages" + os.sep in file)


def loose_modules() -> list[ModuleType]:
    """The user's imported modules that are single files, in no package."""
    return [
        module
        for name, module in list(sys.modules.items())
        if "." not in name
        and type(module) is ModuleType
        and module.__name__ == name
        and "__path__" not in vars(module)
        and (file := vars(module).get("__file__") or "").endswith(".py")
        and _is_own_file(file)
    ]


def references(function: FunctionType, closure: list[Any]) -> list[Any]:
    """The globals that a function reads, what it takes from the user's modules, and those that it imports."""
    codes = list(_nested(function.__code__))
    steps = [step for code in codes for step in dis.get_instructions(code) if step.opname != "EXTENDED_ARG"]
    read = (step.argval for step in steps if step.opname == "LOAD_GLOBAL")
    found = [function.__globals__[name] for name in read if name in function.__globals__]
    names = sorted({name for code in codes for name in code.co_names if not name.startswith("__")})
    pending, opened = [*found, *closure], set()
    while pending:
        module = pending.pop()
        if isinstance(module, ModuleType) and module not in opened and is_own_code(module.__name__):
            opened.add(module)
            taken = [vars(module)[name] for name in names if name in vars(module)]
            found += taken
            pending += taken
    sources = map(_source, _imports(steps, function.__globals__.get("__package__")))
    return found + [source for source in sources if source is not None]


def _nested(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _nested(constant)


def _imports(steps: list[dis.Instruction], package: str | None) -> Iterator[str]:
    """Every name that may be a module. An import's level and its names are pushed just before it."""
    for level, members, step in zip(steps, steps[1:], steps[2:], strict=False):
        if step.opname == "IMPORT_NAME":
            with contextlib.suppress(ImportError):  # a relative one outside a package
                module = importlib.util.resolve_name("." * level.argval + step.argval, package)
                yield module
                yield from (f"{module}.{member}" for member in members.argval or ())


def _source(module: str) -> str | None:
    """The code of a user's module, without its comments and layout."""
    folders, file = sys.path, None
    for part in module.split("."):
        if (spec := PathFinder.find_spec(part, folders)) is None:
            return None
        folders, file = list(spec.submodule_search_locations or ()), spec.origin
    if file is not None and file.endswith(".py") and _is_own_file(file):
        with contextlib.suppress(OSError, SyntaxError, ValueError):  # the run will report it
            return ast.dump(ast.parse(Path(file).read_bytes()))
    return None
