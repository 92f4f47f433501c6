import json
import math
from fractions import Fraction

import numpy as np
import pytest

from solvedgym.cli.json_output import exact_part, print_json
from solvedgym.cli.printing import fields, show, table_preview
from solvedgym.core.solution import Table
from solvedgym.formats.words import format_value


@pytest.mark.parametrize(
    ("value", "text"),
    [
        (Fraction(-1, 3), "-1/3 (-0.3333333333)"),
        (Fraction(4), "4"),
        (Fraction(3**9000 + 1, 2 * 3**9000), "0.5"),
        (Fraction(10**5000), "1.000000000e+5000"),
        (np.float64(-0.0), "0"),
        (np.array([[1, 2], [3, 4]]), "[1, 2], [3, 4]"),
        ({3: Fraction(1, 2), "a": None}, "3: 1/2, a: none"),
        (range(10**9), ", ".join(map(str, range(24))) + ", ... (1,000,000,000 in all)"),
    ],
    ids=range(8),
)
def test_wording(value, text):
    assert format_value(value) == text


def test_a_table_is_cut_to_a_screenful(capsys):
    show(*table_preview(Table([f"c{at}" for at in range(13)], [range(13)] * 1020)))
    lines = capsys.readouterr().out.splitlines()
    assert len(lines) == 23
    assert lines[-1] == "... and 1,000 more rows and 1 more column"


def test_text_is_neither_markup_nor_escapes(capsys):
    text = "[/bold]:smile:\x1b[2J"
    show(fields([(text, text)]), *table_preview(Table([text], [[text]])))
    assert capsys.readouterr().out.count("[/bold]:smile:\\x1b[2J") == 4


def test_json_is_strict_with_exact_fractions_alongside(capsys):
    data = {"a": -math.inf, "b": np.arange(2), "c": Table(["x"], [[Fraction(1, 4)]]), "d": 10**5000}
    print_json(data)
    printed = json.loads(capsys.readouterr().out, parse_constant=pytest.fail)
    assert printed == {"a": None, "b": [0, 1], "c": {"columns": ["x"], "rows": [[0.25]]}, "d": None}
    assert exact_part(data) == {"c": {"columns": ["x"], "rows": [["1/4"]]}, "d": "1" + "0" * 5000}
