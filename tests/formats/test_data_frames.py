"""Tables as pandas, R and Excel write them."""

import gzip
import io
import json
import zipfile
from fractions import Fraction

import gymnasium as gym
import numpy as np
import openpyxl
import pandas as pd
import pytest

import solvedgym as sg

CHORES, PEOPLE = ["cook", "shop", "clean"], ["Ann", "Bob", "Cy"]
GAINS = [[10, 0, 3], [1, 12, 4], [4, 3, 14]]
FAIR = pd.DataFrame(GAINS, CHORES, PEOPLE)
NAMED = FAIR.rename_axis("action")
LONG = FAIR.rename_axis(index="action", columns="who").stack().rename("gain").reset_index()
BARE = FAIR.reset_index(drop=True)
JOBS = pd.DataFrame(
    [["mow", 0.5, 6, 4], ["mow", 0.5, 1, 4], ["paint", 1, 9, 9]],
    columns=["job", "probability", "size", "reward"],
)
DILEMMA = pd.DataFrame([[3, 0], [5, 1]], ["C", "D"], ["C", "D"])


def save(put, frame, kind, **options):
    path = put("", f"frame.{kind}")
    if kind == "xlsx":
        frame.to_excel(path, **options)
    else:
        frame.to_csv(path, sep={"csv": ",", "tsv": "\t"}[kind], **options)
    return path


def fairness(path, **options):
    return sg.make_model("Fairness", file=path, **options)


@pytest.mark.parametrize("kind", ["csv", "tsv", "xlsx"])
@pytest.mark.parametrize(
    ("frame", "index", "actions"),
    [
        (FAIR, True, CHORES),
        (FAIR, False, "012"),
        (FAIR.reset_index(), True, CHORES),
        (NAMED.reset_index(), True, CHORES),
        (NAMED.reset_index()[["Ann", "action", "Bob", "Cy"]], True, CHORES),
        (FAIR.rename_axis("what to do").reset_index().reset_index(), True, CHORES),
        (BARE.reset_index(), True, "012"),
        (BARE.reset_index().reset_index(), False, "012"),
        (BARE.set_axis([7, 2, 4]).reset_index(), True, "724"),
        (BARE.set_axis([0, 1, 0]), True, "012"),
        (BARE.set_axis([1, 2, 3]).rename_axis("day"), True, "123"),
        (BARE.set_axis([2010, 2015, 2020]).rename_axis("year"), True, ["2010", "2015", "2020"]),
        (pd.read_csv(io.StringIO(BARE.to_csv())), True, "012"),
        (NAMED.reset_index().assign(id=[11, 12, 17]), False, CHORES),
        (LONG.pivot_table(index="action", columns="who", values=["gain"], sort=False), True, CHORES),
        (BARE.set_index([["in", "in", "out"], CHORES]), True, ["in / cook", "in / shop", "out / clean"]),
        (BARE.set_index([["in", "in", "out"], [1, 2, 1]]), True, ["in / 1", "in / 2", "out / 1"]),
    ],
)
def test_row_labels_are_never_rewards(put, kind, frame, index, actions):
    model = fairness(save(put, frame, kind, index=index))
    assert (model.rewards.tolist(), list(model.beneficiaries)) == (GAINS, PEOPLE)
    assert list(model.actions) == list(actions)


@pytest.mark.parametrize(
    "text",
    [
        '"Ann" "Bob"\n"1" 10 0\n"2" 0 10\n',
        '"Ann" "Bob"\n"7" 10 0\n"3" 0 10\n',
        '"Ann","Bob"\n"1",10,0\n"2",0,10\n',
        '"Ann" "Bob"  \n"1" 10 0  \n"2" 0 10 \n',
        "action,Ann,Bob,Notes\ncook,10,0,hot\nshop,0,10,\n",
        "Ann Bob\n1 10 0\n2 0 10\n",
        '"action" "Ann" "Bob"\n"1" "cook" 10 0\n"2" "shop" 0 10\n',
        '"","X","Ann","Bob"\n"1",1,10,0\n"2",2,0,10\n',
        '"";"Ann";"Bob"\n"1";10;0\n"2";0;10\n',
        "...1,Ann,Bob\n1,10,0\n2,0,10\n",
        "|      |   Ann |   Bob |\n|:-----|------:|------:|\n| cook |    10 |     0 |\n| shop | 0 | 10 |\n",
    ],
)
def test_what_r_and_markdown_write(put, text):
    model = fairness(put(text))
    assert (model.rewards.tolist(), model.beneficiaries) == ([[10, 0], [0, 10]], ("Ann", "Bob"))


@pytest.mark.parametrize(
    ("frame", "options"),
    [
        *((FAIR, {"orient": orient}) for orient in ("index", "split", "table")),
        *((NAMED.reset_index(), {"orient": each}) for each in ("columns", "index", "split", "table")),
        (NAMED.reset_index().reset_index(), {"orient": "records"}),
        (NAMED.reset_index(), {"orient": "records", "lines": True}),
    ],
)
def test_every_orientation_of_json(put, frame, options):
    model = fairness(put(frame.to_json(**options), "frame.json"))
    assert (model.rewards.tolist(), list(model.actions), list(model.beneficiaries)) == (GAINS, CHORES, PEOPLE)


def test_objects_of_lists(put):
    assert fairness(put(json.dumps(FAIR.reset_index().to_dict("list")), "a.json")).rewards.tolist() == GAINS
    with pytest.raises(sg.InvalidModel, match="'in all' is the sum"):
        fairness(put('{"in all": [10, 10], "cook": [10, 0], "shop": [0, 10]}', "a.json"))


def test_the_quoted_row_names_of_r_need_no_header(put):
    assert fairness(put('"1" 10 0\n"2" 0 10\n')).rewards.tolist() == [[10, 0], [0, 10]]


def test_the_outer_keys_of_plain_json_are_the_actions(put):
    assert list(fairness(put(FAIR.to_json(), "frame.json")).actions) == PEOPLE


def test_a_numbered_header_is_read_where_floats_show_it(put):
    assert fairness(save(put, pd.DataFrame(GAINS, dtype=float), "csv", index=False)).rewards.tolist() == GAINS


@pytest.mark.parametrize("kind", ["csv", "xlsx"])
@pytest.mark.parametrize(
    ("frame", "options", "message"),
    [
        (pd.DataFrame(GAINS), {"index": False}, "header that numbers the columns"),
        (FAIR.set_axis([2030, 2031, 2032], axis=1), {"index": False}, "header that numbers the columns"),
        (BARE, {"header": False}, "row numbers"),
        (BARE.rename_axis("turn"), {}, "row numbers"),
        (FAIR.assign(probability=[0.5, 0.3, 0.2]), {}, "'probability' may change"),
        (LONG, {}, "long table"),
        (LONG.pivot_table("gain", "action", "who", aggfunc=["min", "max"]), {}, "several levels"),
    ],
)
def test_what_has_two_readings_is_refused(put, kind, frame, options, message):
    with pytest.raises(sg.InvalidModel, match=message):
        fairness(save(put, frame, kind, **options))


@pytest.mark.parametrize("name", ["All", "Gesamt", "whole house"])
@pytest.mark.parametrize(("how", "cause"), [("sum", "sum"), ("mean", "average")])
@pytest.mark.parametrize("order", [[0, 1, 2, 3], [3, 0, 1, 2], [0, 3, 1, 2]])
def test_margins_are_refused_wherever_they_stand(put, name, how, cause, order):
    table = LONG.pivot_table("gain", "action", "who", aggfunc=how, margins=True, margins_name=name).round(2)
    for frame in (table.iloc[order], table.iloc[order, :3], table.iloc[:3, order]):
        with pytest.raises(sg.InvalidModel, match=f"'{name}' is the {cause} of"):
            fairness(path := save(put, frame, "csv"))
        assert fairness(path, as_is=True).rewards.tolist() == frame.to_numpy().tolist()


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("cook,4,1 shop,1,7 in,5,8 mow,2,2 rake,3,9 out,5,11", "'in' is the sum of the 2 before"),
        ("in,5,8 cook,4,1 shop,1,7 out,5,11 mow,2,2 rake,3,9", "'out' is the sum of the 2 after"),
        ("cook,4,1 shop,1,7 in_Total,5,8 mow,2,2 out_Total,2,2", "'in_Total' is the sum"),
        ("cook,4,1 shop,1,7 mow,2,2 Total-hours,8,10", "looks like the sum"),
    ],
)
def test_subtotals_and_stale_totals_are_refused(put, rows, message):
    with pytest.raises(sg.InvalidModel, match=message):
        fairness(put("action,Ann,Bob\n" + rows.replace(" ", "\n")))


def test_other_summaries_are_refused(put):
    uneven = pd.concat([LONG, LONG[:2].assign(gain=6)])
    for frame, index in [
        (uneven.pivot_table("gain", "action", "who", margins=True, margins_name="House"), True),
        (pd.concat([FAIR, FAIR.agg(["sum", "mean"]).set_axis(["foo", "bar"])]), True),
        (pd.concat([FAIR, FAIR.agg(["sum"])]), False),
        (pd.concat([FAIR, FAIR.agg(["median"])]), True),
    ]:
        with pytest.raises(sg.InvalidModel, match=r"(sum|averages?|median) of"):
            fairness(save(put, frame, "csv", index=index))


@pytest.mark.parametrize(
    ("text", "shape"),
    [
        ("action,Ann,Bob\ncook,10,0\nshop,0,10\nshare,5,5", (3, 2)),
        ("action,Ann,Bob\ncook,1,0\nshop,0,1\nrest,1,1", (3, 2)),
        ("action,Ann,Bob\na,1,2\nb,3,5\nc,4,7", (3, 2)),
        ("action,Ann,Bob,Cy\ncook,1,2,3\nshop,4,5,6\nclean,7,8,9", (3, 3)),
        ("action,Max,Bob\nall in,9,0\nrest,0,0\nshop,2,7", (3, 2)),
        ("action,Day,No,Night\ncook,0,1,7\nshop,1,2,4", (2, 3)),
        ("Ann,Bob\n1,3\n2,2\n3,1", (3, 2)),
        ("X,Y\n1,7\n2,4", (2, 2)),
        ("0,1\n1,0", (2, 2)),
        ("action,Ann,Bob,Cy\ncook,2,0,1\nshop,0,2,1", (2, 3)),
        ("action,Ann,Bob\ncook,3,2\nshop,1,2\nrest,2,0", (3, 2)),
        ("1,2,3\n2,3,1\n3,1,2", (3, 3)),
        ("10,0\n0,10\n5,5", (3, 2)),
    ],
)
def test_ordinary_coincidences_are_data(put, text, shape):
    assert fairness(put(text)).rewards.shape == shape


def test_a_table_that_looks_like_totals_is_written_so_that_it_reads_back(put):
    rewards = [[0, 10, 0], [1, 0, 10], [1, 10, 10]]
    model = sg.make_model(
        "Fairness", rewards=rewards, actions=["x", "why", "Total"], beneficiaries=["id", "A", "B"]
    )
    sg.write(model, path := put(""))
    assert fairness(path).rewards.tolist() == rewards


@pytest.mark.parametrize("kind", ["csv", "xlsx"])
@pytest.mark.parametrize(
    ("frame", "index"),
    [
        (JOBS, True),
        (JOBS.set_axis(range(4), axis=1), True),
        (JOBS.set_axis(range(4), axis=1), False),
        (JOBS.set_index("job").rename_axis(None), True),
        (JOBS.set_index(["job", "size"]), True),
    ],
)
def test_jobs(put, kind, frame, index):
    model = sg.make_model("StochasticKnapsack", file=save(put, frame, kind, index=index), budget=12)
    assert (model.names, model.jobs) == (("mow", "paint"), (((0.5, 6, 4), (0.5, 1, 4)), ((1, 9, 9),)))


@pytest.mark.parametrize("orient", ["columns", "index", "records", "split", "table"])
def test_jobs_in_json(put, orient):
    model = sg.make_model("StochasticKnapsack", file=put(JOBS.to_json(orient=orient), "a.json"), budget=12)
    assert sg.solve(model).value == pytest.approx(11)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (JOBS.assign(copies=[2, 2, 1]).to_csv(), "column 'copies' may change"),
        (JOBS.assign(deadline=5).to_csv(), "column 'deadline' may change"),
        ("job,p,size,reward\nmow,1,2,3\npaint,1,4,9\ntypical,1,3,6", "'typical' is the average"),
        ("0,1,2,3\n1,1,4,5\n", "may be a job, or a header"),
    ],
)
def test_jobs_that_are_refused(put, text, message):
    with pytest.raises(sg.InvalidModel, match=message):
        sg.make_model("StochasticKnapsack", file=put(text))


@pytest.mark.parametrize("kind", ["csv", "xlsx"])
@pytest.mark.parametrize("options", [{}, {"index": False}, {"header": False}])
@pytest.mark.parametrize(
    "frame",
    [DILEMMA, DILEMMA.reset_index(), DILEMMA.reset_index(drop=True), pd.DataFrame(DILEMMA.to_numpy())],
)
def test_payoff_matrices(put, kind, options, frame):
    if "index" in frame and options == {"header": False}:
        frame = frame.set_index("index")
    assert sg.make_model("Hazing", file=save(put, frame, kind, **options)).payoffs == ((3, 0), (5, 1))


def test_a_frame_of_numpys_pairs(put):
    own = DILEMMA.to_numpy()
    cells = [list(zip(*rows, strict=True)) for rows in zip(own, own.T, strict=True)]
    frame = pd.DataFrame(cells, DILEMMA.index, DILEMMA.columns)
    for text in (frame.to_csv(), frame.to_json(orient="split")):
        assert sg.make_model("Hazing", file=put(text)).payoffs == ((3, 0), (5, 1))


@pytest.mark.parametrize("rows", ["C,3/3,1/5\nD,4/1,2/2", "C,3/3,0/5\nD,4/0,1/2"])
def test_asymmetric_pairs_with_slashes_are_no_fractions(put, rows):
    with pytest.raises(sg.InvalidModel, match=r"not symmetric.*as_is=True"):
        sg.make_model("Hazing", file=put(f",C,D\n{rows}"))


def test_a_payoff_matrix_with_margins_is_refused(put):
    with pytest.raises(sg.InvalidModel, match="'Both' is the sum"):
        sg.make_model("Hazing", file=put(",C,D,Both\nC,3,0,3\nD,5,1,6\nBoth,8,1,9\n"))


def workbook(put, **sheets):
    book = openpyxl.Workbook()
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(path := put("", "book.xlsx"))
    return path


def test_a_sheet_is_chosen_by_name_or_position(put):
    path = workbook(put, first=[["Ann"], [1]], second=[["Our rota"], [], [None, "Ann", "Bob"], [None, 2, 3]])
    assert (
        gym.make("solvedgym/Fairness-v0", file=path, sheet="second").unwrapped.model.beneficiaries[1] == "Bob"
    )
    assert fairness(path, sheet=1).rewards.tolist() == [
        [1]
    ]  # after the empty one that a workbook begins with
    for file, sheet, message in [
        (path, None, "several sheets: 'first', 'second'. Choose one with sheet="),
        (path, "secnod", "Did you mean 'second'"),
        (put("Ann\n1"), "first", "not an .xlsx workbook"),
        (None, "first", "Give that as file"),
    ]:
        with pytest.raises(sg.InvalidModel, match=message):
            fairness(file, sheet=sheet)


def test_a_sheet_of_notes_needs_no_choice(put):
    assert fairness(workbook(put, about=[["Our rota"]], data=[["Ann"], [7]])).rewards.tolist() == [[7]]


def test_a_workbooks_numbers_have_no_thousands_separator(put):
    model = fairness(workbook(put, a=[PEOPLE, [1.234, "0,5", "1/3"]]))
    assert model.table.cells() == [[1.234, 0.5, Fraction(1, 3)]]


@pytest.mark.parametrize(
    ("cell", "message"),
    [
        ("=A2+1", "formula in B2 has no stored result"),
        ("#DIV/0!", "row 2: .*must be a number"),
        (None, "empty"),
    ],
)
def test_a_faulty_cell_is_named(put, cell, message):
    with pytest.raises(sg.InvalidModel, match=f"book.xlsx, sheet 'a'.*{message}"):
        fairness(workbook(put, a=[["Ann", "Bob"], [1, cell]]))


def test_workbooks_that_are_damaged_or_too_large(put, monkeypatch):
    path = workbook(put, a=[{1: 1, 16384: 2}] * 50)
    whole = path.read_bytes()
    with pytest.raises(sg.InvalidModel, match="damaged"):
        fairness(put(whole[: len(whole) // 2], "torn.xlsx"))
    monkeypatch.setattr(sg.limits, "memory", 2**22)
    with pytest.raises(sg.TooLarge, match="up to row 4"):
        fairness(path)
    with zipfile.ZipFile(path, "a", zipfile.ZIP_DEFLATED) as parts:
        parts.writestr("xl/sharedStrings2.xml", bytes(2**20))
    with pytest.raises(sg.TooLarge, match=r"Reading \S+ needs"):
        fairness(path)


def test_a_format_that_is_not_read_is_named(put):
    FAIR.to_pickle(pickled := io.BytesIO())
    np.save(array := io.BytesIO(), GAINS)
    for content, name, kind in [
        (pickled.getvalue(), "a.csv", "pickle"),
        (array.getvalue(), "a.npy", "NumPy"),
        (FAIR.to_html(), "a.xls", "HTML"),
        (b"\xd0\xcf\x11\xe0\xa1\xb1", "a.xls", r"\.xls"),
        (gzip.compress(b"X\n\0\0\0\3"), "a.rds", "R data"),
        (b"PAR1\x15\x04", "a.parquet", "Parquet"),
        ("rewards:\n- [1, 2]\n", "a.yaml", "YAML"),
    ]:
        with pytest.raises(sg.InvalidModel, match=f"{name} is .*{kind}.*not read"):
            fairness(put(content, name))
