"""Writing that leaves the old file or the new one, never a part of either."""

import contextlib
import errno
import os
import shutil
import uuid
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO, TypeAlias

from solvedgym.core.errors import InvalidModel, shown

PathLike: TypeAlias = str | os.PathLike[str]


def as_path(path: object) -> Path:
    """A user's path, with `~` expanded."""
    if not isinstance(path, str | os.PathLike) or "\0" in str(path):
        raise InvalidModel(f"The file must be a path, not {shown(path)}.")
    return Path(os.path.expanduser(path))


def write_atomically(path: PathLike, data: bytes) -> None:
    with replacing(path) as file:
        file.write(data)


@contextlib.contextmanager
def replacing(path: PathLike) -> Iterator[BinaryIO]:
    """A file that takes the place of `path` if the block ends without an error."""
    given = as_path(path)
    if _is_stream(given):
        with given.open("wb") as stream:
            yield stream
        return
    with _beside(given) as (target, draft):
        with draft.open("wb") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        with contextlib.suppress(OSError):  # there may be no old file
            shutil.copymode(target, draft)
        draft.replace(target)


def require_writable(path: PathLike) -> None:
    """Raise now the OSError that writing would, before any long work."""
    if not _is_stream(given := as_path(path)):
        with _beside(given):
            pass


def _is_stream(path: Path) -> bool:
    return path.is_fifo() or path.is_char_device()  # these must not be replaced by a file


@contextlib.contextmanager
def _beside(path: Path) -> Iterator[tuple[Path, Path]]:
    """The file that `path` leads to, and an empty draft in its folder."""
    target = Path(os.path.realpath(path))
    draft = target.parent / f".{uuid.uuid4().hex}.part"
    try:
        if target.is_dir():
            raise OSError(errno.EISDIR, os.strerror(errno.EISDIR))
        if target.exists() and not os.access(target, os.W_OK):
            raise OSError(errno.EACCES, os.strerror(errno.EACCES))
        draft.touch(exist_ok=False)
        yield target, draft
    except OSError as error:
        raise OSError(error.errno, error.strerror, str(path)) from None  # the user knows no draft
    finally:
        with contextlib.suppress(OSError):
            draft.unlink()
