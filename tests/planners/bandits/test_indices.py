import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import solvedgym as sg
from solvedgym.planners.bandits import gittins
from tests.planners.bandits.brute import close, plays_of


def restart_index(rows, start, discount):
    """Katehakis and Veinott: the value of a process that may at any time play as if at `start`."""
    plays = plays_of(rows)
    values = dict.fromkeys({row[3] for row in rows} | set(plays), 0.0)

    def playing(node):
        return [
            sum(
                p
                * (
                    sum(each * discount**step for step, each in enumerate(pay))
                    + discount ** len(pay) * values[to]
                )
                for p, to, pay in play
            )
            for play in plays.get(node, {}).values()
        ]

    for _ in range(int(np.log(1e-12) / np.log(discount))):
        restarting = max(playing(start))
        values = {node: max([restarting, *playing(node)]) for node in values}
    return values[start] * (1 - discount)


@given(st.integers(0, 10**6), st.integers(1, 3), st.integers(1, 3), st.booleans())
def test_indices_equal_those_of_the_restart_method(seed, actions, longest, acyclic):
    (rows,) = sg.bandits.random_arms(1, nodes=4, actions=actions, longest=longest, seed=seed)["arms"]
    rows[0] = (*rows[0][:4], [rows[0][4]] * rows[0][5], rows[0][5])
    if acyclic:
        rows = [(*row[:3], row[0] + 1 + row[3] % 2 * 9, *row[4:]) for row in rows]
    model = sg.make_model("MarkovBandit", arms=[rows])
    indices, _ = gittins.node_indices(model.graph, gittins.discounted_rewards(model.graph, 0.6), 0.6)
    for node in range(1, len(indices)):
        assert indices[node] == close(restart_index(rows, int(model.describe(0, node)), 0.6))


@pytest.mark.parametrize("nodes", [1, 7, 130])
def test_a_chain_equals_the_restart_method(nodes):
    rng = np.random.default_rng(nodes)
    transitions, rewards = rng.dirichlet(np.full(nodes, 0.05), nodes), rng.normal(size=nodes)
    values = np.zeros((nodes, nodes))  # as [node][node of restart]
    for _ in range(300):
        playing = rewards[:, None] + 0.9 * transitions @ values
        values = np.maximum(playing, playing.diagonal())
    assert sg.bandits.gittins_indices(transitions, rewards, 0.9) == close(0.1 * values.diagonal())


def test_the_well_known_indices_of_bernoulli_arms():
    graph = sg.make_model("BernoulliBandit", priors=[(1, 1)], budget=100).graph
    indices, _ = gittins.node_indices(graph, gittins.discounted_rewards(graph, 0.9), 0.9)
    assert indices[1:4] == pytest.approx([0.7029, 0.5001, 0.8001], abs=1e-4)  # Beta(1, 1), (1, 2), (2, 1)


@pytest.mark.parametrize(
    ("transitions", "rewards", "discount", "message"),
    [
        ([[1]], [1], 1, "discount"),
        ([[1]], [1, 2], 0.5, "2 by 2"),
        ([[1, 0], [0.7, 0.7]], [1, 2], 0.5, "node 1"),
        ([[1]], [np.nan], 0.5, "finite"),
    ],
)
def test_a_bad_chain_is_named(transitions, rewards, discount, message):
    with pytest.raises(sg.InvalidModel, match=message):
        sg.bandits.gittins_indices(transitions, rewards, discount)


def test_greedy_goes_by_reward_for_each_step_and_gittins_sees_further():
    steady, slow = [(0, 0, 1, 0, 1)], [(0, 0, 1, 0, 3, 4)]
    late = [("seed", 0, 1, "tree", 0), ("tree", 0, 1, "tree", 5)]
    model = sg.make_model("MarkovBandit", arms=[slow, steady, late], budget=8)
    assert [sg.solve(model, planner).value for planner in ("greedy", "gittins", "index")] == [8, 35, 35]


def test_the_baselines_explore_before_they_choose():
    model = sg.make_model("FuturisticBandit", priors=[(1, 1)] * 2, budget=1)
    assert sg.solve(model, "greedy").value == sg.solve(model, "gittins").value == close(7 / 12)


@pytest.mark.parametrize(
    ("name", "generate", "keywords"),
    [
        *(
            ("StochasticKnapsack", sg.bandits.random_jobs, {"interruption": how})
            for how in ("none", "cancel", "resume")
        ),
        *(
            (name, generate, {"preemption": preemption})
            for preemption in (True, False)
            for name, generate in (
                ("MarkovBandit", sg.bandits.random_arms),
                ("BernoulliBandit", sg.bandits.random_priors),
                ("FuturisticBandit", sg.bandits.random_priors),
                ("BudgetedBandit", sg.bandits.random_costly_priors),
            )
        ),
    ],
)
def test_index_is_near_the_optimum(name, generate, keywords):
    models = [sg.make_model(name, **generate(seed=seed), **keywords) for seed in range(100, 106)]
    assert np.mean([sg.solve(model, "index").value / sg.solve(model).value for model in models]) >= 0.98


@pytest.mark.parametrize("planner", ["index", "gittins", "greedy"])
@pytest.mark.parametrize("name", ["MarkovBandit", "BudgetedBandit", "BernoulliBandit"])
@pytest.mark.parametrize("preemption", [True, False])
def test_plays_legally_anywhere_and_is_saved_whole(planner, name, preemption, tmp_path):
    model, rng = sg.make_model(name, preemption=preemption), np.random.default_rng(0)
    found, rules = sg.solve(model, planner), model.process()
    sg.save(found, tmp_path / "solution.sgz")
    policy, states = sg.load(tmp_path / "solution.sgz").policy, rules.first(np.zeros(200))
    while len(states):
        choices = policy.probabilities(rules.observe(states))
        assert (choices <= rules.legal(states)).all()
        assert np.array_equal(choices, found.policy.probabilities(rules.observe(states)))
        actions = rng.integers(rules.actions, size=len(states))
        after, _, ended = rules.advance(
            states, actions, rules.sample(states, actions, rng.random(len(states)))
        )
        states = after[~ended]


@pytest.mark.parametrize(
    ("planner", "option"),
    [
        ("index", {"look_ahead": -1}),
        ("index", {"episodes": 1}),
        ("gittins", {"discount": 0}),
        ("lp-sampling", {"epsilon": 0.5}),
        ("lp-sampling", {"samples": 0}),
        ("lp-priority", {"fill": "no"}),
    ],
)
def test_a_bad_option_is_named(planner, option):
    with pytest.raises(sg.InvalidModel, match=next(iter(option))):
        sg.solve(sg.make_model("StochasticKnapsack"), planner, **option)
