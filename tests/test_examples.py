"""Every script in examples/ runs, on a tiny budget and in this process, and ends in a score."""

import functools
import re
import runpy
import sys
from pathlib import Path

import gymnasium as gym
import pytest

import solvedgym as sg

EXAMPLES = Path(__file__).parent.parent / "examples"
NUMBER = r"-?\d+\.\d+"
EXACT_SCORE = rf"Score\(value={NUMBER}.*exact=True.*"
TESTED_APART = {"demo.py", "behaviour_cloning.py"}  # the latter needs Minari, and runs in tests/stacks
LAST_LINES = {
    "bandits_recurrent.py": rf" *RecurrentPPO +earns +{NUMBER}, regret +{NUMBER} .*",
    "bandits_rivals.py": rf".* earns +{NUMBER}, regret +{NUMBER} .*",
    "fairness_rota.py": rf"random +{NUMBER} +{NUMBER}",
    "pettingzoo_self_play.py": EXACT_SCORE,
    "pytorch_loop.py": EXACT_SCORE,
    "restart_cheating.py": rf"0.97 +PPO .*( +{NUMBER}){{3}}",
    "stable_baselines.py": EXACT_SCORE,
    "stopping_route.py": rf" *random guarantees +{NUMBER}, with an exact regret of {NUMBER}",
}


@pytest.fixture
def run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def run(name, *arguments):
        if re.search("stable_baselines3|sb3|torch|ppo", (EXAMPLES / name).read_text(encoding="utf-8")):
            pytest.importorskip("sb3_contrib")
        monkeypatch.setattr(sys, "argv", [name, "--steps", "64", *arguments])
        runpy.run_path(str(EXAMPLES / name), run_name="__main__")

    return run


@pytest.mark.parametrize("name", sorted({path.name for path in EXAMPLES.glob("*.py")} - TESTED_APART))
def test_each_script_ends_in_a_score(run, capsys, name):
    run(name, *["--pulls", "3"] * (name == "bandits_recurrent.py"))
    assert re.fullmatch(LAST_LINES[name], capsys.readouterr().out.splitlines()[-1])


@pytest.fixture
def demo(run, monkeypatch, capsys):
    """Gives the status, the output and the messages. Workers and drawing would be most of the time."""
    monkeypatch.setenv("COLUMNS", "160")
    monkeypatch.setattr(sg, "compare", functools.partial(sg.compare, workers=0), raising=False)
    monkeypatch.setattr(sg.Report, "to_html", lambda report: "")
    sg.write(gym.make("solvedgym/AdversarialTiger-v0"), "tiger.dpomdp")

    def demo(*arguments):
        with pytest.raises(SystemExit) as ending:
            run("demo.py", "--seeds", "1", *arguments)
        return ending.value.code, *capsys.readouterr()

    return demo


def test_the_demo_on_all_five_models_and_then_on_a_file(demo):
    for arguments, tables in ((), 7), (("--file", "tiger.dpomdp", "--horizon", "2"), 1):
        status, printed, _ = demo(*arguments)
        assert status == 0
        assert printed.count("\nppo ") == printed.count("\nrandom ") == tables
        assert re.search(r"normalised return +exploitability score", printed)
        assert Path(printed.split()[-1]).exists()
    assert "optimum -1.6" in printed


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (("--file", "absent.dpomdp"), "Cannot read"),
        (("--file", "tiger.dpomdp", "--horizon", "2000000"), "over the limit"),
    ],
)
def test_the_demo_ends_in_one_error_where_it_cannot_run(demo, arguments, cause):
    status, printed, messages = demo(*arguments)
    assert (status, printed) == (2, "")
    assert re.fullmatch(f"Error: .*{cause}.*", messages.splitlines()[-1])


def test_the_demo_stops_quietly(demo, monkeypatch):
    def interrupted(*_, **__):
        raise KeyboardInterrupt

    monkeypatch.setattr(sg, "compare", interrupted)
    assert demo() == (130, "", "Stopped.\n")
