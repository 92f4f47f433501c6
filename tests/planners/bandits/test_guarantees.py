"""The paper's two policies do what its proofs say."""

import gymnasium as gym
import numpy as np
import pytest
from hypothesis import given, settings

import solvedgym as sg
from solvedgym.core.clock import Clock
from solvedgym.core.process import pick
from solvedgym.planners.bandits.lp_priority import decompose
from solvedgym.planners.bandits.relaxation import Relaxation
from tests.planners.bandits.brute import close, instances

fewer = settings(max_examples=settings().max_examples // 2)


def flows_of(model):
    """The relaxation's chance of each [play][time], over all the arms of a kind."""
    graph = model.graph
    copies = np.append(0, np.repeat(graph.copies, np.diff(graph.first_node)))[graph.play_node]
    return Relaxation(graph, Clock()).flows() * copies[:, None]


def listed_plays(model, policy):
    rules, played = model.process(), np.zeros((len(model.graph.play_node), model.graph.steps))
    states, weights = rules.starts()
    while len(states):
        choices = policy.probabilities(rules.observe(states)) * weights[:, None]
        rows, actions = np.nonzero(choices)
        states, weights = states[rows], choices[rows, actions]
        np.add.at(played, (rules.plays(states, actions), states[:, 0]), weights)
        chances = rules.chances(states, actions) * weights[:, None]
        rows, outcomes = np.nonzero(chances)
        after, _, ended = rules.advance(states[rows], actions[rows], outcomes)
        states, merged = np.unique(after[~ended], axis=0, return_inverse=True)
        weights = np.bincount(merged.ravel(), chances[rows, outcomes][~ended])
    return played


def sampled_plays(model, policy, count):
    """The same through `decide`, which must only ever make legal plays."""
    rules, rng = model.process(), np.random.default_rng(0)
    played = np.zeros((len(model.graph.play_node), model.graph.steps))
    states, memory = rules.first(np.zeros(count)), policy.first_memory(count, rng)
    while len(states):
        choices, memory = policy.decide(rules.observe(states), None, memory, rng)
        assert (choices <= rules.legal(states)).all()
        actions = pick(choices, rng.random(len(states)))
        np.add.at(played, (rules.plays(states, actions), states[:, 0]), 1 / count)
        after, _, ended = rules.advance(
            states, actions, rules.sample(states, actions, rng.random(len(states)))
        )
        states, memory = after[~ended], memory[~ended]
    return played


@given(instances(resumable=False))
def test_sampling_makes_each_play_with_half_the_relaxations_chance(instance):
    model = sg.make_model(instance[0], **instance[1])
    found = sg.solve(model, "lp-sampling")
    assert listed_plays(model, found.policy)[1:] == close(flows_of(model)[1:] / 2, 1e-8)
    assert (found.value, found.stderr, found.details["ratio"]) == (
        close(found.details["relaxation_upper"] / 2, 1e-8),
        0,
        0.5,
    )


def test_sampling_does_so_in_play_too():
    model = sg.make_model("MarkovBandit", preemption=False)
    played = sampled_plays(model, sg.solve(model, "lp-sampling").policy, 20_000)
    assert played[1:] == pytest.approx(flows_of(model)[1:] / 2, abs=0.015)


def test_estimates_of_free_keep_within_the_papers_margins():
    model = sg.make_model("StochasticKnapsack", **sg.bandits.random_jobs(4, 8), interruption="cancel")
    found = sg.solve(model, "lp-sampling", epsilon=0.15, samples=20_000)
    played, half = listed_plays(model, found.policy)[1:], flows_of(model)[1:] / 2
    assert (played >= 0.9**2 / 1.1 * half - 1e-12).all()  # inequality (17)
    assert (played <= 0.9 * half + 1e-12).all()
    assert found.details["supported_epsilon"] < 0.15
    assert found.details["ratio"] == 0.35
    assert found.details["paper_samples"] > 1e7
    assert sg.solve(model, "lp-sampling", samples=50).details["ratio"] is None


def test_where_no_run_is_free_the_floor_of_lemma_3_3_stands_in():
    """An arm is then started with its share of all the relaxation's starts, less the paper's margin."""
    model = sg.make_model("StochasticKnapsack", **sg.bandits.random_jobs(4, 8))
    rules, flows = model.process(), flows_of(model)
    untouched = rules.first(np.zeros(model.graph.steps))
    untouched[:, 0] = np.arange(len(untouched))
    starts = flows[[rules.plays(untouched, np.full(len(untouched), arm))[0] for arm in range(4)]].T
    most = 0.9**2 * starts / np.maximum(starts.sum(axis=1, keepdims=True), 1e-300)
    policy = sg.solve(model, "lp-sampling", epsilon=0.15, samples=1, episodes=2).policy
    chances = policy.probabilities(rules.observe(untouched))[:, :4]
    floored, free = np.isclose(chances, most), np.isclose(chances, 0.9**2 * starts / 2)
    assert (floored | free).all()  # one run puts Free at 0 or 1
    assert (floored & ~free).any()


@given(instances(resumable=True))
def test_the_decomposition_satisfies_lemma_4_1(instance):
    graph = sg.make_model(instance[0], **instance[1]).graph
    relaxation = Relaxation(graph, Clock())
    flows = relaxation.flows()
    arriving = relaxation.arrivals(flows)
    arrivals, plays, times, chances = decompose(graph, flows, arriving)
    nodes, came = np.divmod(arrivals, graph.steps)
    assert np.array_equal(nodes, graph.play_node[plays])
    assert (came <= times).all()
    assert np.bincount(arrivals, chances).max(initial=0) <= 1 + 1e-12  # (19a)
    rebuilt = np.zeros_like(flows)
    np.add.at(rebuilt, (plays, times), arriving[nodes, came] * chances)
    assert rebuilt == close(flows, 1e-8)  # (19b)


@pytest.mark.parametrize(("longest", "thinning"), [(1, 3), (3, 6)])
def test_a_lone_arm_makes_each_play_a_third_or_a_sixth_as_often(longest, thinning):
    model = sg.make_model("MarkovBandit", **sg.bandits.random_arms(1, 6, longest=longest, seed=4))
    found = sg.solve(model, "lp-priority", episodes=2)
    assert found.details["ratio"] == {3: 4 / 27, 6: 1 / 12}[thinning]
    flows, played = flows_of(model)[1:], sampled_plays(model, found.policy, 20_000)[1:]
    expected = flows.sum(axis=1) / thinning
    assert np.count_nonzero(expected) > 2
    # A play is made 0 to 6 times, so its variance is at most 6 times its mean.
    assert (np.abs(played.sum(axis=1) - expected) <= 4.5 * np.sqrt(6 * expected / 20_000)).all()


@pytest.mark.parametrize(("planned", "arm"), [(2, 0), (3, 1)])
def test_an_arm_yields_only_once_its_time_is_twice_its_depth(planned, arm):
    model = sg.make_model("StochasticKnapsack", jobs=[[(1, 3, 1)], [(1, 1, 1)]], interruption="resume")
    kind = type(sg.solve(model, "lp-priority", episodes=2).policy)
    # Counted from 0, job 0 is to run at times 0, 1 and `planned`, and job 1 at time 1.
    table = [(10, 1, 0, 1), (21, 2, 1, 1), (32, 3, planned, 1), (40, 4, 1, 1)]
    policy = kind(model, *np.transpose(table), thinning=1, filler=None)
    assert sampled_plays(model, policy, 1)[3 + arm, 2] == 1


@fewer
@given(instances(resumable=True))
def test_priority_earns_its_ratio(instance):
    found = sg.solve(sg.make_model(instance[0], **instance[1]), "lp-priority", episodes=2000)
    assert found.value + 4.5 * found.stderr >= found.details["ratio"] * found.upper


@fewer
@given(instances())
def test_filling_never_loses_and_plays_legally(instance):
    model = sg.make_model(instance[0], **instance[1])
    planner = "lp-priority" if model.graph.preemption else "lp-sampling"
    proved, filled = (sg.solve(model, planner, fill=fill, episodes=500) for fill in (False, True))
    assert filled.value >= proved.value - 4.5 * np.hypot(filled.stderr, proved.stderr) - 1e-12
    assert filled.lower <= sg.solve(model).value + 1e-10
    sampled_plays(model, filled.policy, 100)


@pytest.mark.parametrize(
    ("planner", "interruption", "share"), [("lp-sampling", "none", 1 / 2), ("lp-priority", "resume", 1 / 3)]
)
def test_filling_ends_every_job_where_they_all_just_fit(planner, interruption, share):
    jobs = [[(1, 1, 1)], [(1, 2, 4)], [(1, 3, 7)]]
    model = sg.make_model("StochasticKnapsack", jobs=jobs, budget=6, interruption=interruption)
    proved, filled = (sg.solve(model, planner, fill=fill) for fill in (False, True))
    assert proved.value <= 12 * share + 4.5 * proved.stderr + 1e-9
    assert filled.value == sg.evaluate(model, filled, episodes=200, seed=0).value == close(12)


@pytest.mark.parametrize(
    ("planner", "interruption", "ratio"),
    [
        ("lp-sampling", "none", 1 / 2),
        ("lp-sampling", "cancel", 1 / 2),
        ("lp-priority", "none", 1 / 12),
        ("lp-priority", "resume", 4 / 27),
    ],
)
def test_the_tight_example(planner, interruption, ratio):
    model = sg.make_model("StochasticKnapsack", **sg.bandits.tight_jobs(20), interruption=interruption)
    found = sg.solve(model, planner)
    assert found.upper == close(2 - 1 / 20)
    score = sg.evaluate(model, found, seed=0)
    assert not score.exact
    assert abs(score.value - found.value) <= 4.5 * np.hypot(score.stderr, found.stderr)
    assert ratio * found.upper - 1e-9 <= found.value <= 1


@pytest.mark.parametrize("fill", [False, True])
@pytest.mark.parametrize(("planner", "preemption"), [("lp-sampling", False), ("lp-priority", True)])
def test_a_saved_policy_carries_its_memory_through_predict(planner, preemption, fill, tmp_path):
    env = gym.make("solvedgym/MarkovBandit-v0", preemption=preemption)
    sg.save(sg.solve(env, planner, fill=fill), tmp_path / "solution.sgz")
    found, returns = sg.load(tmp_path / "solution.sgz"), np.zeros(150)
    found.policy.seed(0)
    for episode in range(len(returns)):
        observation, state, ended = env.reset(seed=episode)[0], None, False
        while not ended:
            action, state = found.policy.predict(observation, state)
            assert state is not None
            observation, reward, ended, *_ = env.step(action)
            returns[episode] += reward
    spread = np.hypot(returns.std() / np.sqrt(len(returns)), found.stderr)
    assert abs(returns.mean() - found.value) <= 4.5 * spread


def test_each_names_the_other_where_it_does_not_apply():
    with pytest.raises(sg.InvalidModel, match="Use 'lp-priority'"):
        sg.solve(sg.make_model("BernoulliBandit"), "lp-sampling")
    with pytest.raises(sg.InvalidModel, match="Use 'lp-sampling'"):
        sg.solve(sg.make_model("BernoulliBandit", preemption=False), "lp-priority")
