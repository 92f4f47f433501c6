"""`sg.save` and `sg.load`: a zip of one JSON manifest and .npy arrays. Nothing is pickled."""

import contextlib
import functools
import json
import math
import zipfile
from collections.abc import Iterator
from pathlib import Path
from typing import IO, Any

import numpy as np

from solvedgym.core.errors import InvalidModel, TooLarge, shown
from solvedgym.core.limits import limits
from solvedgym.core.storable import Storable
from solvedgym.core.types import Array
from solvedgym.formats.atomic import PathLike, as_path, replacing
from solvedgym.formats.json_data import require_shallow
from solvedgym.formats.manifest import NUMERIC, Flattened, rebuild
from solvedgym.formats.text import unreadable

FORMAT = "solvedgym"
VERSION = 2  # it adds fields to a Solution, which have defaults for version 1
SUFFIX = ".sgz"
_MANIFEST = "solvedgym.json"


def save(obj: Any, path: PathLike) -> None:
    """Store an instance, a Solution or a planner's policy, for `sg.load`. Nothing is pickled.

    Args:
        obj: One of those, or an environment, whose instance is stored. Functions and trained networks
            cannot be saved.
        path: The file to write or replace. Name it `*.sgz`.
    """
    stored = obj if isinstance(obj, Storable) else getattr(getattr(obj, "unwrapped", None), "model", None)
    if not isinstance(stored, Storable):
        wanted = "an environment, a model, a Solution or a planner's policy"
        raise InvalidModel(f"sg.save takes {wanted} and then a path, not {shown(obj)}.")
    flat = Flattened(stored)
    objects = ",\n".join(flat.objects)
    manifest = f'{{"format":"{FORMAT}","version":{VERSION},"objects":[\n{objects}\n]}}\n'
    # What would unpack to more than the limit is left unpacked, so that it loads again.
    packed = len(manifest) + sum(array.nbytes + 256 for array in flat.arrays) <= limits.file_bytes
    method = zipfile.ZIP_DEFLATED if packed else zipfile.ZIP_STORED
    with replacing(path) as file, zipfile.ZipFile(file, "w", method, compresslevel=1) as archive:
        with archive.open(_MANIFEST, "w", force_zip64=not packed) as member:
            member.write(manifest.encode())
        for number, array in enumerate(flat.arrays):
            with archive.open(f"{number}.npy", "w", force_zip64=not packed) as member:
                np.lib.format.write_array(member, array, (1, 0), allow_pickle=False)


def is_archive(path: PathLike) -> bool:
    """Whether a file begins as those of `save` do. A torn one counts, so that `load` says what is wrong."""
    source = as_path(path)
    try:
        if not source.is_file():  # to look into a pipe is to use it up
            return False
        with source.open("rb") as file:
            start = file.read(30 + len(_MANIFEST))
        if start.startswith(b"PK\x03\x04") and not start.endswith(_MANIFEST.encode()):  # perhaps zipped anew
            with zipfile.ZipFile(source) as archive:
                return _MANIFEST in archive.namelist()
    except (OSError, ValueError, NotImplementedError, zipfile.BadZipFile):
        return False
    return start.startswith(b"PK\x03\x04")


def load(path: PathLike) -> Any:
    """The model, Solution or policy that `sg.save` stored at `path`. No code from the file is run."""
    source = as_path(path)
    try:
        size = source.stat().st_size
        file = source.open("rb")
    except OSError as error:
        raise unreadable(source, error) from None
    with file, _blaming(source):
        if not source.is_file() or file.read(2) != b"PK":
            raise InvalidModel("This file was not written by sg.save. Give a model's own file as file=.")
        with zipfile.ZipFile(file) as archive:
            _require_small(archive, size)
            return rebuild(_objects(archive), functools.cache(functools.partial(_array, archive)))


@contextlib.contextmanager
def _blaming(path: Path) -> Iterator[None]:
    try:
        yield
    except (InvalidModel, TooLarge) as error:
        raise type(error)(f"{path}: {error}") from None
    except (MemoryError, ImportError):
        raise
    except Exception as error:  # zipfile, NumPy and constructors each fail in ways of their own
        raise InvalidModel(f"{path} is damaged or incomplete: {shown(error)}. Save it again.") from error


def _require_small(archive: zipfile.ZipFile, size: int) -> None:
    """The stated sizes can be trusted, since no member is ever read past its own."""
    members = archive.infolist()
    if any(member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED) for member in members):
        raise InvalidModel("It uses a kind of compression that sg.save does not. Save it again.")
    unpacked = sum(member.file_size for member in members)
    limits.require("file_bytes", unpacked - size, "What unpacking would add to its size")
    limits.require("memory", unpacked, "Loading it")


def _objects(archive: zipfile.ZipFile) -> list[Any]:
    names = archive.namelist()
    if "_stable_baselines3_version" in names or "policy.pth" in names:
        raise InvalidModel(
            "This is a Stable-Baselines3 model, which holds pickles that can run code. If you trust it,"
            " load it yourself, as with PPO.load(path); the command line takes the result as module:name."
        )
    if _MANIFEST not in names:
        raise InvalidModel(f"This zip file was not written by sg.save: it has no {_MANIFEST}.")
    with archive.open(_MANIFEST) as member:
        text = member.read(archive.getinfo(_MANIFEST).file_size).decode()
    require_shallow(text, nesting=limits.nesting + 4)  # a tuple or a dict takes two levels
    manifest = json.loads(text)
    if manifest["format"] != FORMAT or manifest["version"] not in range(1, VERSION + 1):
        found = f"{shown(manifest['format'])} version {shown(manifest['version'])}"
        raise InvalidModel(
            f"Its format is {found}, and this release reads up to version {VERSION}. Upgrade solvedgym."
        )
    return list(manifest["objects"])


def _array(archive: zipfile.ZipFile, number: int) -> Array:
    info = archive.getinfo(f"{number}.npy")
    with archive.open(info) as member:
        _check_header(member, info)
        member.seek(0)
        array = np.lib.format.read_array(member, allow_pickle=False)
    array.setflags(write=False)  # it may be shared
    return array


def _check_header(member: IO[bytes], info: zipfile.ZipInfo) -> None:
    """NumPy allocates whatever a header declares."""
    if np.lib.format.read_magic(member) == (1, 0):
        shape, _, dtype = np.lib.format.read_array_header_1_0(member)
        if dtype.kind in NUMERIC and math.prod(shape) * dtype.itemsize == info.file_size - member.tell():
            return
    raise InvalidModel(f"{info.filename} is not the array of numbers that it claims to be. Save it again.")
