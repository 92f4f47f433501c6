"""Bytes to text: Unicode where the bytes show it, else a Windows code page, but never a silent guess."""

import codecs
import os
import re
import warnings

from solvedgym.core.errors import InvalidModel, shown

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),  # ahead of UTF-16's, which it begins with
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_REMEDY = "Save it as UTF-8, or name its code page in SOLVEDGYM_ENCODING (such as cp1250 or cp932)."

_ACCENTED = "À-ÖØ-öø-ÿŒœŠšŽž"
_LETTER = f"A-Za-z{_ACCENTED}"
# What another script looks like through Windows-1252, and Western text does not.
_GARBLED = re.compile(
    f"[\ufffd\u0192\u02c6\u02dc\u2020\u2021¤¦¨¬¯\xb8]"
    f"|[{_ACCENTED}]{{4}}"
    f"|(?<![{_LETTER}])[{_ACCENTED}]{{2,3}}(?![{_LETTER}])"
    f"|[£¥³¹¼½¾×÷±¶©Ÿ][{_LETTER}]|[{_LETTER}][£¥¹¼½¾¡¿¶]"  # noqa: RUF001
)
# Characters whose bytes mean the same in the Western, Central European and Turkish code pages.
_DOUBTFUL = re.compile("[^\0-\x7fÁÂÄÇÉËÍÎÓÔÖÚÜßáâäçéëíîóôöúü\xa0€°§«»…\u2013\u2014\u2018\u2019\u201c-\u201e]")


def decode(data: bytes, name: str) -> str:
    """The text of the file called `name`."""
    marked = next((encoding for mark, encoding in _MARKS if data.startswith(mark)), None)
    if encoding := marked or _unmarked_utf16(data[:4096]):
        return _strictly(data, encoding, name)
    try:
        return data.decode("utf-8")
    except UnicodeDecodeError as error:
        fault = error.start
    chosen = os.environ.get("SOLVEDGYM_ENCODING")
    return _strictly(data, chosen, name) if chosen else _western(data, name, fault)


def _unmarked_utf16(start: bytes) -> str | None:
    """Digits, separators and line ends all have a zero byte, always on the same side."""
    even, odd = start[::2].count(0), start[1::2].count(0)
    if max(even, odd) > max(len(start) // 8, 4 * min(even, odd)):
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _strictly(data: bytes, encoding: str, name: str) -> str:
    try:
        return data.decode(encoding)
    except LookupError:
        raise InvalidModel(f"SOLVEDGYM_ENCODING must be such as cp1250, not {shown(encoding)}.") from None
    except UnicodeDecodeError as error:
        before = data[: error.start].decode(encoding, "replace")
        place = f"{name}, line {_line(before, len(before))}"
        raise InvalidModel(f"{place}: The bytes here are not {encoding}. Save it again as UTF-8.") from None


def _western(data: bytes, name: str, fault: int) -> str:
    text = data.decode("cp1252", "replace")
    partly_utf8 = not data.decode("utf-8", "ignore").isascii()
    if partly_utf8 or _GARBLED.search(text):
        place = f"{name}, line {_line(text, fault)}"
        raise InvalidModel(f"{place}: The encoding is neither UTF-8 nor Western European. {_REMEDY}")
    if doubtful := _DOUBTFUL.search(text):
        place = f"{name}, line {_line(text, doubtful.start())}"
        guess = (
            f"The encoding is not UTF-8, and was taken for Windows-1252, which gives {doubtful[0]!r} here."
        )
        warnings.warn(f"{place}: {guess} {_REMEDY}", UnicodeWarning, stacklevel=2)
    return text


def _line(text: str, at: int) -> int:
    return max(text.count("\n", 0, at), text.count("\r", 0, at)) + 1
