import json
import sys
import zipfile
from pathlib import Path

import pytest

import solvedgym as sg
from solvedgym.core.families import ids
from solvedgym.evaluation import optimum
from solvedgym.formats.table import read_table


def test_version(run):
    assert run("--version") == (0, f"solvedgym {sg.__version__}\n", "")


def test_list(run):
    listed = {each["id"]: each for each in json.loads(run("list --json").out)}
    assert list(listed) == [f"solvedgym/{name}" for name in ids()]
    assert listed["solvedgym/MABC-v0"]["pettingzoo"] == ["parallel", "aec"]
    out = run("list").out
    assert all(each["summary"] in out and ", ".join(each["planners"]) in out for each in listed.values())
    assert "Observation:" in run("list MABC").out


@pytest.mark.parametrize("name", ids())
def test_every_id_is_solved_printed_saved_and_scored(run, name):
    solved = json.loads(run(f"solve {name} --json --save best.sgz").out, parse_constant=pytest.fail)
    assert solved["lower"] - 1e-9 <= solved["value"] <= solved["upper"] + 1e-9
    assert f"{solved['value'] + 0.0:.10g}" in run(f"solve {name}").out.splitlines()[1]
    scored = json.loads(run(f"evaluate {name} --policy best.sgz --json").out)
    assert scored["value"] == pytest.approx(solved["value"], abs=1e-6)


@pytest.mark.parametrize(
    "target",
    [
        "AdversarialTiger",
        "solvedgym/AdversarialTiger-v0",
        "game.dpomdp.gz",
        "ZeroSumPOSG --file game.dpomdp.gz",
    ],
)
def test_an_id_or_a_file_names_the_game(run, target):
    sg.write(sg.make_model("AdversarialTiger"), "game.dpomdp.gz")
    solved = json.loads(run(f"solve {target} --set horizon=2 --planner lp --json").out)
    assert (solved["value"], solved["planner"]) == (pytest.approx(-1.6), "lp")


def test_a_saved_model_needs_no_id(run):
    sg.save(sg.make_model("MatchingPennies", horizon=2), "game.sgz")
    assert json.loads(run("solve game.sgz --json").out)["value"] == pytest.approx(0.2)


def test_options_reach_the_planner(run):
    loose, tight = (
        json.loads(run(f"solve MABC -p cfr --json {how}").out) for how in ("--gap 1/10", "--option gap=1e-5")
    )
    assert tight["gap"] <= 1e-5 < loose["gap"] <= 0.1


def test_a_spreadsheet_gives_shares_and_a_rota(run):
    Path("gains.csv").write_text("action;[red]Zoë;=Bob\n@cook;2;0\nshop\x1b[2J;0;1\n", encoding="utf-8")
    status, out, _ = run("solve Fairness --file gains.csv --set horizon=30 --csv rota.csv")
    assert status == 0
    assert all(part in out for part in ("[red]Zoë", "shop\\x1b[2J", "2/3 (0.6666666667)", "10 more rows"))
    assert len(read_table("rota.csv").rows) == 31
    assert ",'@cook," in Path("rota.csv").read_text(encoding="utf-8")


def test_evaluate_scores_each_kind_of_policy(run, monkeypatch):
    monkeypatch.setattr(sys, "path", sys.path.copy())
    Path("my_players.py").write_text("def heads(observation):\n    return 0\n")
    model = sg.make_model("MatchingPennies")
    for policy, player in {
        "random": "random",
        "lp": sg.solve(model),
        "my_players:heads": lambda _: 0,
    }.items():
        scored = json.loads(run(f"evaluate MatchingPennies --policy {policy} --json").out)
        assert scored["exploitability"] == pytest.approx(sg.evaluate(model, player).exploitability, abs=1e-9)
    assert "Did you mean 'heads'" in run("evaluate MatchingPennies --policy my_players:head").err
    sampled = [run("evaluate MatchingPennies --policy random --episodes 50 --seed 0").out for _ in range(2)]
    assert sampled[0] == sampled[1]
    assert "(sampled, 50 episodes)" in sampled[0]
    assert "exploitability floor  0.4" in sampled[0]


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("solve Tiger", "Unknown environment 'Tiger'"),
        ("solve MABC --planner lpp", "Did you mean 'lp'"),
        ("solve MABC --set horizn=2", "Did you mean 'horizon'"),
        ("solve MABC --set horizon=1000000000", "over the limit"),
        ("solve MABC --gap wide", "gap must be a finite number"),
        ("solve MABC --gap 1 --option gap=2", "given twice"),
        ("solve MABC --option planner=lp", "not an option"),
        ("solve absent.dpomdp", "Cannot read absent.dpomdp"),
        ("solve \x1b[2J.dpomdp", "\\x1b[2J.dpomdp"),
        ("solve gains.csv", "ID --file gains.csv"),
        ("solve a.dpomdp --file b.dpomdp", "one file"),
        ("solve best.sgz", "holds no model"),
        ("solve MABC --csv a.csv", "no table"),
        ("evaluate MABC --policy randm", "Did you mean 'random'"),
        ("evaluate MABC --policy absent.sgz", "Cannot read absent.sgz"),
        ("evaluate MABC --policy absent:agent", "no module 'absent'"),
        ("evaluate MABC --policy ppo.zip", "module:name"),
        ("evaluate MABC --policy random --gap 1", "option of planners"),
        ("evaluate Recycling --policy best.sgz", "solved for"),
        ("evaluate Fairness --policy best.sgz", "another kind of problem"),
    ],
)
def test_bad_input_gives_one_line_and_status_2(run, line, message):
    sg.save(sg.solve(sg.make_model("MatchingPennies", horizon=2)), "best.sgz")
    with zipfile.ZipFile("ppo.zip", "w") as archive:
        archive.writestr("policy.pth", "")
    status, _, err = run(line)
    assert (status, err.count("\n")) == (2, 1)
    assert message in err


@pytest.mark.parametrize("output", ["--save absent/a.sgz", "--csv .", "--csv gains.csv", "--save a --csv a"])
def test_a_bad_output_is_refused_before_solving(run, monkeypatch, output):
    monkeypatch.setattr(optimum, "solve", lambda *_, **__: pytest.fail("It was solved."))
    Path("gains.csv").write_text("1,0\n0,1\n")
    status, _, err = run(f"solve Fairness --file gains.csv {output}")
    assert status == 2
    assert err.startswith(f"Error: {output.split()[-1]}")


@pytest.mark.parametrize(
    ("name", "text", "line"),
    [
        (
            "Fairness",
            ",action,Ann,Bob\n0,cook,10,0\n1,shop,0,10",
            "2 actions (cook, shop) for 2 beneficiaries (Ann, Bob); row labels in column 1, 'action'",
        ),
        (
            "Hazing",
            ",C,D\nC,(3,3),(0,5)\nD,(5,0),(1,1)",
            "2 actions (C, D), where C earns 3, 0 against them; each cell is a pair of payoffs",
        ),
        (
            "GraphStopping",
            "from,to,weight,km\na,b,1,7\nb,a,2,7",
            "2 one-way edges among 2 vertices (a, b), from a; ignored 'km'",
        ),
        ("StochasticKnapsack", "mow,1,2,3", "1 job (mow) with 1 outcome, and a budget of 10"),
        ("BernoulliBandit", '{"priors": [[1, 1], [2, 1]]}', "2 arms, and a budget of 10"),
    ],
)
def test_one_line_says_how_a_file_was_read(run, tmp_path, name, text, line):
    (tmp_path / "a.txt").write_text(text)
    status, out, err = run(f"solve {name} --file a.txt --json")
    assert (status, out.count("\n"), err) == (0, 1, f"Read a.txt: {line}.\n")


def test_explain_prints_and_exports_the_mistakes(run, tmp_path):
    line = "explain AdversarialTiger --policy random"
    ran = run(f"{line} --csv mistakes.csv --exploiter exploiter.sgz --top 2")
    data = json.loads(run(f"{line} --json").out)
    assert sum(data["by_step"]) == pytest.approx(data["regret"])
    assert data["mistakes"][0]["situation"] in ran.out
    assert data["mistakes"][9]["situation"] in (tmp_path / "mistakes.csv").read_text()
    against = sg.make_model("AdversarialTiger", opponent=sg.load("exploiter.sgz"))
    best = data["value"] + data["regret"]
    assert sg.evaluate(against, "random").value == pytest.approx(best - data["exploitability"])
