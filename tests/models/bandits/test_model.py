"""The rules, the checks on input, the files and the pictures."""

import contextlib
import json
import random

import gymnasium as gym
import numpy as np
import pytest
from hypothesis import given

import solvedgym as sg
from tests.planners.bandits.brute import instances

TABLE = "job,probability,size,reward\nmow,0.5,6,4\npaint,1,9,9\nmow,0.5,1,4\nwash,1/2,8,8\nwash,0.5,4,8\n"


def play(name, actions, seed=0, **keywords):
    """The rewards of these actions, then the last observation, mask and whether the episode is over."""
    env = gym.make(f"solvedgym/{name}-v0", **keywords)
    env.reset(seed=seed)
    steps = [env.step(action) for action in actions]
    return (
        [step[1] for step in steps],
        steps[-1][0].tolist(),
        steps[-1][4]["action_mask"].tolist(),
        steps[-1][2],
    )


def test_reward_after_the_budget_is_lost():
    arms = [[(0, 0, 1, 0, [1, 2, 4], 3)], [(0, 0, 1, 0, 8, 3)]]
    assert play("MarkovBandit", [0, 0], arms=arms, budget=5)[0] == [7, 3]
    assert play("MarkovBandit", [1, 1], arms=arms, budget=5)[0] == [8, 0]
    assert play("MarkovBandit", [1, 1], arms=arms, budget=6)[0] == [8, 8]


def test_without_preemption_an_arm_back_at_its_root_can_be_lost():
    arms = [[(0, 0, 1, 0, 1)], [(0, 0, 1, 0, 2)]]
    assert play("MarkovBandit", [0, 0, 1, 0], arms=arms)[0] == [1, 1, 2, 1]
    assert play("MarkovBandit", [0, 0, 1, 0], arms=arms, preemption=False)[0] == [1, 1, 2, 0]
    assert play("MarkovBandit", [0, 2], arms=arms, preemption=False)[2] == [0, 1, 1]


def test_actions_are_numbered_within_each_arm():
    arms = [[("a", 1, 1, "a", 11), ("a", 0, 1, "a", 10)], [("b", "x", 1, "b", 20)]]
    rewards, _, mask, _ = play("MarkovBandit", range(5), arms=arms)
    assert (rewards, mask) == ([10, 20, 11, 0, 0], [1, 1, 1, 0, 1])


@pytest.mark.parametrize(
    ("interruption", "rewards"), [("none", [5, 1, 0]), ("cancel", [0, 1, 0]), ("resume", [0, 1, 5])]
)
def test_interruption(interruption, rewards):
    jobs = [[(1, 2, 5)], [(1, 1, 1)], [(1, 1, 1)]]
    assert play("StochasticKnapsack", [0, 1, 0], jobs=jobs, interruption=interruption)[0] == rewards


def test_a_running_job_does_not_show_its_size():
    keywords = {"jobs": [[(0.5, 3, 1), (0.5, 5, 2)]], "interruption": "resume"}
    assert len({str(play("StochasticKnapsack", [0, 0], seed, **keywords)) for seed in range(20)}) == 1
    assert {play("StochasticKnapsack", [0] * 3, seed, **keywords)[3] for seed in range(20)} == {True, False}


def test_a_pull_that_does_not_fit_chooses_its_arm():
    keywords = {"priors": [(1, 1), (3, 1)], "costs": [2, 3], "budget": 4}
    assert play("BudgetedBandit", [0], **keywords)[2] == [1, 0, 1, 1, 1]
    rewards, *_, ended = play("BudgetedBandit", [0, 1], **keywords)
    assert (rewards, ended) == ([0, 0.75], True)


@given(instances())
def test_observations_give_the_state_and_both_forms_of_the_rules_agree(instance):
    rules, rng = sg.make_model(instance[0], **instance[1]).process(), np.random.default_rng(0)
    states = rules.first(np.zeros(20))
    while len(states):
        assert np.array_equal(rules.read(rules.observe(states)), states)
        actions, draws = rng.integers(rules.actions, size=len(states)), rng.random(len(states))
        after, rewards, ended = rules.advance(states, actions, rules.sample(states, actions, draws))
        singly = map(rules.step_one, map(rules.single, states), actions.tolist(), draws.tolist())
        assert list(singly) == list(zip(map(rules.single, after), rewards, ended, strict=True))
        assert np.abs(rules.observe(after)).max() <= 1
        states = after[~ended]


@pytest.mark.parametrize(
    ("name", "keywords"),
    [
        ("MarkovBandit", {"arms": [[(node, 0, 1, node + 1, 1) for node in range(300)]], "budget": 300}),
        ("StochasticKnapsack", {"jobs": [[(1, 10**5, 1)]], "budget": 10**6, "interruption": "resume"}),
        ("BernoulliBandit", {"priors": [(1e-300, 1e300)], "budget": 300}),
    ],
)
def test_every_node_of_a_large_arm_is_told_apart(name, keywords):
    rules = sg.make_model(name, **keywords).process()
    nodes = np.arange(len(rules.graph.depth))
    states = np.column_stack([nodes * 7 % rules.graph.steps, nodes])
    assert np.array_equal(rules.read(rules.observe(states)), states)


def test_draws_select_outcomes_by_their_chances():
    job = [(weight / 28, 1, weight) for weight in range(8)]
    rules = sg.make_model("StochasticKnapsack", jobs=[job]).process()
    draws = (np.arange(28) + 0.5) / 28
    assert np.bincount(rules.sample(rules.first(draws), np.zeros(28, int), draws)).tolist() == [*range(1, 8)]


def second_arm(*rows):
    return "MarkovBandit", {"arms": [[(0, 0, 1, 0, 1)], rows]}


@pytest.mark.parametrize(
    ("case", "message"),
    [
        (second_arm(("a", "go", 0.9, "b", 1)), "arm 1, node 'a', action 'go' must sum to 1, not 0.9"),
        (
            second_arm(("a", 0, 2, "b", 1), ("a", 0, -1, "b", 1)),
            "probability of arm 1, node 'a' must be at least 0",
        ),
        (second_arm(("a", 0, 1, "b", -1)), "reward of arm 1, node 'a' must be at least 0"),
        (second_arm(("a", 0, 1, "b", [1, -1.0], 2)), "reward of arm 1, node 'a' must be at least 0"),
        (second_arm(("a", 0, 1, "b", float("nan"))), "reward of arm 1, node 'a' must be a finite"),
        (
            second_arm(("a", 0, 1, "b", 1, 0)),
            "duration of arm 1, node 'a' must be a whole number, at least 1",
        ),
        (second_arm(("a", 0, 1, "b", [1, 2], 3)), "arm 1, node 'a' holds 2 for a duration of 3"),
        (second_arm(("a", 0, 1)), r"arms\[1\]\[0\] must be \(node, action"),
        (second_arm(({}, 0, 1, "b", 1)), "must name nodes"),
        (second_arm(), r"arms\[1\] must not be empty"),
        (("StochasticKnapsack", {"jobs": [[(0.5, 1, 1)]]}), "job 0 must sum to 1"),
        (("StochasticKnapsack", {"jobs": [[(1, 1.5, 1)]], "names": ["mow"]}), "size of job 'mow', outcome 0"),
        (("StochasticKnapsack", {"interruption": "resum"}), "Did you mean 'resume'"),
        (("BernoulliBandit", {"priors": [(1, 1), (0, 1)]}), "prior of arm 1 must be two numbers above 0"),
        (("BernoulliBandit", {"priors": (1, 1)}), r"prior of arm 0, must be \(a, b\)"),
        (("BernoulliBandit", {"budget": 0}), "budget must be a whole number, at least 1"),
        (("FuturisticBandit", {"preemption": "no"}), "preemption must be True or False"),
        (("BudgetedBandit", {"costs": [1, 0, 1]}), "cost of arm 1"),
        (("BudgetedBandit", {"costs": [1]}), "each of the 3 priors"),
    ],
)
def test_bad_input_is_named(case, message):
    with pytest.raises(sg.InvalidModel, match=message):
        sg.make_model(case[0], **case[1])


def test_huge_input_is_refused_or_costs_nothing():
    for name, budget in (("MarkovBandit", 10**9), ("BernoulliBandit", 10**7), ("FuturisticBandit", 10**4)):
        with pytest.raises(sg.TooLarge, match="budget"):
            gym.make(f"solvedgym/{name}-v0", budget=budget)
    with pytest.raises(sg.TooLarge):
        sg.bandits.random_jobs(2 * 10**9)
    jobs = [[(0.5, 10**30, 1), (0.5, 1, 1)]]
    for how in ("none", "resume"):
        assert sg.solve(sg.make_model("StochasticKnapsack", jobs=jobs, interruption=how)).value == 0.5
    costly = sg.make_model("BudgetedBandit", costs=[10**30] * 3)
    assert (
        sg.solve(costly).value == sg.solve(costly, "index").value == sg.solve(costly, "gittins").value == 0.5
    )


def test_arrays_serve_as_lists():
    jobs = np.array([[(1 / 3, 1, 3)] * 3], dtype=np.float32)
    assert sg.solve(sg.make_model("StochasticKnapsack", jobs=jobs)).value == pytest.approx(3, abs=1e-12)
    assert sg.solve(sg.make_model("MarkovBandit", arms=np.array([[(0, 0, 1, 0, 0.5, 2)]]))).value == 2.5


@given(instance=instances())
def test_json_gives_the_same_model(instance, tmp_path):
    name, keywords = instance
    (tmp_path / "bandit.json").write_text(json.dumps(keywords))
    assert (
        sg.make_model(name, file=tmp_path / "bandit.json").to_data()
        == sg.make_model(name, **keywords).to_data()
    )


@pytest.mark.parametrize(
    "text",
    [
        TABLE,
        TABLE.partition("\n")[2],
        "Spring jobs\r\n\r\n" + TABLE.replace(",", ";").replace("0.5", "0,5").replace("job;", " Name ;"),
        "".join("\t".join(line.split(",")[::-1]) + "\n" for line in TABLE.splitlines()),
    ],
)
def test_jobs_from_a_table(text, tmp_path):
    (tmp_path / "jobs.csv").write_text(text, encoding="utf-16")
    model = sg.make_model("StochasticKnapsack", file=tmp_path / "jobs.csv", budget=10)
    assert model.jobs == sg.make_model("StochasticKnapsack").jobs
    assert model.names == ("mow", "paint", "wash")


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("paint,1,9,9", "paint,0.9,9,9", "line 3.*job 'paint' must sum to 1"),
        ("paint,1,9,9", "paint,1,9,lots", "line 3.*'reward'"),
        ("paint,1,9,9", ",1,9,9", "line 3.*no name"),
        ("wash,0.5,4,8", "wash,0.5,2.5,8", "line 6.*size of job 'wash'"),
        ("size", "colour", "No column is named 'size'"),
    ],
)
def test_a_bad_table_names_its_line(old, new, message, tmp_path):
    (tmp_path / "jobs.csv").write_text(TABLE.replace(old, new))
    with pytest.raises(sg.InvalidModel, match=message):
        sg.make_model("StochasticKnapsack", file=tmp_path / "jobs.csv")


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("StochasticKnapsack", TABLE),
        ("StochasticKnapsack", json.dumps(sg.bandits.three_jobs())),
        ("MarkovBandit", json.dumps(sg.bandits.three_projects())),
        ("BudgetedBandit", json.dumps(sg.bandits.random_costly_priors())),
    ],
    ids=range(4),
)
def test_mangled_files_give_only_our_errors(name, text, tmp_path):
    rng, path, accepted = random.Random(0), tmp_path / "mangled", 0
    pieces = [
        "",
        ",",
        "\n",
        "[",
        "]",
        "[]",
        "{}",
        "null",
        "true",
        '"',
        "-",
        "0",
        "1e999999999",
        "9" * 30,
        "1e-350",
    ]
    for _ in range(200):
        at = rng.randrange(len(text))
        path.write_text(text[:at] + rng.choice(pieces) + text[at + rng.randrange(4) :])
        with contextlib.suppress(sg.InvalidModel, sg.TooLarge):
            env = gym.make(f"solvedgym/{name}-v0", file=path)
            env.reset(seed=0)
            accepted += np.isfinite(env.step(0)[1])
    assert 0 < accepted < 200


def test_the_picture_shows_names_as_text():
    jobs, names = [[(1, 3, 2)], [(1, 2, 1)]], ["\x1b[31mred", r"$\frac$"]
    for mode in ("rgb_array", "ansi"):
        env = gym.make("solvedgym/StochasticKnapsack-v0", jobs=jobs, names=names, budget=6, render_mode=mode)
        env.reset(seed=0)
        env.step(0)
        frame = env.render()
    assert frame.splitlines() == [
        "time 3 of 6, reward 2",
        r"\x1b[31mred |###   | over",
        r"$\frac$     |...   | waiting",
    ]
