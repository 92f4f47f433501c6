"""Tables from CSV and JSON."""

import contextlib
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import solvedgym as sg

CSV = "action,Zoë,Bob\nearly,10,0.5\nlate,0,10\n"
NAMED = ("early", "late"), ("Zoë", "Bob")
NUMBERED = ("0", "1")


def load(folder, text, name="table.csv", encoding="utf-8"):
    (folder / name).write_text(text, encoding=encoding)
    return sg.make_model("Fairness", file=folder / name)


@pytest.mark.parametrize(
    ("name", "text", "names"),
    [
        ("a.csv", CSV, NAMED),
        ("a.csv", ",Zoë,Bob\nearly,10,1/2\nlate,0,10", NAMED),
        ("a.csv", "Our rota\n\nWho works;Zoë;Bob\nearly;10;0,5\n;;\nlate;0;10", NAMED),
        ("a.tsv", "Zoë\tBob\nearly\t10\t0.5\nlate\t0\t10", NAMED),
        ("a.csv", "Zoë,Action,Bob\n10,early,0.5\n0,late,10", NAMED),
        ("a.csv", "Zoë,Bob\n10,0.5\n0,10", (NUMBERED, NAMED[1])),
        ("a.csv", "Action,2030,2031\n7,10,0.5\n8,0,10", (("7", "8"), ("2030", "2031"))),
        ("a.csv", "10,0.5\n0,10", (NUMBERED, NUMBERED)),
        ("a.csv", ",0,1\n0,10,0.5\n1,0,10", (NUMBERED, NUMBERED)),
        ("a.json", "[[10, 0.5], [0, 10]]", (NUMBERED, NUMBERED)),
        ("a.json", '{"early": {"Zoë": 10, "Bob": 0.5}, "late": {"Bob": 10, "Zoë": 0}}', NAMED),
        (
            "a.json",
            '[{"duty": "early", "Zoë": 10, "Bob": "1/2"}, {"duty": "late", "Zoë": 0, "Bob": 10}]',
            NAMED,
        ),
        (
            "a.json",
            '{"rewards": [[10, 0.5], [0, 10]], "beneficiaries": ["Zoë", "Bob"]}',
            (NUMBERED, NAMED[1]),
        ),
    ],
)
def test_every_layout_gives_the_same_table(tmp_path, name, text, names):
    model = load(tmp_path, text, name)
    assert model.rewards.tolist() == [[10, 0.5], [0, 10]]
    assert (model.actions, model.beneficiaries) == names


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "is empty"),
        ("action,Ann,Bob\n", "line 1: The table has no rewards"),
        ("action\nearly\nlate", "line 1: The table has no rewards"),
        ("action,Ann,Bob\nearly,1,2\nlate,3\n", "line 3: The cell in column 'Bob' is empty.*'late'"),
        ("action,Ann,Bob\nearly,,2\nlate,3,4\n", "line 2: The cell in column 'Ann' is empty.*'early'"),
        ("action,Ann,Bob\nearly,1,2,3\nlate,3,4\n", "line 2: .* column 4 is extra"),
        ("action,Ann,Bob\nearly,1,NaN\nlate,3,4\n", "line 2: The cell in column 'Bob' must be a number"),
        ("Ann,Bob\nnan,1\n", "line 2: The cell in column 'Ann' must be a number"),
        ("Ann,Bob\n1,2\nx,4\n", "line 3: Column 'Ann' holds 'x' among numbers"),
        ("1,nan\n2,3\n", "line 1: The cell in column 2 must be a number"),
        (",5\n2,3\n", "line 1: The cell in column 1 is empty"),
        ("early,1,2\nlate,3,4\n", "line 1: .* may be a header or an action"),
        ("action,Ann,,Bob\nearly,1,2,3\n", "line 1: Column 3 has no name"),
        ("action,Ann,Bob\nearly,1,2\n,3,4\n", "line 3: This action has no name"),
        ("action,Ann,Bob,Total\nearly,1,2,3\n", "column of totals"),
        ("action,Ann,Ann\nearly,1,2\n", "table.csv: beneficiaries holds 'Ann' twice"),
    ],
)
def test_a_faulty_sheet_names_the_place(tmp_path, text, message):
    with pytest.raises(sg.InvalidModel, match=message):
        load(tmp_path, text)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("{}", "rewards is empty"),
        ("7", "must hold a table"),
        ('{"horizon": 3}', 'has no "rewards"'),
        ("[[1, 2], [3, null]]", "row 1, column 1 must be a number"),
        ('{"rewards": [[1]], "horizn": 3}', "Did you mean 'horizon'"),
    ],
)
def test_faulty_json_names_the_place(tmp_path, text, message):
    with pytest.raises(sg.InvalidModel, match=message):
        load(tmp_path, text, "table.json")


def test_a_name_does_not_choose_the_decimal_mark(tmp_path):
    assert load(tmp_path, 'action,"1,5"\n"2,5",1.234').rewards.tolist() == [[1.234]]


CELLS = st.one_of(
    st.integers(-(10**20), 10**20),
    st.fractions(-9, 9, max_denominator=99),
    st.floats(-1e9, 1e9),
    st.just(1.234),
)
WORDS = ["Ann", "Zoë", "=1+1", "@home", "7", "1,5", 'a "b"; c', "two\nlines", "name", "nan"]
NAMES = st.lists(st.sampled_from(WORDS), min_size=1, max_size=3, unique=True)


@given(st.data(), NAMES, NAMES, st.sampled_from(["a.csv", "a.json", "a.sgz"]))
def test_tables_round_trip_exactly(tmp_path_factory, data, actions, people, name):
    rewards = [[data.draw(CELLS) for _ in people] for _ in actions]
    model = sg.make_model("Fairness", rewards=rewards, actions=actions, beneficiaries=people)
    path = tmp_path_factory.mktemp("table") / name
    (sg.save if name == "a.sgz" else sg.write)(model, path)
    again = sg.make_model("Fairness", file=path)
    assert (list(again.actions), list(again.beneficiaries)) == (actions, people)
    cells, denominator = again.table.integers
    assert (cells * Fraction(1, denominator)).tolist() == [[Fraction(str(x)) for x in row] for row in rewards]


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("a.csv", CSV),
        ("a.json", '[{"action": "a", "A": 1, "B": 0.5}, {"action": "b", "A": 0, "B": 1}]'),
        ("a.json", '{"rewards": {"a": [1, 0], "b": [0, 1]}, "horizon": 3, "relative": true}'),
    ],
)
def test_mangled_files_are_solved_or_refused(tmp_path, name, text):
    rng, solved = np.random.default_rng(0), 0
    pieces = [*',;\n"[]{}:-0 ', "", "", "nan", "e400", "null", "1/0", "[]", "\x00", "9" * 20]
    for _ in range(300):
        mangled = list(text)
        for at in rng.integers(len(text), size=rng.integers(1, 4)):
            mangled[at] = rng.choice(pieces)
        with contextlib.suppress(sg.InvalidModel, sg.TooLarge):
            solved += sg.solve(load(tmp_path, "".join(mangled), name), "frequency").value <= 0
    assert 0 < solved < 300
