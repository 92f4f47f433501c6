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
    module = module.removesuffix(".py")
    if (place := os.path.abspath(folder)) not in sys.path:
        sys.path.insert(0, place)
    importlib.invalidate_caches()  # a notebook may just have written the file
    try:
        found = importlib.import_module(module)
    except ModuleNotFoundError as error:
        if not f"{module}.".startswith(f"{error.name}."):
            raise  # a fault inside the module, for which its author needs the traceback
        raise InvalidModel(f"There is no module {shown(module)} in this folder or installed.") from None
    try:
        return functools.reduce(getattr, name.split("."), found)
    except AttributeError:
        raise unknown(f"name in {module}:", name, (each for each in vars(found) if each[0] != "_")) from None
