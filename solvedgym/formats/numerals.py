"""Numbers as spreadsheets write them: with a decimal point or comma, grouped thousands, or a percent sign."""

import re
from collections.abc import Iterable
from decimal import Decimal
from fractions import Fraction

from solvedgym.core import checks


class Stored(str):
    """The text of what a workbook or JSON stores as a number, so that its point is a decimal one."""

    __slots__ = ()


def _form(decimal: str, grouping: str) -> re.Pattern[str]:
    grouped = rf"[1-9]\d{{0,2}}(?P<group>[{grouping} '\u2019\xa0\u2009\u202f])\d{{3}}(?:(?P=group)\d{{3}})*+"
    return re.compile(
        rf"(?P<sign>[-+\u2212\u2013]?)(?=[{decimal}]?\d)(?P<whole>{grouped}|\d*+)"
        rf"(?:[{decimal}](?P<part>\d++)|(?:\.(?<!\D\.))?)"
        r"(?P<scale>[eE][-+]?\d++|\s?/\s?\d++)?(?P<percent>\s?%)?"
    )


_FORMS = {".": _form(".", ","), ",": _form(",", ".")}


def is_numeral(text: str) -> bool:
    return bool(_FORMS["."].fullmatch(text) or _FORMS[","].fullmatch(text))


def readings(text: str, field: str) -> dict[str, Fraction]:
    """The value of `text` under each decimal mark that it can be written with: two for "1,234"."""
    matches = {mark: form.fullmatch(text) for mark, form in _FORMS.items()}
    return {mark: _value(match, field) for mark, match in matches.items() if match}


def _value(match: re.Match[str], field: str) -> Fraction:
    whole = match["whole"].replace(match["group"] or " ", "")
    part = f".{match['part']}" if match["part"] else ""
    sign = "" if match["sign"] in "+" else "-"
    value = checks.rational(sign + whole + part + "".join((match["scale"] or "").split()), field)
    return value / 100 if match["percent"] else value


def exact_text(number: int | Fraction) -> str:
    """As `str`, which refuses more than a few thousand digits."""
    top, bottom = Decimal(int(number.numerator)), Decimal(int(number.denominator))
    return str(top) if bottom == 1 else f"{top}/{bottom}"


def decimal_marks(cells: Iterable[str]) -> set[str]:
    """The marks that some cell, such as "0,5" or "1,234.5", can only be read with."""
    found = set()
    for cell in cells:
        if ("," in cell or "." in cell) and not isinstance(cell, Stored):
            fitting = [mark for mark, form in _FORMS.items() if form.fullmatch(cell)]
            if len(fitting) == 1:
                found.add(fitting[0])
    return found
