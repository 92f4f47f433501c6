"""Games in files."""

import contextlib
from fractions import Fraction

import pytest
from hypothesis import given
from hypothesis import strategies as st

import solvedgym as sg
from solvedgym.models.restart.files import read, write_game
from solvedgym.models.restart.game import Game
from tests.planners.restart import brute

PAIRS = [[4, 0], [5, 11], [8, 14]]
NAMES = ["D", "C1", "C2"]
MATRIX = "action,D,C1,C2\nD,4,11,14\nC1,0,5,0\nC2,0,0,8\n"
SAMPLES = {
    "matrix.csv": MATRIX,
    "pairs.csv": "name,p,p*\nD,4,0\nC1,5,11\nC2,8,14\n",
    "game.json": '{"payoffs": [[4, 11], [0, 8]], "sequence": [[0, 2], 1], "discount": 0.8}',
}


@pytest.fixture(scope="module")
def written(tmp_path_factory):
    folder = tmp_path_factory.mktemp("games")

    def write(text, name="game.csv"):
        (folder / name).write_text(text, encoding="utf-8")
        return folder / name

    return write


@pytest.mark.parametrize(
    ("text", "keywords"),
    [
        ("4,11,14\n0,5,0\n0,0,8\n", {"payoffs": brute.TABLE_1}),
        (MATRIX, {"payoffs": brute.TABLE_1, "names": NAMES}),
        (MATRIX.removeprefix("action"), {"payoffs": brute.TABLE_1, "names": NAMES}),
        (MATRIX.removeprefix("action,"), {"payoffs": brute.TABLE_1, "names": NAMES}),
        ("Payoffs\n\n" + MATRIX.replace(",", ";"), {"payoffs": brute.TABLE_1, "names": NAMES}),
        ("D,C1,C2\n4,11,14\n0,5,0\n0,0,8\n", {"payoffs": brute.TABLE_1, "names": NAMES}),
        ("D,4,11,14\nC1,0,5,0\nC2,0,0,8\n", {"payoffs": brute.TABLE_1, "names": NAMES}),
        (",C2,D,C1\nD,14,4,11\nC1,0,0,5\nC2,8,0,0\n", {"payoffs": brute.TABLE_1, "names": NAMES}),
        (MATRIX.replace("D,C1,C2", "d,c1,c2"), {"payoffs": brute.TABLE_1, "names": NAMES}),
        (",0,1\n0,4,11\n1,0,8\n", {"payoffs": [[4, 11], [0, 8]], "names": ["0", "1"]}),
        ("9,0,1\n0,4,11\n1,0,8\n", {"payoffs": [[9, 0, 1], [0, 4, 11], [1, 0, 8]]}),
        (
            "cooperation,defection\n3,0\n5,1\n",
            {"payoffs": [[3, 0], [5, 1]], "names": ["cooperation", "defection"]},
        ),
        ("p,p*\n4,0\n5,11\n8,14\n", {"pairs": PAIRS}),
        (
            "action,payoff,deviation\npayoff,4,0\ndeviation,5,11\n",
            {"pairs": PAIRS[:2], "names": ["payoff", "deviation"]},
        ),
        ("p,p*\n4,0\n5,11\n", {"pairs": PAIRS[:2]}),
        ("Deviation Payoff\tAction\tP\n0\tD\t4\n11\tC1\t5\n14\tC2\t8\n", {"pairs": PAIRS, "names": NAMES}),
        ("payoff;deviation\n4,5;6\n1/3;0\n", {"pairs": [[Fraction(9, 2), 6], [Fraction(1, 3), 0]]}),
    ],
)
def test_tables_as_people_save_them(written, text, keywords):
    assert read(written(text)) == keywords


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("4,0\n5,11\n8,14\n", "line 1.*square.*payoff,deviation"),
        ("4,11,14\n0,5\n0,0,8\n", "line 2.*holds 2"),
        ("4,11,14\n0,,1\n0,0,8\n", "line 2.*empty"),
        ("4,11\nNaN,8\n", "line 2"),
        (",a,b\na,1,2\nc,3,4\n", "header must name"),
        ("a,b,c\n1,2\n3,4\n", "header must name"),
        ("p,gain\n1,2\n3,4\n5,6\n", "No column is named 'deviation'"),
        ("p,p*\n", "No row"),
        ("name,p,p*\n,1,2\nb,3,4\n", "no name"),
        ("p,p*\n1,5\n3,4\n", "game.csv.*no stable sequence"),
    ],
)
def test_a_bad_table_is_named_with_its_line(written, text, message):
    with pytest.raises(sg.InvalidModel, match=message):
        sg.make_model("Hazing-v0", file=written(text))


def test_one_json_file_serves_both_environments(written):
    path = written(SAMPLES["game.json"], "game.json")
    assert sg.solve(sg.make_model("Hazing-v0", file=path)).value == -4
    model = sg.make_model("RestartGame-v0", file=path, discount=0.5)
    assert (model.runs, model.discount) == (((0, 2), (1, 1)), 0.5)
    assert sg.make_model("Hazing-v0", file=path, pairs=PAIRS).actions == 3
    with pytest.raises(sg.InvalidModel, match="holds no game"):
        sg.make_model("Hazing-v0", file=written("{}", "game.json"))


@given(st.data(), st.integers(1, 4), st.booleans())
def test_round_trip(written, data, actions, matrix):
    numbers = st.fractions(-(10**6), 10**6, max_denominator=1000)
    rows = data.draw(st.tuples(*[st.tuples(*[numbers] * (actions if matrix else 2))] * actions))
    words = st.sampled_from(["0", "1", "2.5", "p", "payoff", "deviation", "action", "=A1", "a,b", "Défaut"])
    names = data.draw(st.lists(words, min_size=actions, max_size=actions, unique=True))
    game, path = {"payoffs" if matrix else "pairs": list(map(list, rows)), "names": names}, written("")
    write_game(Game(**game), path)
    assert read(path) == game


@given(
    st.sampled_from(sorted(SAMPLES)), st.lists(st.tuples(st.integers(0, 70), st.integers(0, 9), st.data()))
)
def test_mangled_files_give_only_our_errors(written, name, edits):
    text = SAMPLES[name]
    pieces = st.sampled_from(
        ["", ",", ";", "\n", '"', "-", "e99", "[", "]", "null", "{}", "p", "0", "é", " "]
    )
    for at, length, data in edits[:4]:
        text = text[:at] + data.draw(pieces) + text[at + length :]
    for environment in ("Hazing-v0", "RestartGame-v0"):
        with contextlib.suppress(sg.InvalidModel, sg.TooLarge):
            solution = sg.solve(sg.make_model(environment, file=written(text, name)))
            assert solution.value <= solution.upper


@pytest.mark.parametrize("name", ["Hazing-v0", "RestartGame-v0"])
def test_a_long_solution_is_saved_whole(name, tmp_path):
    model = sg.make_model(name, pairs=[(-6, -1), (-10, 7), (-0.5, 10**29), (0, 10**30)])
    best = sg.solve(model)
    sg.save(model, tmp_path / "model.sgz")
    sg.save(best, tmp_path / "best.sgz")
    assert sg.evaluate(sg.load(tmp_path / "model.sgz"), sg.load(tmp_path / "best.sgz")).value == float(
        best.value
    )
