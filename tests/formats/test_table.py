import csv
import io
from fractions import Fraction

import pytest
from hypothesis import given
from hypothesis import strategies as st

import solvedgym as sg
from solvedgym.formats.table import read_table, write_table
from solvedgym.formats.text import composed

WANTED = {"source": ("from",), "target": ("to",), "weight": ()}
CLEAN = "source,target,weight\nhome,work,1.5\nwork,park,-2250\n"
EDGES = [("home", "work", Fraction(3, 2)), ("work", "park", -2250)]


def edges(path):
    sheet = read_table(path)
    source, target, weight = sheet.columns(sheet.rows[0], WANTED).values()
    number = sheet.numbers(sheet.rows[1:], [weight])
    return [(row.cells[source], row.cells[target], number(row, weight, "weight")) for row in sheet.rows[1:]]


def cells(path):
    return [row.cells for row in read_table(path).rows]


@pytest.mark.parametrize(
    "text",
    [
        *(CLEAN.replace(",", mark) for mark in (",", ";", "\t", "|", " ", "   ", " , ")),
        "source;target;weight\nhome;work;1,5\nwork;park;-2.250\n",
        'source,target,weight\nhome,work,"1,5"\nwork,park,"-2.250,0"\n',
        '"source" ,"target" ,"weight" \nhome,work,1.5\nwork,park,"-2,250"\n',
        "source;target;weight\nhome;work;150%\nwork;park;\u22122\u202f250\n",
        "sep=:\n" + CLEAN.replace(",", ":"),
        " WEIGHT ,From,T_o,note\n3/2,home,work,\n-2.25e3,work,park,far\n",
        "\n,,\n" + CLEAN.replace("\n", ",,\n \n"),
        ",Roads,,\n,,,\n" + "".join(f",{line}\n" for line in CLEAN.split()),
        "Roads 2024\n" + CLEAN,
        "Roads, by length\nExported by,Ann\n\n" + CLEAN,
        "Roads, north, 2024\n" + CLEAN.replace(",", ";").replace(".", ","),
        "# made by hand, 2024\n# " + CLEAN + "# the end\n",
        "# 3 vertices and 2 edges\n# " + CLEAN.replace(",", " "),
    ],
)
def test_every_way_of_saving_gives_the_same_table(put, text):
    assert edges(put(text)) == EDGES


def test_other_separators_may_stand_in_names(put):
    assert cells(put("action,gain\na;b,1\nc|d;e,2\n")) == [["action", "gain"], ["a;b", "1"], ["c|d;e", "2"]]


def test_a_title_goes_from_above_a_table_without_a_header(put):
    assert cells(put("Payoffs\n1,2\n3,4\n")) == [["1", "2"], ["3", "4"]]
    assert cells(put("Roads\n\na,b,1\nb,a,2\n")) == [["a", "b", "1"], ["b", "a", "2"]]
    assert cells(put("Gains\nAnn,Bob\ncook,1,2\n")) == [["Ann", "Bob"], ["cook", "1", "2"]]


@pytest.mark.parametrize("gap", ["\n", "\n\n"])
@pytest.mark.parametrize("body", [["b,c,2", "c,a,3"], ["1,2,3", "4,5,6"]])
@pytest.mark.parametrize("first", ["7", "7,8", "7,,", "a,b", "a,b,", "a,1", "a b 1", "a;b;1", "1 2 x", "7;8"])
def test_a_damaged_first_row_is_never_taken_for_a_title(put, first, body, gap):
    try:
        outcome = read_table(put(first + gap + "\n".join(body))).rows[0].line
    except sg.InvalidModel as error:
        outcome = 1 if "line 1: " in str(error) else error
    assert outcome == 1


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("from;to;weight\na;b;1,234\n", r"line 2: '1,234' in column 'weight' .* 1,2340 or as 1234"),
        ("from;to;weight\na;b;2\nb;a;1.234\n", "line 3: .*thousands"),
        ("from\tto\tweight\na\tb\t1.234\n", "line 2: .*thousands"),
        ('from,to,weight\na,b,"1,234"\n', "line 2: .*thousands"),
        ("from;to;weight\na;b;0,5\na;c;0.5\nb;a;1.234\n", "line 4: .*thousands"),
        ("from;to;weight\n0,1;0,2;1.234\n", "line 2: .*thousands"),
        ("from,to,weight\na,b,1,5\n", "line 2: This row has 4 cells"),
        ("from,to,weight\na,b\n", "line 2: .*'weight' is empty"),
        ("from,to,weight\na,b,$5\n", "line 2: .*not '\\$5'"),
        ("from,to,weight\na,b,nan\n", "line 2: .*not 'nan'"),
        ("from,to,weight\na,b,1/0\n", "line 2: .*finite"),
        ('from,to,weight\n"a\nb",c,1\nc,"d,2\n', "line 4: A quoted cell"),
        ("from,to,weight\na,b,1\n# b,a,2\n", "line 3: .*comment or a row"),
        ("from,to,weight\na,b,1\nb,a,2\nTotal,,3\n", "line 4: .*totals"),
        ("from,to,cost\na,b,1\n", "line 1: No column is named 'weight'"),
        ("from,to,weight,source\na,b,1,c\n", "line 1: .*both give the source"),
        ("a\nb,c,1\nc,a,2\n", "line 1: 'a' stands alone"),
        ("a\n\nb,c,1\n\nc,a,2\n", "line 1: 'a' stands alone"),
        (" \n,,\n", "is empty"),
    ],
)
def test_an_ambiguous_or_faulty_table_gets_its_line_and_cause(put, text, message):
    with pytest.raises(sg.InvalidModel, match=r"file\.csv.*" + message):
        edges(put(text))


@pytest.mark.parametrize(
    ("other", "text", "value"),
    [
        ("0,5", "1,234", "1.234"),
        ("0.5", "1,234", 1234),
        ("0,5", "1.234", 1234),
        ("1,000,000", "1.234", "1.234"),
    ],
)
def test_another_cell_settles_the_decimal_mark(put, other, text, value):
    assert edges(put(f"from;to;weight\na;b;{text}\nb;a;{other}\n"))[0][2] == Fraction(value)


def test_in_a_matrix_another_column_settles_it(put):
    sheet = read_table(put("0,5;1.234\n"))
    assert sheet.numbers(sheet.rows, [0, 1])(sheet.rows[0], 1) == 1234


def test_between_commas_only_its_own_column_makes_a_point_a_thousand(put):
    sheet = read_table(put('"0,5",1.234\n'))
    with pytest.raises(sg.InvalidModel, match="thousands"):
        sheet.numbers(sheet.rows, [0, 1])(sheet.rows[0], 1)


@pytest.mark.parametrize("name", ["0.1", "0,1"])
@pytest.mark.parametrize("number", ["1,234", "1.234"])
@pytest.mark.parametrize(
    ("env", "text"),
    [
        ("GraphStopping", "from;to;weight\n{name};{name};{number}\n"),
        ("Fairness", "action;Ann;Bob\n{name};{number};1\n"),
        ("StochasticKnapsack", "job;probability;size;reward\n{name};1;1;{number}\n"),
        ("Hazing", "action;payoff;deviation\n{name};{number};0\n"),
        ("Hazing", ";{name};b\n{name};{number};0\nb;0;0\n"),
    ],
)
def test_a_name_never_settles_the_decimal_mark(put, env, text, name, number):
    with pytest.raises(sg.InvalidModel, match="thousands"):
        sg.make_model(env, file=put(text.format(name=name, number=number)))


@pytest.mark.parametrize("names", ["a,b", '"0,1","0,2"'])
def test_a_point_between_commas_is_decimal(put, names):
    assert edges(put(f"from,to,weight\n{names},1.234\n"))[0][2] == Fraction("1.234")


def test_text_is_never_written_as_a_formula(tmp_path):
    write_table(tmp_path / "a.csv", ["=a", "b"], [["@SUM(1)", -1], ["-2+3", Fraction(-1, 3)], ["\t=1", -0.5]])
    written = list(csv.reader(io.StringIO((tmp_path / "a.csv").read_text())))
    assert written == [["'=a", "b"], ["'@SUM(1)", "-1"], ["'-2+3", "-1/3"], ["'\t=1", "-0.5"]]


names = st.text("ab é=+-@'\",;|\t\n[]王", min_size=1, max_size=6).map(
    lambda text: composed(text.strip()) or "x"
)
numbers = st.fractions(-(10**30), 10**30) | st.floats(-1e300, 1e300) | st.integers(-(10**30), 10**30)


@given(st.lists(st.tuples(names, names, numbers), min_size=1, max_size=6))
def test_written_tables_read_back(put, rows):
    write_table(path := put(""), list(WANTED), rows)
    assert edges(path) == [(source, target, Fraction(str(weight))) for source, target, weight in rows]
