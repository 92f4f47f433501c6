"""Files stored in each format version open whole. The samples are never written again, only added to."""

import json
import zipfile
from pathlib import Path

import gymnasium as gym
import pytest

import solvedgym as sg
from solvedgym.core.storable import TAGGED

SAMPLES = Path(__file__).parent.parent / "samples"
SOURCE = Path(sg.__file__).parent
# ID.sgz holds a model, and ID.PLANNER.sgz a Solution of it.
OPTIMA = {
    "AdversarialStopping": 11,
    "AdversarialTiger": -2.24,
    "BernoulliBandit": 13 / 12,
    "BudgetedBandit": 7 / 12,
    "Fairness": -44,
    "FuturisticBandit": 7 / 12,
    "GraphStopping": 13 / 2,
    "Hazing": -7,
    "MarkovBandit": 3,
    "MatchingPennies": -2,
    "RestartGame": 320 / 9,
    "StochasticKnapsack": 11,
    "TabularMDP": 12.1 / 3,
}


def make(name):
    return gym.make(f"solvedgym/{name}-v0", file=next(SAMPLES.glob(f"sgz-v*/{name}.sgz")))


@pytest.mark.parametrize("name", OPTIMA)
def test_a_stored_model_has_its_optimum(name):
    assert float(sg.solve(make(name)).value) == pytest.approx(OPTIMA[name])


@pytest.mark.parametrize(
    "path", sorted(SAMPLES.glob("sgz-v*/*.*.sgz")), ids=lambda path: f"{path.parent.name}-{path.stem}"
)
@pytest.mark.filterwarnings("error:This Solution was solved for another instance")
def test_a_stored_solution_earns_its_value(path):
    name, solution = path.name.partition(".")[0], sg.load(path)
    assert solution.lower - 1e-9 <= OPTIMA[name] <= solution.upper + 1e-9
    score = sg.evaluate(make(name), solution, seed=0)
    assert abs(score.value - solution.value) <= 4.5 * (score.stderr + solution.stderr) + 1e-9


def test_every_stored_class_has_a_sample():
    sampled = set()
    for path in SAMPLES.glob("sgz-v*/*.sgz"):
        sg.load(path)
        with zipfile.ZipFile(path) as archive:
            sampled |= {each["tag"] for each in json.loads(archive.read("solvedgym.json"))["objects"]}
    classes = (line for path in SOURCE.rglob("*.py") for line in path.read_text("utf-8").splitlines())
    declared = {line.split('"')[1] for line in classes if line.startswith("class ") and ' tag="' in line}
    assert sampled == declared <= TAGGED.keys()


def test_stored_chains_and_baselines_keep_their_values():
    for name in "futuristic", "budgeted":
        assert sg.solve(sg.load(SAMPLES / f"sgz-v2/{name}-chains.sgz")).value == 6.5
    policy = sg.load(SAMPLES / "sgz-v2/thompson-from-memory.sgz")
    assert sg.evaluate(policy.model, policy).value == pytest.approx(37 / 36)
