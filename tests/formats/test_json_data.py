from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import solvedgym as sg
from solvedgym.formats.json_data import read_json, read_keywords, write_json
from solvedgym.formats.text import composed


def test_numbers_are_kept_exactly(put):
    data = read_json(put("[0.1, 1E3, 12345678901234567890123, 0.10000000000000000001, 1e-399]"))
    assert data == [0.1, 1000, 12345678901234567890123, Fraction(10**19 + 1, 10**20), Fraction(1, 10**399)]
    assert list(map(type, data)) == [float, float, int, Fraction, Fraction]


def test_escaped_accents_are_composed(put):
    assert read_json(put('{"e\\u0301": ["e\\u0301"]}')) == {"é": ["é"]}


def test_brackets_in_text_are_not_nesting(put):
    assert read_json(put('["\\"' + "[" * 99 + '"]')) == ['"' + "[" * 99]
    assert read_json(put("[" * 32 + "]" * 32))


@pytest.mark.parametrize(
    ("text", "error", "message"),
    [
        ('{"a": 1,\n "a": 2}', sg.InvalidModel, "'a' appears twice"),
        ('{"a": NaN}', sg.InvalidModel, "NaN is not a finite"),
        ('{"a": [1,\n]}', sg.InvalidModel, "line .*Remove the comma"),
        ("{\n'a': 1}", sg.InvalidModel, "line 2, column 1.*double quotes"),
        ('{"a": [1, 2', sg.InvalidModel, "ends too early"),
        ("", sg.InvalidModel, "empty"),
        ("[1]", sg.InvalidModel, "must hold a JSON object"),
        ('{"a": 1e999999999}', sg.TooLarge, "digits"),
        ('{"a": ' + "9" * 401 + "}", sg.TooLarge, "digits"),
        ("[" * 33 + "]" * 33, sg.TooLarge, "limits.nesting"),
    ],
)
def test_bad_json_gets_its_cause(put, text, error, message):
    with pytest.raises(error, match=r"a\.json.*" + message):
        read_keywords(put(text, "a.json"))


texts = st.text(st.characters(codec="utf-8", exclude_characters="\ufeff"), max_size=5).map(composed)
plain = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats(-1e300, 1e300) | texts,
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(texts, inner, max_size=3),
    max_leaves=10,
)


@given(plain)
def test_written_json_reads_back(put, data):
    write_json(path := put("", "a.json"), data)
    assert read_json(path) == data


def test_arrays_and_fractions_are_written_as_plain_data(put):
    write_json(path := put("", "a.json"), {np.int64(4): (np.eye(1), Fraction(1, 3), Fraction(2))})
    assert read_json(path) == {"4": [[[1.0]], "1/3", 2]}
