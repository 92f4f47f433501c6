"""Stored runs: resumed, never mixed, and readable for ever."""

import json
import shutil
import subprocess
import sys
import warnings
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

import solvedgym as sg
from solvedgym.experiments import store

pytestmark = pytest.mark.usefixtures("without_page")
SAMPLE = Path(__file__).parent.parent / "samples" / "runs-v1"


def contents(folder):
    return {path: (path.read_bytes(), path.stat().st_mtime_ns) for path in folder.rglob("*.json")}


def test_the_same_call_does_only_what_is_missing(compare, tmp_path):
    first = compare("MABC-v0", "q-learning", out=tmp_path)
    assert sg.Report.load(tmp_path).runs == first.runs
    (lost,) = (tmp_path / "runs").glob("*q-learning_1_*")
    lost.unlink()
    (tmp_path / "runs" / ".torn.part").write_text("{")
    kept = contents(tmp_path / "runs")
    assert "Runs still to do: 1" in str(sg.Report.load(tmp_path))
    again = compare("MABC-v0", "q-learning", out=tmp_path)
    assert kept.items() <= contents(tmp_path / "runs").items()
    assert set((tmp_path / "runs").iterdir()) == {*kept, lost}
    assert [row["value"] for row in again.curves()] == [row["value"] for row in first.curves()]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"steps": 61}, "steps of 'game' is 60 there and 61 here"),
        ({"seeds": 3}, "seeds of 'mine'"),
        ({"episodes": 5}, "episodes is None there and 5 here"),
        ({"agents": {"mine": lambda env: lambda observation: 1}}, "the code of 'mine' has changed"),
        ({"agents": "q-learning"}, "methods is"),
        ({"envs": {"game": ("MABC-v0", {"discount": 0.9})}}, "the model of 'game' has changed"),
    ],
)
def test_another_configuration_is_refused(compare, tmp_path, change, message):
    settings = {"envs": {"game": "MABC-v0"}, "agents": {"mine": lambda env: lambda observation: 0}}
    compare(**settings, out=tmp_path)
    before = contents(tmp_path)
    with pytest.raises(sg.InvalidModel, match=message):
        compare(**settings | change, out=tmp_path)
    assert contents(tmp_path) == before


def test_an_agent_that_reads_a_dict_built_from_a_set_resumes_in_any_process(monkeypatch):
    code = (
        "from solvedgym.experiments.fingerprint import code_and_values\n"
        "SIZES = {name: len(name) for name in {'a', 'bb', 'ccc', 'dddd', 'eeeee'}}\n"
        "print(*SIZES, '|', code_and_values(lambda env: SIZES))"
    )
    printed = []
    for seed in "12":
        monkeypatch.setenv("PYTHONHASHSEED", seed)
        printed.append(subprocess.check_output([sys.executable, "-c", code], text=True).split("|"))
    assert printed[0][0] != printed[1][0]
    assert printed[0][1] == printed[1][1]


def reading(value):
    return {"mine": lambda env: lambda observation: len(value) % 2}


def test_other_values_resume_but_never_silently(compare, tmp_path):
    first = compare("Hazing-v0", reading({"a": 1, "b": 2}), out=tmp_path)
    with warnings.catch_warnings(action="error"):
        assert "changed" not in str(compare("Hazing-v0", reading({"b": 2, "a": 1}), out=tmp_path))
    with pytest.warns(UserWarning, match="mine may have changed"):
        assert compare("Hazing-v0", reading({"a": 2, "b": 1}), out=tmp_path).runs == first.runs
    assert "mine may have changed" in str(sg.Report.load(tmp_path))


@pytest.mark.parametrize(("old", "new"), [("RATE = 0", "RATE = 0 + 1"), ("size=0", "size=10")])
def test_an_edited_constant_is_refused_and_an_unrelated_edit_is_not(compare, tmp_path, monkeypatch, old, new):
    def run(source):
        (tmp_path / "edited.py").write_text(source)
        monkeypatch.delitem(sys.modules, "edited", raising=False)
        return compare("Hazing-v0", "edited:agent", out=tmp_path / "out")

    monkeypatch.syspath_prepend(tmp_path)
    source = "RATE = 0\ndef agent(env, size=0):\n    return lambda observation: RATE\n"
    assert run(source).runs == run("OTHER = 1\n" + source).runs
    with pytest.raises(sg.InvalidModel, match="the code of 'edited:agent' has changed"):
        run(source.replace(old, new))


def test_the_default_folder_is_found_again_though_the_digest_varies(compare, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    first, reordered, other = (
        compare("Hazing-v0", reading(value)).configuration for value in ({1: 1, 2: 2}, {2: 2, 1: 1}, {})
    )
    compare("Hazing-v0", reading({1: 1, 2: 2}), out=(folder := store.default_folder(first)))
    assert store.default_folder(reordered) == folder != store.default_folder(other)
    next(folder.glob("runs/*mine*")).unlink()
    assert store.default_folder(other) == folder


def test_a_users_agent_from_format_version_1_resumes(compare, tmp_path):
    folder = Path(shutil.copytree(SAMPLE, tmp_path / "runs"))
    stored = sg.Report.load(folder)
    next(folder.glob("runs/hazing_q-learning_1_*")).unlink()
    setup = stored.configuration
    envs = {env.name: (env.id, env.keywords) for env in setup.envs}

    def unsure(env):
        return "random"

    with pytest.warns(UserWarning, match="unsure may have changed"):
        report = compare(envs, ["q-learning", unsure], steps=100, checkpoints=setup.checkpoints, out=folder)
    assert (report.configuration.changed, len(report.runs)) == (("unsure",), len(stored.runs))


def test_a_file_counts_by_its_content(compare, tmp_path):
    def run(name, rewards):
        (tmp_path / name).write_text(json.dumps({"rewards": rewards, "horizon": 3}))
        return compare({"table": ("Fairness-v0", {"file": tmp_path / name})}, "random", out=tmp_path / "out")

    assert run("a.json", [[1, 0], [0, 1]]).runs == run("moved.json", [[1, 0], [0, 1]]).runs
    with pytest.raises(sg.InvalidModel, match="the model of 'table' has changed"):
        run("a.json", [[1, 0], [0, 2]])


def test_somebody_elses_files_are_not_overwritten(compare, tmp_path):
    (tmp_path / "results.csv").write_text("mine")
    with pytest.raises(sg.InvalidModel, match="Choose another folder"):
        compare("Hazing-v0", "random", out=tmp_path)
    assert (tmp_path / "results.csv").read_text() == "mine"


def test_a_run_from_another_experiment_is_not_mixed_in(compare, tmp_path):
    for steps in (10, 20):
        compare("Hazing-v0", "q-learning", steps=steps, out=tmp_path / str(steps))
    shutil.copy(next((tmp_path / "10" / "runs").glob("*q-learning*")), tmp_path / "20" / "runs")
    with pytest.raises(sg.InvalidModel, match="belongs to another experiment"):
        sg.Report.load(tmp_path / "20")


def test_one_comparison_at_a_time(compare, tmp_path):
    report = compare("Hazing-v0", "random", out=tmp_path)
    with (
        store.open_folder(tmp_path, report.configuration),
        pytest.raises(sg.InvalidModel, match="is running"),
    ):
        compare("Hazing-v0", "random", out=tmp_path)


def test_a_failure_is_recorded_and_repeated_only_on_request(compare, tmp_path):
    def agent(env, seed):
        return (tmp_path / "policy").read_text() if seed else "random"

    report = compare("Hazing-v0", agent, out=tmp_path)
    assert [run.key for run in report.failures] == [("Hazing-v0", "agent", 1)]
    assert "agent (seed 1) failed on Hazing-v0: FileNotFoundError" in str(report)
    assert "in agent" in report.failures[0].traceback
    assert [result.seeds for result in report.results] == [1, 1, 1]
    (tmp_path / "policy").write_text("random")
    assert compare("Hazing-v0", agent, out=tmp_path).runs == report.runs
    assert compare("Hazing-v0", agent, out=tmp_path, retry=True).failures == []


def test_format_version_1_still_opens():
    report = sg.Report.load(SAMPLE)
    found = {(result.env, result.method): result for result in report.results}
    assert found["hazing", "planner"].value == -7
    assert found["tiger", "planner"].value == pytest.approx(-2.24)
    assert found["tiger", "random"].exploitability == pytest.approx(59 / 75)
    assert found["hazing", "q-learning"].seeds == 2
    assert {run.error for run in report.failures} == {"RuntimeError: out of ideas"}


def test_a_later_version_asks_for_an_upgrade(tmp_path):
    data = json.loads((SAMPLE / "experiment.json").read_text())
    (tmp_path / "experiment.json").write_text(json.dumps(data | {"version": 2}))
    with pytest.raises(sg.InvalidModel, match="Upgrade"):
        sg.Report.load(tmp_path)


def places(data):
    for key, value in data.items() if isinstance(data, dict) else enumerate(data):
        yield data, key
        if isinstance(value, dict | list):
            yield from places(value)


def test_mangled_files_give_only_our_error(tmp_path):
    folder = Path(shutil.copytree(SAMPLE, tmp_path / "runs"))

    @given(st.sampled_from(sorted(folder.rglob("*.json"))), st.data())
    def check(path, data):
        original = path.read_bytes()
        parsed = json.loads(original)
        holder, key = data.draw(st.sampled_from(list(places(parsed))))
        holder[key] = data.draw(st.sampled_from([None, True, -1, 0, 1e300, "x", [], {}, [[]]]))
        path.write_text(json.dumps(parsed)[: data.draw(st.sampled_from([None, None, None, 50]))])
        try:
            report = sg.Report.load(folder)
        except sg.InvalidModel as error:
            message = str(error)
        else:
            message = f"{folder} {report} {json.dumps(report.to_dict())}"
        finally:
            path.write_bytes(original)
        assert str(folder) in message

    check()
