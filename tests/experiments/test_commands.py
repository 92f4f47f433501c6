"""The commands `compare` and `report`."""

import json
import sys
from pathlib import Path

import gymnasium as gym
import pytest

import solvedgym as sg
from solvedgym.cli import main

SMALL = ["--steps", "50", "--checkpoints", "1", "--workers", "0"]
pytestmark = pytest.mark.usefixtures("without_page")


@pytest.fixture(autouse=True)
def _elsewhere(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(sys.path))
    sg.write(gym.make("solvedgym/AdversarialTiger-v0"), "tiger.dpomdp")


@pytest.fixture
def command(capsys):
    def run(*arguments):
        with pytest.raises(SystemExit) as ending:
            main(arguments)
        return ending.value.code, *capsys.readouterr()

    return run


def test_compare_then_report(command):
    arguments = (
        "compare",
        "tiger.dpomdp",
        "MABC",
        "-s",
        "horizon=2",
        "-a",
        "q-learning,random",
        "--seeds",
        "4,5",
    )
    status, table, messages = command(*arguments, *SMALL)
    assert (status, messages.count("regret")) == (0, 10)
    assert "tiger.dpomdp horizon=2: optimum -1.6" in table
    (folder,) = Path("runs").iterdir()
    assert command("report", str(folder), "--out", "copy")[:2] == (0, table)
    assert Path("copy/results.csv").read_bytes() == (folder / "results.csv").read_bytes()
    status, printed, messages = command(*arguments, *SMALL, "--json")
    assert "10 of 10 runs are stored already" in messages
    assert json.loads(printed) == json.loads((folder / "report.json").read_text())


def test_a_failed_run_gives_status_1(command):
    Path("failing_agent.py").write_text("def make(env):\n    raise SystemExit('no')\n")
    status, table, _ = command("compare", "Hazing-v0", "-a", "failing_agent:make", *SMALL)
    assert status == 1
    assert "(seed 0, 1, 2) failed on Hazing-v0: SystemExit: no" in table


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["compare", "Hazing-v0", "-a", "pop"], "Did you mean 'ppo'"),
        (["compare", "quick", "-s", "horizon=2"], "lists its own environments"),
        (["compare", "tiger.dpomdp", "-f", "other.dpomdp"], "Give one file"),
        (["compare", "absent.toml"], "Cannot read absent.toml"),
        (["compare", "Hazing-v0", "-a", "random", "--out", "tiger.dpomdp"], "tiger.dpomdp"),
        (["report", "."], "has no experiment.json"),
    ],
)
def test_mistakes_give_one_line_and_status_2(command, arguments, message):
    status, _, messages = command(*arguments)
    assert (status, len(messages.splitlines())) == (2, 1)
    assert message in messages
