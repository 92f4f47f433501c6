"""What `sg.write` writes, `file=` reads back."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

import solvedgym as sg
from solvedgym.formats.manifest import Flattened

GENERATORS = {
    "RestartGame": lambda seed: sg.restart.random_game(4, seed=seed) | {"discount": "1/3"},
    "MarkovBandit": lambda seed: sg.bandits.random_arms(2, 5, seed=seed) | {"preemption": False},
    "StochasticKnapsack": lambda seed: sg.bandits.random_jobs(3, 7, seed=seed) | {"interruption": "cancel"},
    "BudgetedBandit": lambda seed: sg.bandits.random_costly_priors(2, 4, seed=seed),
    "ZeroSumPOSG": lambda seed: sg.posg.random_game(seed=seed) | {"player": 1, "opponent": "uniform"},
}
seeds = st.integers(0, 2**32)


@pytest.mark.parametrize("name", GENERATORS)
@given(seeds)
def test_json_holds_every_keyword(put, name, seed):
    model = sg.make_model(name, **GENERATORS[name](seed))
    sg.write(model, path := put("", "a.json.gz"))
    assert Flattened(sg.make_model(name, file=path)).digest() == Flattened(model).digest()


@given(seeds, st.permutations(["=A1", "a,b", "0,5", "Zoë"]))
def test_a_table_holds_the_jobs(put, seed, names):
    model = sg.make_model("StochasticKnapsack", **sg.bandits.random_jobs(4, 7, seed=seed), names=names)
    sg.write(model, path := put(""))
    again = sg.make_model("StochasticKnapsack", file=path)
    assert (again.jobs, again.names) == (model.jobs, model.names)


@pytest.mark.parametrize(
    ("name", "keywords", "file", "message"),
    [
        ("BernoulliBandit", {}, "a.csv", "only jobs"),
        ("MABC", {"opponent": lambda observation: 0}, "a.json", "opponent"),
    ],
)
def test_what_a_format_cannot_hold_is_refused(tmp_path, name, keywords, file, message):
    with pytest.raises(sg.InvalidModel, match=message):
        sg.write(sg.make_model(name, **keywords), tmp_path / file)
    assert not (tmp_path / file).exists()
