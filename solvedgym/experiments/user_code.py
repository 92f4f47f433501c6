"""Which code is the user's, and what a function of theirs reaches. Nothing is imported to find out."""

import ast
import contextlib
import dis
import functools
import inspect
import itertools
import os
import sys
import sysconfig
from collections.abc import Iterator
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

_LIBRARIES = tuple(
    os.path.join(folder, "") for folder in (sysconfig.get_path("stdlib"), Path(__file__).parent.parent)
)


def is_user_code(module: str | None) -> bool:
    """Whether a module is the user's, as against an installed library."""
    if module in sys.builtin_module_names or module is None:
        return False
    return module == "__main__" or _is_user_file(getattr(sys.modules.get(module), "__file__", None) or "")


def _is_user_file(file: str) -> bool:
    return not (file.startswith(_LIBRARIES) or "-packages" + os.sep in file)


def single_file_modules() -> list[ModuleType]:
    """The user's imported modules that are single files, in no package."""
    return [
        module
        for name, module in list(sys.modules.items())
        if "." not in name
        and type(module) is ModuleType
        and module.__name__ == name
        and "__path__" not in vars(module)
        and (file := vars(module).get("__file__") or "").endswith(".py")
        and _is_user_file(file)
    ]


def references(function: FunctionType, closure: list[Any]) -> list[Any]:
    """The globals that a function reads, what it takes from the user's modules, and those that it imports."""
    read = _operands(function, "LOAD_GLOBAL")
    found = [function.__globals__[name] for name in read if name in function.__globals__]
    names = sorted(
        {name for code in _nested(function.__code__) for name in code.co_names if not name.startswith("__")}
    )
    pending, opened = [*found, *closure], set()
    while pending:
        module = pending.pop()
        if isinstance(module, ModuleType) and module not in opened and is_user_code(module.__name__):
            opened.add(module)
            taken = [vars(module)[name] for name in names if name in vars(module)]
            found += taken
            pending += taken
    return found + sorted(set(_imported_sources(function, names)))


def constants(function: FunctionType) -> Iterator[str]:
    """The source of a function's defaults and of the globals that it reads, where its module has a file."""
    read = _operands(function, "LOAD_GLOBAL")
    with contextlib.suppress(KeyError, OSError, TypeError, SyntaxError):
        for node in _parse(inspect.getsource(sys.modules[function.__module__])).body:
            if isinstance(node, ast.FunctionDef) and node.name == function.__qualname__:
                yield from (ast.dump(each) for each in (*node.args.defaults, *node.args.kw_defaults) if each)
            elif isinstance(node, ast.Assign | ast.AnnAssign) and node.value:
                target = node.targets[0] if isinstance(node, ast.Assign) else node.target
                if isinstance(target, ast.Name) and target.id in read:
                    yield target.id + ast.dump(node.value)


@functools.lru_cache(maxsize=8)
def _parse(source: str | bytes) -> ast.Module:
    return ast.parse(source)


def _operands(function: FunctionType, operation: str) -> list[str]:
    steps = (step for code in _nested(function.__code__) for step in dis.get_instructions(code))
    return [step.argval for step in steps if step.opname == operation]


def _nested(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _nested(constant)


def _imported_sources(function: FunctionType, names: list[str]) -> Iterator[str]:
    """Every file of the user's that an import inside the function may mean, without comments and layout."""
    package = (function.__globals__.get("__package__") or "").split(".")
    modules = _operands(function, "IMPORT_NAME")
    for folder, level, module in itertools.product(sys.path, range(len(package) + 1), modules):
        path = os.path.abspath(os.path.join(folder, *package[:level], *module.split(".")))
        for stem in (path, *(os.path.join(path, name) for name in ("__init__", *names))):
            with contextlib.suppress(OSError, SyntaxError, ValueError):  # the run will report it
                if _is_user_file(stem):
                    yield ast.dump(_parse(Path(f"{stem}.py").read_bytes()))
