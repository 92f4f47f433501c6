"""POMDP-v0: its planners against a recursion over beliefs, and Cassandra's format."""

import gymnasium as gym
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import solvedgym as sg
from solvedgym.core.returns.exact import exact_return
from tests.models.posg.classics import classic


def random_pomdp(seed, states=3, actions=2, observations=2):
    rng = np.random.default_rng(seed)

    def rows(*shape):
        weights = rng.random(shape) ** 3 * (rng.random(shape) < 0.7)
        weights[..., 0] += weights.sum(axis=-1) == 0
        return weights / weights.sum(axis=-1, keepdims=True)

    tables = {
        "transitions": rows(states, actions, states),
        "observations": rows(actions, states, observations),
    }
    return {**tables, "rewards": rng.normal(size=(states, actions)), "start": rows(states), "discount": 0.9}


def optimum(pomdp, belief, steps):
    if not steps:
        return 0.0
    return max(
        belief @ pomdp["rewards"][:, action]
        + pomdp["discount"]
        * sum(
            optimum(pomdp, belief @ pomdp["transitions"][:, action] * seen, steps - 1)
            for seen in likelihood.T
        )
        for action, likelihood in enumerate(pomdp["observations"])
    )


@settings(max_examples=8)
@given(st.integers(0, 10**6), st.integers(1, 5))
def test_every_planner_brackets_the_optimum_and_earns_its_value(seed, horizon):
    pomdp = random_pomdp(seed)
    model, best = sg.make_model("POMDP", **pomdp, horizon=horizon), optimum(pomdp, pomdp["start"], horizon)
    assert sg.solve(model).value == pytest.approx(best)
    for options in ({"time_limit": 0}, {"gap": 0.3}, {"gap": 0.02, "time_limit": 0.1}):
        found = sg.solve(model, "point-based", **options)
        assert found.lower - 1e-12 <= best <= found.upper + 1e-12
        assert sg.evaluate(model, found).value == pytest.approx(found.value)
        assert exact_return(model.process(), found.policy) == pytest.approx(found.value)


def test_past_the_listing_auto_gives_close_bounds_and_a_policy_that_earns_them(monkeypatch):
    monkeypatch.setattr("solvedgym.planners.posg.pomdp._QUICK_LISTING", 2**20)
    pomdp = random_pomdp(1, 6, 3, 4) | {"horizon": 20}
    found = sg.solve(sg.make_model("POMDP", **pomdp), gap=0.3)
    assert found.planner == "point-based"
    assert found.gap <= 0.3
    envs = gym.make_vec("solvedgym/POMDP-v0", 3000, **pomdp)
    (seen, _), returns = envs.reset(seed=0), 0
    for _ in range(20):
        seen, rewards, *_ = envs.step(found.policy.predict(seen)[0])
        returns += rewards
    assert abs(returns.mean() - found.value) < 4 * returns.std() / 3000**0.5


@pytest.mark.parametrize(
    ("name", "horizon", "value"),
    [
        ("tiger", 10, 1.66156005),
        ("4x3", 5, 0.08998505),
        ("shuttle", 8, 7.92157736),
        ("hallway", 3, 0.04365695),  # of the file, which rounds its sights another way
    ],
)
def test_reference_values(name, horizon, value, tmp_path):
    model = classic(f"{name}.pomdp", tmp_path, horizon=horizon)
    assert sg.solve(model).value == pytest.approx(value, abs=1e-7 if name == "hallway" else 6e-9)


HEAD = "discount: 0.75 values: reward states: L R\nactions: listen left right observations: 2\n"
TABLES = "T: * uniform T: listen identity O: * uniform O: listen 0.85 .15\n0.15 8.5e-1\n"
PAY = "R: listen : * : * : * -1 R: left : L : * : * -100 R:left:R:*:* 10 "
PAY += "R: right : R : * : * - 100 R: 2 : 0 : * : * +10"


@pytest.mark.parametrize(
    "text",
    [
        HEAD + TABLES + PAY,
        HEAD + "start include: L R\n" + TABLES + "T: left : * reset T: right : L uniform " + PAY,
        HEAD + "start: 0.5\n0.5 T: * : * : * 0.5 T: 0 : L 1 0 T: 0 : R\n0 1 O: * : * : * 0.5\n"
        "O: listen : L 0.85 0.15 O: listen : R : 0 0.15 O: listen : R : 1 0.85 # heard\n" + PAY,
        HEAD.replace("reward", "cost") + TABLES + "R: * : * 1 1 1 1 R: left : L : * 100 100\n"
        "R: right : R 0 200 100 100 R: left : R : * : * -10 R: right : L : * -10 -10",
        "agents:1\n" + HEAD + 'start:\n"uniform"\nT:"*" :\n"uniform"\nT:"listen" :"L" :\n1 0\n'
        'T:"listen" :"R" :0 1\n'
        'O:"*" :\n"uniform"\n'
        'O:"listen" :\n0.85 0.15\n0.15 0.85\nR:"listen" :"*" :-1\nR:1 :0 :-100\nR:1 :1 :+10\n'
        'R:"right" :"L" :10\nR:"right" :"R" :"*" :"*" :-100',
    ],
)
def test_every_form_of_the_grammar_gives_the_tiger(text, tmp_path):
    (tmp_path / "a.POMDP").write_text(text)
    read, tiger = (sg.make_model("POMDP", **each).to_data() for each in ({"file": tmp_path / "a.POMDP"}, {}))
    for key in ("transitions", "observations", "rewards", "start"):
        assert read[key] == pytest.approx(tiger[key]), key
    assert read["discount"] == 0.75


@pytest.mark.parametrize(
    ("start", "chances"), [("start: R", [0, 1]), ("start: 0", [1, 0]), ("start exclude: R", [1, 0])]
)
def test_forms_of_the_start(start, chances, tmp_path):
    (tmp_path / "a.pomdp").write_text(f"{HEAD}{start}\n{TABLES}{PAY}")
    assert sg.make_model("POMDP", file=tmp_path / "a.pomdp").start.tolist() == chances


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (HEAD + TABLES + "T: left 1 0 0", "line 5: This statement needs 4 numbers, and has 3"),
        (HEAD + TABLES + "T: lisen uniform", "line 5: Unknown action 'lisen'"),
        (HEAD + TABLES + "O: left : L : 0 0.7", "'O: left : L', last set here, sum to 1.2"),
        (HEAD.replace("observations: 2", "") + "T: * uniform", "TabularMDP-v0"),
        ("agents: 2\n" + HEAD + TABLES, "ZeroSumPOSG-v0"),
        ("A maze\n" + HEAD, "line 1: 'A' begins no statement"),
        (HEAD + TABLES + "T: left L : R 1", "line 5"),
    ],
)
def test_a_bad_file_names_its_line(text, message, tmp_path):
    (tmp_path / "a.pomdp").write_text(text)
    with pytest.raises(sg.InvalidModel, match=message):
        sg.make_model("POMDP", file=tmp_path / "a.pomdp")


@pytest.mark.parametrize("suffix", [".pomdp", ".json"])
def test_a_written_file_reads_back_the_same(suffix, tmp_path):
    model = sg.make_model("POMDP", **random_pomdp(3), state_names=["T", "a b", "start"])
    sg.write(model, tmp_path / f"a{suffix}")
    again = sg.make_model("POMDP", file=tmp_path / f"a{suffix}")
    assert (again.fingerprint, again.state_names) == (model.fingerprint, model.state_names)
