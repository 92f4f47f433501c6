from unittest import mock

import numpy as np
import pytest
from hypothesis import given

import solvedgym as sg
from solvedgym.core.clock import Clock
from solvedgym.core.returns.exact import exact_return
from solvedgym.planners.bandits import kernels, sparse_lp
from solvedgym.planners.bandits.control_variate import ControlVariate
from solvedgym.planners.bandits.flat_price import clairvoyant_bound
from solvedgym.planners.bandits.relaxation import Relaxation
from tests.planners.bandits.brute import as_markov, close, instances, relaxed


def bound(name, **keywords):
    return Relaxation(sg.make_model(name, **keywords).graph, Clock()).upper


@pytest.mark.parametrize(("interruption", "expected"), [("resume", 13), ("cancel", 11.8), ("none", 11.8)])
def test_jobs(interruption, expected):
    assert bound("StochasticKnapsack", **sg.bandits.three_jobs(), interruption=interruption) == close(
        expected
    )
    for size in (2, 10, 50):
        tight = sg.bandits.tight_jobs(size)
        assert bound("StochasticKnapsack", **tight, interruption=interruption) == close(2 - 1 / size)


@pytest.mark.parametrize(
    ("arms", "budget", "preemption", "expected"),
    [
        (2, 2, True, 13 / 12),
        (2, 2, False, 13 / 12),
        (2, 10, True, 6.40646818),
        (2, 10, False, 6.36220238),
        (2, 25, True, 17.00880662),
        (2, 25, False, 16.74489437),
        (3, 10, True, 6.71687780),
        (3, 10, False, 6.70446704),
        (10, 30, True, 23.09470633),
    ],
)
def test_bernoulli_arms(arms, budget, preemption, expected):
    found = bound("BernoulliBandit", priors=[(1, 1)] * arms, budget=budget, preemption=preemption)
    assert found == pytest.approx(expected, abs=1e-8)


@given(instances())
def test_solves_the_papers_program(instance):
    name, keywords = instance
    graph = sg.make_model(name, **keywords).graph
    optimum = relaxed(*as_markov(name, **keywords))
    assert_solved(Relaxation(graph, Clock()), optimum)
    with mock.patch.object(sparse_lp, "work", return_value=0.0):
        assert_solved(Relaxation(graph, Clock()), optimum)


@pytest.mark.parametrize("preemption", [True, False])
def test_small_arms_under_a_long_budget_are_solved_in_few_rounds(preemption):
    keywords = {"arms": sg.bandits.three_projects()["arms"], "budget": 80, "preemption": preemption}
    model, clock = sg.make_model("MarkovBandit", **keywords), Clock()
    relaxation = Relaxation(model.graph, clock)
    assert len(clock.history) < 120  # pricing alone takes hundreds
    assert_solved(relaxation, relaxed(*as_markov("MarkovBandit", **keywords)))
    assert sorted(relaxation.order()) == [0, 1, 2]


@given(instances())
def test_tabulated_rewards_are_those_of_the_rules(instance):
    graph = sg.make_model(instance[0], **instance[1]).graph
    rewards = kernels.Tables.of(graph).rewards
    for time in range(graph.steps):
        assert rewards[:, min(graph.steps - time, rewards.shape[1] - 1)] == close(
            graph.expected_rewards(time)
        )


def assert_solved(relaxation, optimum):
    graph, flows = relaxation.graph, relaxation.flows()
    assert relaxation.upper == close(optimum, 1e-8)
    copies = np.append(0, np.repeat(graph.copies, np.diff(graph.first_node)))[graph.play_node]
    earned = sum(graph.expected_rewards(time) @ (copies * flows[:, time]) for time in range(graph.steps))
    assert earned == close(relaxation.upper, 1e-8)
    for time in range(graph.steps):  # constraint (11)
        running = [graph.expected(graph.duration > time - began) for began in range(time + 1)]
        assert (np.transpose(running) * flows[:, : time + 1]).sum(axis=1) @ copies <= 1 + 1e-8
    leaving, arriving = np.zeros((len(graph.depth), graph.steps)), relaxation.arrivals(flows)
    np.add.at(leaving, graph.play_node, flows)
    assert (leaving.cumsum(axis=1) <= arriving.cumsum(axis=1) + 1e-8).all()
    if not graph.preemption:
        assert (leaving <= arriving + 1e-8)[graph.depth > 0].all()


@given(instances())
def test_policy_then_optimum_then_relaxation(instance):
    model = sg.make_model(instance[0], **instance[1])
    optimum, upper = sg.solve(model).value, Relaxation(model.graph, Clock()).upper
    assert optimum <= upper + 1e-10
    for planner in ("index", "gittins", "greedy"):
        found = sg.solve(model, planner)
        assert found.stderr == 0
        assert found.value <= found.lower <= optimum + 1e-10
        assert found.details["relaxation_upper"] == close(upper)
        assert optimum <= found.upper == close(min(upper, clairvoyant_bound(model)))


@given(instances())
def test_the_control_variate_keeps_every_mean(instance):
    model = sg.make_model(instance[0], **instance[1])
    rules, policy = model.process(), sg.solve(model).policy
    values = np.random.default_rng(0).normal(size=(len(model.graph.depth), model.graph.steps + 1))
    assert exact_return(ControlVariate(rules, values), policy) == close(exact_return(rules, policy))


@pytest.mark.parametrize("options", [{"gap": 0.5}, {"gap": 100}, {"time_limit": 0}])
@pytest.mark.parametrize("planner", ["index", "lp-priority", "gittins", "greedy"])
def test_bounds_are_true_when_stopped_early(planner, options):
    found = sg.solve(sg.make_model("BernoulliBandit", budget=25), planner, episodes=20, **options)
    assert 12.5 <= found.lower <= 15.66963509
    assert 15.66963509 <= found.upper <= 25 * 2 / 3  # the clairvoyant value
    if found.planner != "flat-price":
        assert 17.00880662 <= found.details["relaxation_upper"] <= 17.00880662 + options.get("gap", 100)
    assert found.stderr > 0
    assert found.value + 4.5 * found.stderr >= found.details.get("ratio", 0.1) * found.upper > 0


@pytest.mark.parametrize("scale", [0, 1e-200, 1e200])
def test_rewards_of_any_size(scale):
    jobs = [[(p, size, reward * scale) for p, size, reward in job] for job in sg.bandits.three_jobs()["jobs"]]
    model = sg.make_model("StochasticKnapsack", jobs=jobs)
    for planner in ("index", "lp-sampling", "gittins", "greedy"):
        assert sg.solve(model, planner).upper == pytest.approx(11.8 * scale, rel=1e-9, abs=0)


def test_a_relaxation_past_the_memory_limit_is_refused():
    model = sg.make_model("StochasticKnapsack", **sg.bandits.random_jobs(100, 10**6))
    with pytest.raises(sg.TooLarge, match="Lower the budget"):
        sg.solve(model, "index")
