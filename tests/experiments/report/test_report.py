"""Statistics, and the report in each of its forms."""

import csv
import dataclasses
import html
import json
import os
import re
import shutil
import subprocess

import numpy as np
import pytest
from scipy import stats

import solvedgym as sg
from solvedgym.experiments.report import statistics

NASTY_ENV = '=1+1 </svg><img src=x onerror="document.title=1"> $\\frac$ [red]虎'
NASTY_AGENT = "@<script>document.title=1</script>\x1b[2J"


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    out = tmp_path_factory.mktemp("report")
    envs = {
        NASTY_ENV: "AdversarialTiger-v0",
        "hazing": "Hazing-v0",
        "flat": ("Fairness-v0", {"rewards": [[1, 1]]}),
    }
    agents = {NASTY_AGENT: "q-learning", "broken": lambda env: {}["<b>key</b>"]}
    sg.compare(envs, agents, seeds=3, steps=200, checkpoints=2, workers=0, progress=False, out=out)
    return out


@pytest.mark.parametrize("count", [1, 2, 3, 4, 7, 10, 15])
def test_the_interquartile_mean_is_scipys(count):
    scores = np.random.default_rng(count).normal(size=(3, count))
    assert statistics.interquartile_mean(scores) == pytest.approx(stats.trim_mean(scores, 0.25, axis=1))


def test_the_interval_is_scipys_stratified_bootstrap():
    strata = [np.random.default_rng(at).normal(at / 2, size=8 + at) for at in range(3)]

    def pooled(*samples, axis):
        return stats.trim_mean(np.concatenate(samples, axis), 0.25, axis=axis)

    expected = stats.bootstrap(strata, pooled, method="percentile", rng=0).confidence_interval
    assert statistics.interval(strata, statistics.interquartile_mean) == pytest.approx(
        tuple(expected), abs=0.03
    )


def test_only_seeds_are_resampled():
    assert statistics.interval([[0, 0], [1, 1]], statistics.mean) == (0.5, 0.5)
    assert statistics.interval([[0], [1]], statistics.mean) == (None, None)


def test_scores_run_from_random_play_to_the_optimum(folder):
    report = sg.Report.load(folder)
    random = sg.evaluate(sg.make_model("AdversarialTiger-v0"), "random").value
    rows = [row for row in report.curves() if row["env"] == NASTY_ENV]
    assert len(rows) == 11
    for row in rows:
        assert row["normalised"] == pytest.approx((row["value"] - random) / (-2.24 - random), abs=1e-9)
    finals = [
        row["normalised"] for row in report.rows() if row["method"] == NASTY_AGENT and row["env"] != "flat"
    ]
    planner, learner, baseline = report.aggregates
    assert (planner.iqm, baseline.iqm) == pytest.approx((1, 0))
    assert (learner.envs, learner.runs, learner.iqm) == (2, 6, pytest.approx(stats.trim_mean(finals, 0.25)))


def test_where_random_play_is_optimal_nothing_is_normalised(folder):
    report = sg.Report.load(folder)
    assert {result.normalised for result in report.results if result.env == "flat"} == {None}
    assert "On flat, random play cannot be told from optimal" in str(report)


def test_sampled_figures_say_so(compare):
    report = compare("AdversarialTiger-v0", "q-learning", episodes=3000)
    assert all(not result.exact and result.stderr > 0 for result in report.results)
    assert str(report).count("sampled +/-") == 3
    assert "exact" not in str(report)


def test_a_note_says_why_an_agent_is_sampled(compare, monkeypatch):
    monkeypatch.setattr("solvedgym.evaluation.exploiting._VALUED_STEPS", 5000)
    monkeypatch.setattr("solvedgym.evaluation.scoring.DEFAULT_EPISODES", 50)
    report = compare("MatchingPennies-v0", {"coin": lambda env: lambda observation: np.random.randint(2)})  # noqa: NPY002
    (note,) = (note for note in report.to_dict()["notes"] if note.startswith("coin is sampled on"))
    assert "draws at random" in note
    assert "coin is sampled on MatchingPennies-v0" in str(report)
    coin = next(row for row in report.rows() if row["method"] == "coin")
    assert coin["exploitability"] is None
    assert 0 < coin["exploitability_floor"] < 0.4  # that of uniform play
    assert "floor" in str(report)


def test_open_bounds_are_shown_and_planners_are_scored_against_the_default(compare):
    report = compare("Fairness-v0", [], planners="greedy")
    model = sg.make_model("Fairness-v0")
    best, greedy = sg.solve(model), sg.solve(model, "greedy")
    assert report.results[1].regret == pytest.approx(float(best.value - greedy.value))
    assert (report.runs[1].lower, report.runs[1].upper) == (float(greedy.lower), float(greedy.upper))
    loose = sg.Report(report.configuration, [dataclasses.replace(run, lower=-1e3) for run in report.runs])
    assert "optimum between -1000 and" in str(loose)


def test_names_stay_text_in_the_terminal_the_csv_and_the_json(folder):
    report = sg.Report.load(folder)
    assert NASTY_ENV in str(report)
    assert "\x1b" not in str(report)
    with (folder / "results.csv").open(encoding="utf-8-sig", newline="") as file:
        rows = list(csv.DictReader(file))
    assert (rows[1]["env"], rows[1]["method"][:10]) == ("'" + NASTY_ENV, "'@<script>")
    assert [float(row["value"]) if row["value"] else None for row in rows] == [
        row["value"] for row in report.rows()
    ]
    stored = json.loads((folder / "report.json").read_text(encoding="utf-8"))
    assert stored["runs"] == report.rows()


def test_the_page_needs_nothing_else(folder):
    page = (folder / "report.html").read_text(encoding="utf-8")
    assert set(re.findall(r'(?:href="|url\()(.)', page)) == {"#"}
    assert not re.search("<(script|img|link|b>key)", page)


def test_the_page_in_a_browser(folder, tmp_path):
    if not (chromium := shutil.which("chromium")):
        pytest.skip("chromium is not on PATH, so the page is not tested in a browser")
    flags = "headless disable-gpu disable-quic no-first-run disable-background-networking"
    flags += " disable-component-update disable-sync dump-dom"
    flags += " no-sandbox" * (hasattr(os, "geteuid") and os.geteuid() == 0)
    command = [chromium, *(f"--{flag}" for flag in flags.split()), f"--user-data-dir={tmp_path}"]
    done = subprocess.run([*command, (folder / "report.html").as_uri()], capture_output=True, timeout=240)
    dom = done.stdout.decode()
    assert "<title>Planners against learners · solvedgym</title>" in dom, done.stderr
    assert not re.search("<(script|img)", dom)
    assert html.escape(NASTY_ENV, quote=False) in re.findall("<h2>(.*?)</h2>", dom)
    assert (
        dom.count("<svg") == 12
    )  # four of scores, three regrets, one exploitability, three losses, the times
    assert len(re.findall(f"<h3>.*?Where {re.escape(html.escape(NASTY_AGENT[:34]))}", dom)) == 3
    assert re.search(r"<td>\d stages? left; ", dom)
    assert dom.count('class="badge exact"') == 15


def test_a_learners_losses_are_stored_and_sum_to_its_regret(folder):
    runs = [run for run in sg.Report.load(folder).runs if run.losses is not None]
    assert [run.method for run in runs] == [NASTY_AGENT] * 9
    assert [sum(run.losses.by_step) for run in runs] == pytest.approx([run.curve[-1].regret for run in runs])
