"""An object of the user's own code, named as `module:name`."""

import functools
import importlib
import os
import re
import sys
from typing import Any

from solvedgym.core.errors import InvalidModel, shown, unknown

_REFERENCE = re.compile(r"\w[\w.]*:\w[\w.]*")


def is_reference(text: str) -> bool:
    return _REFERENCE.fullmatch(text) is not None


def imported(reference: str, folder: str | os.PathLike[str] = ".") -> Any:
    """The object that `reference` names. Its module is looked for in `folder` first."""
    module, _, name = reference.partition(":")
    found = _module(module, folder)
    try:
        return functools.reduce(getattr, name.split("."), found)
    except AttributeError:
        raise unknown(f"name in {module}:", name, (each for each in vars(found) if each[0] != "_")) from None


def imported_id(name: str, folder: str | os.PathLike[str] = ".") -> str:
    """The id in `module:id`, once that module has registered it. Any other name is left as it is."""
    if match := re.fullmatch(r"(\w[\w.]*):(\w[\w./-]*)", name):
        _module(match[1], folder)
    return match[2] if match else name


def _module(module: str, folder: str | os.PathLike[str]) -> Any:
    module = module.removesuffix(".py")
    if (place := os.path.abspath(folder)) not in sys.path:
        sys.path.insert(0, place)
    importlib.invalidate_caches()  # a notebook may just have written the file
    try:
        return importlib.import_module(module)
    except ModuleNotFoundError as error:
        if not f"{module}.".startswith(f"{error.name}."):
            raise  # a fault inside the module, for which its author needs the traceback
        raise InvalidModel(f"There is no module {shown(module)} in this folder or installed.") from None
