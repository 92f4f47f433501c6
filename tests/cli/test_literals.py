import json
from fractions import Fraction

import pytest
from hypothesis import given
from hypothesis import strategies as st

import solvedgym as sg
from solvedgym.cli.literals import parse_pairs, parse_value


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("5", 5),
        (".5", 0.5),
        ("0.10000000000000000001", Fraction(10**19 + 1, 10**20)),
        ("true", True),
        ("False", False),
        ("None", None),
        ("public", "public"),
        ("max-plus", "max-plus"),
        ("New York", "New York"),
        ('"5"', "5"),
        ("1/2", "1/2"),
        ("{4: 1}", {4: 1}),
        ("{3: 1/3, 5: -2/3}", {3: Fraction(1, 3), 5: Fraction(-2, 3)}),
        ("[(a, 'b c', -1.5), [true, null]]", [("a", "b c", -1.5), [True, None]]),
        ("print(1)", "print(1)"),
        ("9**9**9", "9**9**9"),
    ],
)
def test_values(text, value):
    assert parse_value(text) == value
    assert type(parse_value(text)) is type(value)


@pytest.mark.parametrize(
    ("pairs", "error", "message"),
    [
        (["horizon"], sg.InvalidModel, "key=value"),
        (["a=1", "a=2"], sg.InvalidModel, "twice"),
        (["a=[1, 2"], sg.InvalidModel, "--set a: .*neither JSON nor"),
        (["a=[open('x', 'w')]"], sg.InvalidModel, "neither JSON nor"),
        (["a=[1/0]"], sg.InvalidModel, "neither JSON nor"),
        (["a=1e999999999"], sg.TooLarge, "--set a: .*digits"),
        (["a=" + "(" * 999], sg.TooLarge, "nesting"),
    ],
)
def test_bad_pairs(pairs, error, message):
    with pytest.raises(error, match=message):
        parse_pairs(pairs, "--set")


@given(
    st.recursive(
        st.integers() | st.floats(-1e300, 1e300) | st.text("ab'\"[", max_size=3), st.lists, max_leaves=8
    )
)
def test_json_and_python_agree(value):
    assert parse_value(json.dumps(value)) == parse_value(repr(value)) == value
