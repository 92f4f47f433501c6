"""The check of `make papers` can fail, in each way that it should."""

from fractions import Fraction
from pathlib import Path

import pytest

from papers import departures
from papers.comparison import Cell, allows, bounds
from papers.report import Report


@pytest.mark.parametrize(
    ("printed", "lower", "upper", "agrees"),
    [
        ("0.26", 0.2589, 0.2589, True),  # rounded
        ("2.41", 2.4195, 2.4195, True),  # cut off
        ("-0.76", -0.7501, -0.7501, False),  # cutting off moves towards 0
        ("1.19", 1.2, 1.2, False),
        ("-2", -1.9, -1.89, False),  # its trailing zeros were dropped
        ("21", 21.49, 21.49, True),
        ("0", -0.02, -0.02, False),
        ("0.17", 0.1, 0.2, True),
        ("[-1.89, 0.11]", -0.75, -0.75, True),
        ("[0.1, 0.15]", 0.17, 0.18, False),
        ("[16.2, -10.7]", -20, 20, False),
    ],
)
def test_what_a_printed_number_allows(printed, lower, upper, agrees):
    assert allows(printed, lower, upper) == agrees


def test_shown_brackets_hold_the_true_ones():
    assert bounds(-0.12341, 0.12341) == "[-0.1235, 0.1235]"


def test_an_example_differs_if_any_planner_does(tmp_path):
    report = Report(True, tmp_path, tmp_path)
    assert report.example("mix", (Fraction(1, 2), 1), [0.5, 1.0])[1] == "1/2, 1"
    assert report.example("value", 7, {"dp": 7, "ilp": 8}) == ("value", "**7**", "`dp`: 7; `ilp`: 8")
    (fault,) = departures.faults("restart-examples", report.cells, confirm=False)
    assert fault == "value: the paper has 7 and we have `dp`: 7; `ilp`: 8, which is not listed"


@pytest.mark.parametrize(
    ("agrees", "evidence", "fault"),
    [
        (False, ("lp", "cfr"), None),
        (False, ("lp",), "no second planner"),
        (True, (), "listed as a departure, but does not differ"),
    ],
)
def test_a_listed_departure_must_hold(monkeypatch, agrees, evidence, fault):
    monkeypatch.setitem(departures.LISTED, "posg-table-9", {"Game, PBVI 1"})
    found = departures.faults("posg-table-9", [Cell("Game", "PBVI 1", "1", agrees, evidence)], confirm=True)
    assert [fault in each for each in found] == ([True] if fault else [])


def test_kept_results_are_reused_only_on_request(tmp_path):
    first = Report(False, tmp_path, tmp_path)
    assert [first.once("run", lambda: 1), first.once("run", lambda: 2)] == [1, 1]
    assert Report(False, tmp_path, tmp_path, resume=True).once("run", lambda: 3) == 1
    assert Report(False, tmp_path, tmp_path).once("run", lambda: 4) == 4


@pytest.mark.parametrize("item", departures.LISTED)
def test_the_manual_has_every_listed_departure(item):
    page = (Path(__file__).parent.parent / "docs" / "departures.md").read_text(encoding="utf-8")
    lines = page.partition(f"<!-- {item} -->")[2].partition(f"<!-- /{item} -->")[0].strip().splitlines()
    shown = set()
    for _, row, printed, *_ in (map(str.strip, line.split("|")) for line in lines[2:]):
        shown |= {f"{row}, {each.partition(':')[0]}" if ":" in each else row for each in printed.split("; ")}
    assert shown == departures.LISTED[item]
