import gzip
import itertools
import json
import random

import gymnasium as gym
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import solvedgym as sg
from solvedgym.formats.text import composed
from solvedgym.models.posg.files import read

ARRAYS = ("start", "transitions", "observations", "rewards")
GAME = """agents: 2
discount: 0.9
values: reward
states: calm windy stormy
start: calm
actions:
sail wait
3
observations:
2
dry wet
T: * :
uniform
O: * :
uniform
R: * : * : * : * : 1
"""


@pytest.fixture(scope="module")
def parse(put):
    return lambda text: read(put(text, "game.dpomdp"))


def same(first, second):
    return first.keys() == second.keys() and all(
        np.array_equal(value, second[key]) if key in ARRAYS else value == second[key]
        for key, value in first.items()
    )


def test_the_declarations(parse):
    game = parse(GAME)
    assert [game[key].shape for key in ARRAYS] == [(3,), (3, 2, 3, 3), (2, 3, 3, 2, 2), (3, 2, 3)]
    assert game["discount"] == 0.9
    assert game["state_names"] == ["calm", "windy", "stormy"]
    assert game["action_names"] == [["sail", "wait"], ["0", "1", "2"]]
    assert game["observation_names"] == [["0", "1"], ["dry", "wet"]]
    assert (parse(GAME.replace("reward", '"cost"'))["rewards"] == -1).all()
    assert same(game, parse(GAME.replace("agents: 2", "agents: ann, bob # two").replace("\n", " \n\n")))


@pytest.mark.parametrize(
    ("line", "start"),
    [
        ("start:\n0.2 0.3 .5", [0.2, 0.3, 0.5]),
        ("start: 1/4 0 3/4", [0.25, 0, 0.75]),
        ('start:\n"uniform"', [1 / 3] * 3),
        ("start: 0.333 0.333 0.333", [1 / 3] * 3),
        ("start: 2", [0, 0, 1]),
        ('start: "windy"', [0, 1, 0]),
        ("start include: calm 2", [0.5, 0, 0.5]),
        ("start exclude: calm", [0, 0.5, 0.5]),
    ],
)
def test_every_form_of_start(parse, line, start):
    assert parse(GAME.replace("start: calm", line))["start"] == pytest.approx(start, abs=1e-15)


@pytest.mark.parametrize(
    "lines",
    [
        "T: wait 1 :\nidentity",
        "T: wait 1\nidentity",
        "T: 4 : identity",
        'T: "wait" "1" : "identity" # quoted',
        "T: wait 1 :\n1 0 0\n# between rows\n0 1 0\n0 0 1",
        "T: 1 1\n1 0 0\n0 1 0\n0 0 1",
        "T:4:1 0 0 0 1 0 0 0 1",
        "T: 4 : calm :\n1 0 0\nT: 4 : windy\n0 1 0\nT: 4 : 2 : 0 0 +1e0",
        "T: 4 : * : * : 0\nT: 4 : 0 : 0 : 1\nT: 4 : 1 : windy 1\nT: 4 : 2 : 2\n1.0",
    ],
)
def test_every_form_of_a_transition(parse, lines):
    expected = np.full((3, 2, 3, 3), 1 / 3)
    expected[:, 1, 1] = np.eye(3)
    assert np.array_equal(parse(GAME + lines)["transitions"], expected)


def test_rounded_rows_are_rescaled(parse):
    moves = parse(GAME + "T: 0 : 0 :\n0.167 0.167 0.667")["transitions"][0, 0, 0]
    assert moves == pytest.approx(np.array([167, 167, 667]) / 1001, abs=1e-15)


def test_observations_may_be_left_out_after_an_impossible_move(parse):
    game = GAME.replace("T: * :\nuniform", "T: * : * : calm : 1").replace("O: * :", "O: * : calm :")
    assert (parse(game)["observations"] == 0.25).all()


def random_statements(rng):
    """Statements in every form, and the tables that applying them cell by cell gives."""
    states, actions, signals = [3], [2, 3], [2, 2]
    layouts = {"T": [actions, states, states], "O": [actions, states, signals]}
    layouts["R"] = [actions, states, states, signals]
    tables = {"T": np.full((2, 3, 3, 3), 1 / 3), "O": np.full((2, 3, 3, 2, 2), 1 / 4)}
    tables["R"] = np.ones((2, 3, 3, 3, 2, 2))
    lines = []
    for key in rng.choices("TORRR", k=rng.randint(1, 12)):
        used = rng.choice([2, 3, 4, 4] if key == "R" else [1, 2])
        chosen = [[rng.choice([None, rng.randrange(n)]) for n in group] for group in layouts[key][:used]]
        words = [" ".join("*" if at is None else str(at) for at in group) for group in chosen]
        if None not in chosen[0] and rng.random() < 0.5:
            words[0] = str(3 * chosen[0][0] + chosen[0][1])
        flat = list(itertools.chain(*chosen))
        shape = tables[key].shape[len(flat) :]
        values = np.reshape([rng.randint(1, 9) for _ in range(int(np.prod(shape)))], shape).astype(float)
        if key == "R" and used == 2 and rng.random() < 0.5:
            values = np.array(-4.0)
        elif key != "R":
            values /= values.sum(axis=-1 if key == "T" else (-2, -1), keepdims=True)
        numbers = " ".join(map(repr, values.ravel().tolist()))
        lines.append(f"{key}: {' : '.join(words)} :" + rng.choice(" \n") + numbers)
        for cell in np.ndindex(tables[key].shape):
            if all(want in (None, at) for want, at in zip(flat, cell, strict=False)):
                tables[key][cell] = values[cell[len(flat) :]] if values.ndim else values
    return "\n".join(lines), tables


@given(st.integers(0, 2**32))
def test_later_lines_overwrite_and_rewards_are_expectations(parse, seed):
    text, tables = random_statements(random.Random(seed))
    game = parse(GAME + text)
    assert np.array_equal(game["transitions"], tables["T"].transpose(2, 0, 1, 3))
    assert np.array_equal(game["observations"], tables["O"])
    expected = np.einsum("abxy,abyzw,abxyzw->xab", *tables.values())
    np.testing.assert_allclose(game["rewards"], expected, atol=1e-13)


def test_a_missing_colon_is_refused_where_it_has_two_readings(parse):
    two = GAME.replace(" stormy", "") + "T: 0 : calm : 0 1\n"
    assert parse(two)["transitions"][0, 0, 0].tolist() == [0, 1]
    with pytest.raises(sg.InvalidModel, match="line 17: These numbers may be a vector"):
        parse(two + "R: * : * : * : * 2")


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("agents: 2", "agents: 3", "line 1: .*2 agents, but this file has 3"),
        ("agents: 2", "a title\nagents: 2", "line 1: .*no statement"),
        ("discount: 0.9", "discount: 0,9", "line 2: .*comma"),
        ("discount: 0.9", "discount: 9", "line 2: .*from 0 to 1"),
        ("reward", "gain", "line 3: Unknown values 'gain'"),
        ("windy stormy", "calm", "line 4: .*'calm' twice"),
        ("calm windy stormy", "-2", "line 4: .*whole number"),
        ("states:", "stats:", "line 4: .*Did you mean 'states'"),
        ("start: calm", "start: 0.5 0.4 0", "line 5: .*sum to 0.9"),
        ("start: calm", "start: calm windy", "line 5: .*start include"),
        ("start: calm", "start exclude: 0 1 2", "line 5: .*no state"),
        ("start: calm", "", "line 12: .*without 'start:'"),
        ("sail wait\n", "", "line 6: .*2 lines"),
        ("dry wet", '"dry wet', "line 11: A quote"),
        ("T: * :\nuniform", "", "line 15: .*no probabilities for 'T: sail 0 : calm'"),
        ("O: * :\nuniform", "O: * :\nidentity", "line 14: .*square"),
        *(
            (": 1\n", f": 1\n{line}", f"line {message}")
            for line, message in [
                ("T: sale 0 : 0 : 0 : 1", "17: .*Did you mean 'sail'"),
                ("T: 6 : 0 : 0 : 1", "17: .*index from 0 to 5"),
                ("T: 0 : 3 : 0 : 1", "17: There is no state '3'"),
                ("T: 1 2 : 1 : 0 : 0.5\nT: 0 : uniform", "17: .*'T: wait 2 : windy'.*sum to 1.16667"),
                ("T: 1 3 :\nidentity", "17: There is no agent 1 action '3'"),
                ("T: 0 : 0 :\n0.33 0.33 0.33", "17: .*sum to 0.99"),
                ("T: 0 : 0 :\n0.5 0.5", "17: .*3 numbers, not 2"),
                ("T: 0 : 0 :\n-1 1 1", "17: .*at least 0"),
                ("T: 0 :\n1 0 0\n0 nan 0\n0 0 1", "19: .*'nan'"),
                ("R: 0 : 0 : 0 : 0 : 0 : 1", "17: .*full form"),
                ("R: 0 :\n" + "1 " * 36, "17: .*full form"),
                ("R: 0 : 0 : uniform", "17: .*probabilities"),
                ("discount: 1", "17: .*line 2 too"),
            ]
        ),
    ],
)
def test_a_bad_file_gets_its_name_line_and_cause(parse, old, new, message):
    with pytest.raises(sg.InvalidModel, match=r"game\.dpomdp, " + message):
        parse(GAME.replace(old, new, 1))


def names(count):
    odd = st.text('aZ01 #:,"\\\n-é\u2028', max_size=3).map(composed)
    name = odd | st.sampled_from(["uniform", "identity", "T", "2"])
    return st.none() | st.lists(name, min_size=count, max_size=count, unique=True)


@given(st.data(), st.integers(0, 2**32), st.sampled_from(["a.dpomdp", "a.dpomdp.gz"]))
def test_written_games_read_back_exactly(put, data, seed, name):
    rng = np.random.default_rng(seed)
    states, first, second, *signals = rng.integers(1, 4, 5).tolist()

    def rows(*shape):
        weights = rng.random(shape) ** 20 * (rng.random(shape) < 0.7)
        weights[..., 0] += weights.sum(axis=-1) == 0
        return weights / weights.sum(axis=-1, keepdims=True) * (1 + rng.choice([0, 1e-7]))

    model = sg.make_model(
        "ZeroSumPOSG",
        start=rows(states),
        transitions=rows(states, first, second, states),
        observations=rows(first, second, states, np.prod(signals)).reshape(first, second, states, *signals),
        rewards=rng.normal(size=(states, first, second)) * 10.0 ** rng.integers(-200, 20),
        discount=rng.random(),
        state_names=data.draw(names(states)),
        action_names=[data.draw(names(first)), data.draw(names(second))],
        observation_names=[data.draw(names(count)) for count in signals],
    )
    sg.write(model, path := put("", name))
    assert same(model.to_data(), sg.make_model("ZeroSumPOSG", file=path).to_data())


def test_the_writer_takes_an_environment_and_refuses_what_the_format_lacks(parse, tmp_path):
    sg.write(gym.make("solvedgym/MABC-v0"), tmp_path / "a.dpomdp")
    assert np.array_equal(read(tmp_path / "a.dpomdp")["rewards"], sg.make_model("MABC").rewards)
    game = parse(GAME)
    game["observations"] = np.stack([game["observations"]] * 3)
    with pytest.raises(sg.InvalidModel, match="state before the move"):
        sg.write(sg.make_model("ZeroSumPOSG", **game), tmp_path / "b.dpomdp")
    with pytest.raises(sg.InvalidModel, match="env must come from"):
        sg.write(game, tmp_path / "b.dpomdp")
    assert not (tmp_path / "b.dpomdp").exists()


def test_json_and_gzip_are_known_by_their_content(parse, put):
    assert read(put(json.dumps({"horizon": 2}), "game")) == {"horizon": 2}
    assert same(read(put(gzip.compress(GAME.encode("utf-16")), "game")), parse(GAME))


@pytest.mark.parametrize("line", ["R: * : * : 3 -3", "R: * * : * : * : * : 3.0 -3", "R: * : * :\n3 -3"])
def test_a_reward_for_each_agent(parse, line):
    assert (parse(GAME + line)["rewards"] == 3).all()


def test_two_rewards_must_sum_to_zero(parse):
    with pytest.raises(sg.InvalidModel, match=r"line 17: .*3 and 3, do not sum to zero"):
        parse(GAME + "R: * : * : 3 3")


def test_two_rewards_are_not_taken_for_those_of_two_next_states(parse, put):
    two = GAME.replace(" stormy", "").replace("2\ndry wet", "1\n1") + "R: * : * : 3 -3\n"
    with pytest.raises(sg.InvalidModel, match="line 17: These two numbers may be a reward for each agent"):
        parse(two)
    assert (read(put(two, "game.posg"))["rewards"] == 3).all()
    assert (parse(two + "R: 0 : 0 : * : * : 3 -3")["rewards"] == 3).all()
    assert (parse(two.replace(" 3 -3", "\n3 -3"))["rewards"] == 0).all()
