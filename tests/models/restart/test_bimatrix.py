"""Games with both players' payoffs: textbook tables and Gambit's files."""

from fractions import Fraction

import pytest

import solvedgym as sg

HEAD = 'NFG 1 R "A \\"dilemma\\"" { "Row" "Column" }\n'
OUTCOMES = (
    HEAD
    + '{ { "C" "D" }\n{ "C" "D" }\n}\n"two\nlines"\n\n'
    + '{\n{ "" 3, 3 }\n{ "" 5, 0 }\n{ "" 0, 5 }\n{ "" 1, 1 }\n}\n'
)


def game(folder, text):
    (folder / "game.txt").write_text(text, encoding="utf-8")
    return sg.make_model("RestartGame", file=folder / "game.txt")


@pytest.mark.parametrize(
    "text",
    [
        ',C,D\nC,"3,3","0,5"\nD,"5,0","1,1"\n',
        ',D,C\nC,"0, 5","3, 3"\nD,"1, 1","5, 0"\n',
        ",C,D\nC,(3, 3),(0, 5)\nD,(5, 0),(1, 1)\n",
        ',L,R\nC,"[3, 3]","[0, 5]"\nD,"[5, 0]","[1, 1]"\n',
        ",C,D\nC,3/3,0/5\nD,5/0,1/1\n",
        ";C;D\nC;3,3;0,5\nD;5,0;1,1\n",
        "\tC\tD\nC\t3,3\t0,5\nD\t5,0\t1,1\n",
        "   C    D\nC  3,3  0,5\nD  5,0  1,1\n",
        "   C    D\nC  3, 3  0, 5\nD  5, 0  1, 1\n",
        "C D\n(3, 3) (0, 5)\n(5, 0) (1, 1)\n",
        "| | C | D |\n|---|---|---|\n| C | 3, 3 | 0, 5 |\n| D | 5, 0 | 1, 1 |\n",
        ',,Player 2,\n,,C,D\nPlayer 1,C,"3,3","0,5"\n,D,"5,0","1,1"\n',
        ",C,,D,\nC,3,3,0,5\nD,5,0,1,1\n",
        ",C,D\nC,3,3,0,5\nD,5,0,1,1\n",
        HEAD + '{ { "C" "D" } { "C" "D" } } ""\n3 3 5 0 0 5 1.0 2/2\n',
        HEAD + '{ { "C" "D" } { "D" "C" } }\n0 5 1 1 3 3 5 0\n',
        OUTCOMES + "1 2 3 4\n",
    ],
)
def test_one_dilemma(tmp_path, text):
    model = game(tmp_path, text)
    assert (model.payoffs, model.names) == (((3, 0), (5, 1)), ("C", "D"))


@pytest.mark.parametrize("text", [HEAD + "{ 2 2 }\n\n3 3 5 0 0 5 1 1\n", "3,3 0,5\n5,0 1,1"])
def test_without_names(tmp_path, text):
    assert sg.solve(game(tmp_path, text)).value == pytest.approx(26.2)


def test_outcome_0_pays_nothing(tmp_path):
    assert game(tmp_path, OUTCOMES + "1 2 3 0").payoffs == ((3, 0), (5, 0))


@pytest.mark.parametrize(
    ("text", "first"),
    [
        (";C;D\nC;3,2;0,1\nD;5,7;1,4\n", "3.2"),
        (";C;D\nC;3,0;0,0\nD;5,0;1,0\n", "3"),
        (',C,D\nC,"3,5","0,5"\nD,"5,25","1,5"\n', "3.5"),
        (";C;D\nC;3,3;0\nD;5;1,1\n", "3.3"),
    ],
)
def test_decimal_commas_stay_decimals(tmp_path, text, first):
    assert game(tmp_path, text).payoffs[0][0] == Fraction(first)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (',C,D\nC,"3,3","0,4"\nD,"5,0","1,1"\n', "line 3: The game is not symmetric: 'D' against 'C'"),
        (";A;B\nA;2,1;0,0\nB;0,0;1,2\n", "not symmetric.*decimals"),
        ("\tH\tT\nH\t1,-1\t-1,1\nT\t-1,1\t1,-1\n", "not symmetric"),
        (",a,b,c\na,(1,1),(2,2),(3,3)\nb,(1,1),(2,2),(3,3)\n", "line 2: .*3 pairs"),
        (',C,D\nC,"3,3","0,5"\nD,"5,0",1\n', "a pair in each cell"),
        (",Defect,Help\nDefect,1,5\nHlep,0,3\n", "line 3: The action 'Hlep'"),
        (HEAD + "{ 2 2 } 3 3 5 0 0 4 1 1", "not symmetric"),
        (HEAD + "{ 2 3 }", "not symmetric.*2 and 3 strategies"),
        (HEAD + "{ 2 2 } 3 3 5 0 0 5 1", "line 2: The file ends"),
        (HEAD + "{ 1 1 } 3 3 5", "'5' stands where the end"),
        (OUTCOMES + "1 2 3 5", "no outcome 5"),
        ('NFG 1 R "" { "A" "B" "C" } { 1 1 1 } 0 0 0', "3 players"),
        ('EFG 2 R "" { "A" "B" }', "extensive form.*not read"),
    ],
)
def test_refusals_name_the_cause(tmp_path, text, message):
    with pytest.raises(sg.InvalidModel, match=message):
        game(tmp_path, text)


def test_a_declared_size_is_refused_before_any_payoff(tmp_path):
    with pytest.raises(sg.TooLarge, match="100,000 strategies"):
        game(tmp_path, HEAD + "{ 100000 100000 }")
