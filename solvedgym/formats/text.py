"""The one way in which every reader takes bytes and text from a file."""

import gzip
import io
import re
import unicodedata
import zlib
from pathlib import Path

from solvedgym.core.errors import InvalidModel
from solvedgym.core.limits import limits
from solvedgym.formats.atomic import PathLike, as_path, write_atomically
from solvedgym.formats.decoding import decode
from solvedgym.formats.foreign import refuse_foreign_bytes, refuse_foreign_text

_GZIP = b"\x1f\x8b"
_PILE = re.compile(r"(?<![^\w\0-\x7f])[^\w\0-\x7f]{500}")


def suffix(path: PathLike) -> str:
    """The file's extension with its dot, in lower case, ignoring a final `.gz`."""
    return Path(as_path(path).name.lower().removesuffix(".gz")).suffix


def read_bytes(path: PathLike) -> bytes:
    """The content of a file, unpacked if it is gzipped."""
    source = as_path(path)
    try:
        limits.require("file_bytes", source.stat().st_size, str(source))
        with source.open("rb") as file:
            if not file.peek(2).startswith(_GZIP):
                return _drain(file, f"The part of {source} read so far")
            with gzip.GzipFile(fileobj=file) as unpacked:
                return _drain(unpacked, f"The part of {source} unpacked so far")
    except (gzip.BadGzipFile, EOFError, zlib.error):
        raise InvalidModel(f"{source} is a damaged or incomplete gzip file. Copy it again.") from None
    except OSError as error:
        raise unreadable(source, error) from None


def unreadable(path: Path, error: OSError) -> InvalidModel:
    return InvalidModel(f"Cannot read {path}: {error.strerror or error}. Check the path.")


def _drain(file: io.BufferedIOBase, what: str) -> bytes:
    held = io.BytesIO()
    while chunk := file.read(2**20):
        held.write(chunk)
        limits.require("file_bytes", held.tell(), what)
    return held.getvalue()


def read_text(path: PathLike) -> str:
    """The text of a file, with "\\n" for every line ending and with accents composed."""
    return as_text(read_bytes(path), str(path))


def as_text(data: bytes, name: str) -> str:
    """As `read_text`, for the content of the file called `name`."""
    refuse_foreign_bytes(data, name)
    text = decode(data, name).replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    # Joined files carry byte-order marks inside, and DOS tools end with Ctrl-Z.
    text = text.replace("\ufeff", "").removesuffix("\x1a")
    if (at := text.find("\0")) >= 0:
        line = text.count("\n", 0, at) + 1
        raise InvalidModel(f"{name}, line {line}: A NUL byte shows that this is not text. Save it as UTF-8.")
    refuse_foreign_text(text, name)
    return composed(text)


def composed(text: str) -> str:
    """Unicode's form NFC, in which names that look the same are equal."""
    # Sorting a pile of accents, which no name has, takes quadratic time.
    return text if text.isascii() or _PILE.search(text) else unicodedata.normalize("NFC", text)


def write_text(path: PathLike, text: str) -> None:
    """Write UTF-8, gzipped if the name ends in `.gz`."""
    data = text.encode("utf-8", "backslashreplace")
    write_atomically(path, gzip.compress(data, 6, mtime=0) if as_path(path).suffix.lower() == ".gz" else data)
