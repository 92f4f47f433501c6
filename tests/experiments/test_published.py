"""Published results: their file, their place beside a user's runs, and the page made from them."""

import dataclasses
import json
import shutil
from pathlib import Path

import pytest

import solvedgym as sg
from benchmarks.results import export, page
from solvedgym.cli import main
from solvedgym.experiments import suites
from solvedgym.experiments.environments import build_environments
from solvedgym.experiments.published import files

pytestmark = pytest.mark.usefixtures("without_page")
SAMPLE = Path(__file__).parent.parent / "samples" / "published-v1.json"
TINY = {"envs": {"hazing": "Hazing-v0", "game": "MABC-v0"}, "agents": ["q-learning"], "seeds": 3, "steps": 60}


@pytest.fixture
def tiny(tmp_path, monkeypatch):
    """A suite with the sample for its published results. Gives their path."""
    monkeypatch.setitem(suites.SUITES, "quick-v0", lambda: TINY)
    monkeypatch.setattr(files, "FOLDER", tmp_path)
    monkeypatch.chdir(tmp_path)
    return Path(shutil.copy(SAMPLE, tmp_path / "quick-v0.json"))


def edit(path, key, **changes):
    published = files.read(path)
    runs = [
        dataclasses.replace(run, curve=(dataclasses.replace(run.curve[-1], **changes),))
        if run.key == key
        else run
        for run in published.runs
    ]
    files.write(path, dataclasses.replace(published, runs=tuple(runs)))


@pytest.mark.parametrize("suite", files.suites())
def test_the_published_results_are_of_the_suites_instances(suite):
    setup, settings = files.shipped(suite).configuration, suites.SUITES[suite]()
    envs = build_environments(settings["envs"], settings["steps"], Path())
    assert (setup.suite, setup.envs) == (suite, tuple(env for env, _ in envs))
    assert (setup.deterministic, setup.episodes) == (
        settings.get("deterministic", False),
        settings.get("episodes"),
    )
    assert {method.name for method in setup.methods} >= set(settings["agents"])
    assert (files.FOLDER / f"{suite}.json").stat().st_size < 500_000


def test_the_results_page_is_made_from_the_published_results():
    text = page.PAGE.read_text(encoding="utf-8")
    assert text == page.filled(text), "run python -m benchmarks.results --write"


def test_an_export_keeps_every_score_to_the_last_digit(compare, tiny, monkeypatch):
    monkeypatch.setattr(page, "write", lambda: None)
    ran = compare("quick-v0", seeds=3, out="ours")
    export.main(["ours", "--machine", "an abacus"])
    shown = compare("quick-v0", published=True)
    assert shown.runs == []
    assert "another machine (an abacus)" in str(shown)
    unlike = dict.fromkeys(("method", "seconds", "cpu_seconds", "published"))
    assert [vars(each) | unlike for each in shown.results] == [vars(each) | unlike for each in ran.results]
    for name in ("steps", "regret", "exploitability"):
        assert [row[name] or 0 for row in shown.curves()] == pytest.approx(
            [row[name] or 0 for row in ran.curves()], 1e-5
        )
    ours, theirs = (report.to_dict()["losses"] for report in (ran, shown))
    assert [sum(run["by_step"]) for run in theirs] == pytest.approx(
        [sum(run["by_step"]) for run in ours], 1e-3
    )
    next(Path("ours/runs").glob("*q-learning*")).unlink()
    with pytest.raises(SystemExit):
        export.main(["ours"])


def test_only_the_users_agent_trains_and_the_folder_keeps_the_published_rows(tiny, capsys):
    def command(line):
        with pytest.raises(SystemExit, match="0"):
            main(line.split())
        return capsys.readouterr().out

    printed = command("compare quick-v0 --agent q-learning --published --seeds 1 --workers 0 --out mine")
    report = sg.Report.load("mine")
    assert [(each.method, each.seeds, each.published) for each in report.results] == [
        *[
            ("planner", 1, True),
            ("q-learning", 1, False),
            ("q-learning (published)", 3, True),
            ("random", 1, True),
        ],
        # In a game the opponent comes from this release's planner.
        *[
            ("planner", 1, False),
            ("q-learning", 1, False),
            ("q-learning (published)", 3, True),
            ("random", 1, False),
        ],
    ]
    assert len(report.runs) == len(list(Path("mine/runs").iterdir())) == 4
    seed_0 = [row["normalised"] for row in report.rows() if row["seed"] == 0 and row["env"] == "hazing"]
    assert seed_0[1] == seed_0[2] != 0
    assert not any("still to do" in note or note.startswith("On ") for note in report.to_dict()["notes"])
    assert printed.count("s*") == 3
    tiny.unlink()
    assert command("report mine") == printed


def test_published_rows_join_a_folder_that_was_run_without_them(compare, tiny):
    before = compare("quick-v0", "q-learning", out="mine")
    after = compare("quick-v0", "q-learning", out="mine", published=True)
    assert after.runs == before.runs
    assert [each for each in after.results if not each.published] == before.results
    assert len(after.results) == len(before.results) + 2


def test_open_bounds_are_found_anew_and_published_rows_keep_their_own_scale(compare, tiny):
    edit(tiny, ("hazing", "planner", 0), slack=1.0)
    edit(tiny, ("hazing", "random", 0), regret=1000.0)
    edit(tiny, ("game", "random", 0), value=-1000.0)
    report = compare("quick-v0", "q-learning", published=True)
    planner, own, theirs, random = report.results[:4]
    assert (planner.published, random.published) == (False, False)
    assert own.normalised == pytest.approx(1 - own.regret / random.regret)
    assert theirs.normalised == pytest.approx(1 - theirs.regret / 1000)
    assert "On hazing, regret is measured from -7 here" in str(report)
    assert "On game, the planner's opponent here is not the published one" in str(report)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"steps": 61}, "have steps=60, and yours would have 61"),
        ({"deterministic": True}, "have deterministic=False"),
        ({"episodes": 9}, "have episodes=None"),
        ({"envs": "Hazing-v0"}, r"your own choice have no published results.*\(quick-v0\)"),
        ({"envs": "quick-v1"}, "The suite quick-v1 has no published results"),
        ({"agents": {"q-learning (published)": "q-learning"}}, "is that of a published row"),
        ({"published": "yes"}, "published must be"),
    ],
)
def test_what_cannot_be_compared_is_refused_before_any_run(compare, tiny, change, message):
    with pytest.raises(sg.InvalidModel, match=message):
        compare(**{"envs": "quick-v0", "published": True, "out": "mine"} | change)
    assert not Path("mine").exists()


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda data: data["configuration"]["envs"][1].update(model="0"), "instance or the steps of 'game'"),
        (lambda data: data["runs"][0].update(env="other"), "is not of its experiment"),
        (lambda data: data["runs"][1]["curve"].update(value=[1]), "do not hold curves"),
        (lambda data: data["runs"][1]["curve"].update(value="x"), "is damaged"),
        (lambda data: data.update(version=2), "Upgrade"),
    ],
)
def test_a_damaged_file_is_refused(compare, tiny, damage, message):
    damage(data := json.loads(tiny.read_text()))
    tiny.write_text(json.dumps(data))
    with pytest.raises(sg.InvalidModel, match=message):
        compare("quick-v0", published=True)
