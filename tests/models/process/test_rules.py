"""A user's own Process, from `sg.register` on."""

import copy
import functools
import json
import pickle
import subprocess
import sys
import warnings

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env, data_equivalence

import solvedgym as sg
from solvedgym.cli import main
from solvedgym.experiments.fingerprint import fingerprint
from tests.planners.process import examples
from tests.planners.process.examples import Inventory, inventory_optimum, model_of

ID = "tests/Inventory-v0"


@pytest.fixture(autouse=True)
def _registered():
    sg.register(ID, Inventory)


def test_a_registered_id_is_like_a_built_in_one(tmp_path):
    env = gym.make(ID, capacity=3)
    with warnings.catch_warnings(action="error"):
        check_env(env.unwrapped)
    solution = sg.solve(env)
    assert solution.value == solution.upper == pytest.approx(inventory_optimum(3))
    explanation = sg.explain(env, "random")
    assert explanation.by_step.sum() == pytest.approx(explanation.score.regret)
    sg.save(solution, tmp_path / "solution.sgz")
    sg.save(env, tmp_path / "model.sgz")
    sg.write(env, tmp_path / "model.json")
    twins = [gym.make(ID, file=tmp_path / name) for name in ("model.sgz", "model.json")]
    spec = gym.envs.registration.EnvSpec.from_json(env.spec.to_json())
    for twin in (*twins, gym.make(spec), pickle.loads(pickle.dumps(env)), copy.deepcopy(env)):
        with warnings.catch_warnings(action="error"):
            score = sg.evaluate(twin, sg.load(tmp_path / "solution.sgz"))
        assert score.exact
        assert score.regret == pytest.approx(0, abs=1e-12)
    with pytest.warns(UserWarning, match="another instance"):
        sg.evaluate(gym.make(ID, capacity=3, price=2), solution)


def test_vector_equals_scalar():
    native, plain = gym.make_vec(ID, 3), gym.make_vec(ID, 3, vectorization_mode="sync")
    assert data_equivalence(native.reset(seed=1), plain.reset(seed=1), exact=True)
    for actions in np.random.default_rng(0).integers(5, size=(20, 3)):
        assert data_equivalence(native.step(actions), plain.step(actions), exact=True)


def test_a_function_may_take_any_keywords_and_its_own_file():
    sg.register(ID, lambda file=None, **keywords: Inventory(len(file), **keywords))
    env = pickle.loads(pickle.dumps(gym.make(ID, file="ab", days=2)))
    assert sg.solve(env).value == pytest.approx(inventory_optimum(2, 2))


def test_edited_rules_are_another_problem_to_the_cache_and_to_an_experiment(monkeypatch):
    monkeypatch.setattr("solvedgym.planners.cache._WORTH_SECONDS", 0)
    for days in (2, 3):
        score = sg.evaluate(model_of(functools.partial(Inventory, 4, days)), "random")
        assert score.value + score.regret == pytest.approx(inventory_optimum(4, days))
    assert fingerprint(model_of(lambda: Inventory(2))) != fingerprint(model_of(lambda: Inventory(3)))


@pytest.mark.parametrize(
    ("name", "build", "message"),
    [
        ("CartPole-v1", Inventory, "taken"),
        ("Hazing-v0", Inventory, "taken"),
        ("no good", Inventory, "id must be like"),
        (ID, Inventory(), "build must be"),
        (ID, sg.Process, "must define advance, observe, starts"),
    ],
)
def test_bad_registrations(name, build, message):
    with pytest.raises(sg.InvalidModel, match=message):
        sg.register(name, build)


def spoiled(method, change):
    def wrong(self, *arguments):
        return change(getattr(Inventory, method)(self, *arguments), *arguments)

    return type("Shop", (Inventory,), {method: wrong})


@pytest.mark.parametrize(
    ("method", "change", "message"),
    [
        ("starts", lambda _: ([0, 5], [1]), r"Shop.starts must return"),
        ("starts", lambda _: ([[0, 5]], [0.5]), r"Shop.starts .*\[\[0, 5\]\].*sum 0.5"),
        ("chances", lambda p, s, a: p * np.where(s[:, :1] == 2, 0.9, 1), r"state \[2, 4\].*chances.*sum 0.9"),
        ("chances", lambda p, s, a: p * np.nan, r"state \[0, 5\].*chances"),
        ("chances", lambda p, s, a: p[0], r"state \[0, 5\].*chances gave shape \(3,\)"),
        ("advance", lambda r, *_: r[:2], r"state \[0, 5\].*advance.*must return"),
        ("advance", lambda r, *_: (r[0].T, *r[1:]), r"state \[0, 5\].*advance gave shape"),
        ("advance", lambda r, *_: (r[0] / 8, *r[1:]), r"state \[0, 5\].*advance led to \[0.0, 0.5\]"),
        ("advance", lambda r, *_: (r[0], r[1] * np.nan, r[2]), r"state \[0, 5\].*advance paid nan"),
        ("advance", lambda r, *_: (r[0], r[2], r[1]), r"state \[0, 5\].*advance.*True or False"),
        (
            "advance",
            lambda r, s, *_: (np.ones(3)[s[:, 0]], r)[1],
            r"state \[3, 4\].*advance raised IndexError",
        ),
        ("observe", lambda seen, _: seen * [2, 1], r"state \[3, 4\].*observe gave 6 .*out of bounds"),
        ("legal", lambda masks, s: masks & (s[:, :1] != 1), r"state \[1, 4\].*legal allowed no action"),
    ],
)
def test_a_mistake_is_named_with_its_method_and_state(method, change, message):
    with pytest.raises(sg.InvalidModel, match=message):
        sg.solve(model_of(spoiled(method, change)))


def test_rules_may_write_into_their_arguments():
    def overwrite(result, states, *_):
        states[:] = 0
        return result

    assert sg.solve(model_of(spoiled("chances", overwrite))).value == pytest.approx(inventory_optimum())


SCRIPT = """
sg.register("Shop-v0", Inventory)

def nothing(model):
    return sg.Solution(lambda observation: 0, 0, 0, 0)

if __name__ == "__main__":
    sg.compare("Shop-v0", "random", planners=[nothing], seeds=1, workers=1, progress=False, out="runs")
"""


def test_a_script_runs_on_workers_and_the_command_finds_its_id(tmp_path, monkeypatch, capsys):
    with open(examples.__file__, encoding="utf-8") as source:
        (tmp_path / "shop.py").write_text(source.read() + SCRIPT, encoding="utf-8")
    subprocess.run([sys.executable, "shop.py"], cwd=tmp_path, check=True)
    runs = [json.loads(path.read_text()) for path in (tmp_path / "runs" / "runs").rglob("*.json")]
    found = {run["method"]: run["curve"][-1]["regret"] for run in runs}
    assert (found["planner"], found["nothing"]) == pytest.approx((0, inventory_optimum()))
    monkeypatch.chdir(tmp_path)
    with pytest.raises(SystemExit):
        main(["solve", "shop:Shop-v0", "--planner", "shop:nothing", "--json"])
    del sys.modules["shop"]
    shown = json.loads(capsys.readouterr().out)
    assert (shown["planner"], shown["value"]) == ("nothing", 0)
    assert shown["upper"] == pytest.approx(inventory_optimum())
