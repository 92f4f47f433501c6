"""Each step of point-based value iteration against its definition."""

from collections import defaultdict
from itertools import islice, product

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import sparse
from scipy.optimize import linprog

import solvedgym as sg
from solvedgym.core.clock import Clock
from solvedgym.planners.posg.pbvi import dominance
from solvedgym.planners.posg.pbvi.decisions import Backup
from solvedgym.planners.posg.pbvi.density import density_at_most
from solvedgym.planners.posg.pbvi.dominance import advantage, judge
from solvedgym.planners.posg.pbvi.dynamics import Dynamics
from solvedgym.planners.posg.pbvi.greedy import GreedyProgram
from solvedgym.planners.posg.pbvi.memory import memories
from solvedgym.planners.posg.pbvi.occupancies import advance, seen_by
from solvedgym.planners.posg.pbvi.search import Search
from solvedgym.planners.posg.pbvi.settings import Settings
from solvedgym.planners.posg.replies import guarantee
from tests.planners.posg import brute

fewer = settings(max_examples=settings().max_examples // 4)


def game(name="ZeroSumPOSG", **keywords):
    return sg.make_model(f"solvedgym/{name}-v0", **keywords)


def searched(model, trials, window=None, **options):
    search = Search(model, memories(model, window), Settings(**options), Clock())
    steps = search.run()
    while search.trials < trials:
        next(steps)
    return search


def outcomes(model, state, first, second):
    """Each (next state, player 0's symbol, player 1's symbol, chance), from the model's own arrays."""
    signals = np.broadcast_to(model.observations, (len(model.start), *model.observations.shape[-5:]))
    joint = model.transitions[state, first, second][:, None, None] * signals[state, first, second]
    own, other = (view.symbols.tolist() for view in model.views)
    for later, seen, also_seen in np.argwhere(joint).tolist():
        yield later, own.index([first, seen]), other.index([second, also_seen]), joint[later, seen, also_seen]


@given(brute.games(horizons=(3, 4)), st.sampled_from([None, 0, 1, 3]))
def test_the_occupancy_update_is_bayes_rule(keywords, window):
    model, rng = game(**keywords), np.random.default_rng(0)
    held, occupancy = memories(model, window), model.start[None, None]
    paths = {(state, (), ()): chance for state, chance in enumerate(model.start)}

    def number(player, history):
        at = 0
        for following, symbol in zip(held[player].following, history, strict=False):
            at = following[at, symbol]
        return at

    for stage in range(min(model.horizon - 1, 2)):
        rules = [rng.dirichlet(np.ones(model.actions[p]), held[p].size(stage)) for p in (0, 1)]
        longer = defaultdict(float)
        for ((state, own, other), chance), a, b in product(paths.items(), *map(range, model.actions)):
            played = chance * rules[0][number(0, own), a] * rules[1][number(1, other), b]
            for later, mine, theirs, moved in outcomes(model, state, a, b):
                longer[later, (*own, mine), (*other, theirs)] += played * moved
        paths, occupancy = longer, advance(Dynamics(model, 0), held, stage, occupancy, rules)
        expected = np.zeros_like(occupancy)
        for (state, own, other), chance in paths.items():
            expected[number(0, own), number(1, other), state] += chance
        assert occupancy == pytest.approx(expected, abs=1e-12)
        assert occupancy.sum() == pytest.approx(1)


def test_a_window_holds_exactly_the_latest_symbols():
    memory = memories(game("MABC", horizon=6), 2)[0]
    numbers = defaultdict(set)
    for history in product(range(4), repeat=5):
        at = 0
        for following, symbol in zip(memory.following, history, strict=True):
            at = following[at, symbol]
        numbers[at].add(history[-2:])
    assert [len(ends) for ends in numbers.values()] == [1] * 16


def whole_program(model, stage, occupancy, announce):
    """Figure 3 with every row and column, for player 0."""
    later, (own, other, states) = stage.later, occupancy.shape
    count, symbols = len(later.collections), model.views[1].action_of
    chances = np.arange(own * model.actions[0] * count).reshape(own, -1, count)
    betas = chances.size + np.arange(count * other * len(symbols)).reshape(count, other, -1)
    values = betas.max() + 1 + np.arange(other)
    moves = np.zeros((other, model.actions[1], values[-1] + 1))
    cuts = np.zeros((*betas.shape, len(later.replies), values[-1] + 1))
    for o, p, x, a, b in product(range(own), range(other), range(states), *map(range, model.actions)):
        moves[p, b, chances[o, a]] -= occupancy[o, p, x] * stage.dynamics.rewards[x, a, b]
        for (y, mine, theirs, moved), v in product(outcomes(model, x, a, b), range(count)):
            vectors = later.vectors[later.collections[v, stage.following[o, mine]], :, y]
            weight = model.discount * occupancy[o, p, x] * moved
            cuts[v if announce else 0, p, theirs, :, chances[o, a, v]] -= weight * vectors
    for (v, p, theirs), beta in np.ndenumerate(betas):
        cuts[v, p, theirs, :, beta] = 1
        moves[p, symbols[theirs], beta] = -1
        moves[p, :, values[p]] = 1
    rows = np.concatenate([each.reshape(-1, values[-1] + 1) for each in (moves, cuts)])
    sums = np.stack([np.isin(np.arange(rows.shape[1]), each) for each in chances])
    bounds = [(0, None)] * chances.size + [(None, None)] * (betas.size + other)
    costs = -np.isin(np.arange(rows.shape[1]), values).astype(float)
    return -linprog(costs, rows, np.zeros(len(rows)), sums, np.ones(own), bounds).fun


@fewer
@given(brute.games(horizons=(3, 4)), st.booleans())
def test_the_lazy_program_has_the_value_of_the_whole_one(keywords, announce):
    model = game(**keywords)
    search = searched(model, 3, variant="plain")
    stage, shape = search.stages[0][1], search.points[1].held[0].shape
    occupancy = np.random.default_rng(0).dirichlet(np.ones(np.prod(shape))).reshape(shape)
    backup = Backup(stage, occupancy, announce)
    found = GreedyProgram(backup, None, 1e-10, 100).solve(Clock())
    assert found.value == pytest.approx(whole_program(model, stage, occupancy, announce), abs=1e-6)
    number = backup.update(found.decision)
    earned = stage.values(occupancy)[0][number]
    assert earned >= found.value - 1e-7  # an opponent who is not told the collection does no better
    assert announce or earned == pytest.approx(found.value, abs=1e-7)


def test_with_announce_the_estimate_is_the_value_of_the_program_as_printed():
    model = game("CompetitiveTiger")
    first = searched(model, 4, announce=True).stages[0][0]
    hidden, told = (
        first.dynamics.restored(whole_program(model, first, model.start[None, None], each))
        for each in (False, True)
    )
    assert told < hidden - 1e-3
    reviews = sg.solve(model, "pbvi", gap=0.01, announce=True).details["reviews"].rows
    estimate = next(row[3] for row in reviews if row[0] == 4)
    assert estimate == pytest.approx(told, abs=2e-4)


@pytest.mark.parametrize("name", ["MABC", "CompetitiveTiger"])
def test_a_round_ends_with_every_point_backed_up(name):
    """A trial backs up only its own points, so without Algorithm 1's sweep the earlier ones go stale."""
    model = game(name)
    search = Search(model, memories(model, None), Settings(variant="plain"), Clock())
    steps, shortfalls = filter(None, search.run()), []
    for count in (4, 1):  # the trials, and then the sweep
        list(islice(steps, count))
        stage, points = search.stages[0][1], search.points[1].held
        shortfalls.append(
            max(whole_program(model, stage, each, False) - stage.values(each)[0].max() for each in points)
        )
    assert shortfalls[0] > 0.01
    assert shortfalls[1] < 1e-4


@fewer
@given(brute.games(horizons=(3, 4)), st.sampled_from([None, 1]), st.booleans())
def test_leaving_out_impossible_symbols_changes_no_program(keywords, window, announce):
    model, rng, found = game(**keywords), np.random.default_rng(0), []
    search = searched(model, 2, window, variant="plain")
    stage, point = search.stages[0][1], search.points[1].held[-1]
    occupancy = point * (rng.random(point.shape) < 0.5) + point * (point == point.max())
    rules = [rng.dirichlet(np.ones(model.actions[p]), point.shape[p]) for p in (0, 1)]
    for dense in (True, False):
        stage.dynamics.dense, stage.dynamics.branching = dense, sparse.csr_array(stage.dynamics.branching)
        value = GreedyProgram(Backup(stage, occupancy, announce), None, 1e-10, 100).solve(Clock()).value
        assert value == pytest.approx(whole_program(model, stage, occupancy, announce), abs=1e-6)
        found.append(advance(stage.dynamics, search.memories, 1, occupancy, rules))
    assert found[0] == pytest.approx(found[1], abs=1e-12)


@fewer
@given(brute.games(horizons=(2, 3)), st.sampled_from([None, 1]))
def test_no_play_leads_farther_from_uniform_play_than_the_bound_on_the_density(keywords, window):
    model, rng = game(**keywords), np.random.default_rng(0)
    search, occupancy = searched(model, 1, window), model.start[None, None]
    for stage, points in enumerate(search.points[1:]):
        rules = [np.eye(n)[rng.integers(n, size=occupancy.shape[p])] for p, n in enumerate(model.actions)]
        occupancy = advance(Dynamics(model, 0), search.memories, stage, occupancy, rules)
        assert np.abs(occupancy - points.held[0]).sum() <= density_at_most(model, True) + 1e-12


def held_values(search):
    return [
        [stages[stage].values(seen_by(player, point))[0].max() for point in points.held]
        for player, stages in enumerate(search.stages)
        for stage, points in enumerate(search.points)
    ]


def collections(search):
    return sum(len(stage.collections) for stages in search.stages for stage in stages)


@pytest.mark.parametrize(
    ("name", "horizon", "window"), [("CompetitiveTiger", 4, None), ("MABC", 4, 1), ("Recycling", 4, None)]
)
def test_pruning_changes_no_value_at_a_held_point(name, horizon, window):
    model = game(name, horizon=horizon)
    search = searched(model, 5, window)
    values, held = held_values(search), collections(search)
    list(search.prune())
    assert collections(search) < held
    for after, before in zip(held_values(search), values, strict=True):
        assert after == pytest.approx(before, abs=1e-11)
    # The nodes are numbered anew, and must still make the policy that has this value.
    assert guarantee(model, 0, search.policy(0)) == pytest.approx(
        Dynamics(model, 0).restored(values[0][0]), abs=1e-9
    )


def test_pruned_points_leave_one_for_each_collection():
    search = searched(game("Recycling", horizon=6), 7, variant="prune-points")
    points = sum(len(each.held) for each in search.points)
    list(search.prune())
    assert sum(len(each.held) for each in search.points) < points
    for player, stages in enumerate(search.stages):
        for stage, each in zip(stages, search.points, strict=True):
            values = np.array([stage.values(seen_by(player, point))[0] for point in each.held])
            assert (values >= values.max(axis=1, keepdims=True) - 1e-11).any(axis=0).all()


@pytest.mark.parametrize("exact", [False, True])
def test_only_exact_pruning_changes_no_value_anywhere(exact):
    model, rng = game("AdversarialTiger"), np.random.default_rng(0)
    search = searched(model, 4, exact_pruning=exact)
    stages, held = search.stages[0][1:] + search.stages[1][1:], collections(search)
    # Dropping replies may raise a vector's minimum, so the collections are judged on those held now.
    before = [stage.vectors[stage.collections].copy() for stage in stages]
    list(islice(search.prune(), 2 * model.horizon))
    assert collections(search) < held
    lost = 0
    for stage, vectors in zip(stages, before, strict=True):
        anywhere = rng.dirichlet(np.full(4 * vectors.shape[1], 0.3), 100).reshape(100, -1, 2, 2)
        values = [
            np.einsum("vorx,sopx->svpr", each, anywhere).min(axis=3).sum(axis=2).max(axis=1)
            for each in (vectors, stage.vectors[stage.collections])
        ]
        lost = max(lost, np.abs(values[0] - values[1]).max())
    assert lost < 1e-6 if exact else lost > 0.01
    assert (search.verdicts["dropped"] > 0, search.verdicts["needed"] > 0) == (exact, exact)


def test_exact_pruning_keeps_more_than_the_default_and_less_than_no_pruning():
    found = [
        sg.solve(game("MABC"), "pbvi", gap=0, **options)
        for options in ({}, {"exact_pruning": True}, {"variant": "plain"})
    ]
    assert all(each.value == pytest.approx(0.96844545, abs=1e-8) for each in found)
    default, exact, plain = (sum(each.details["collections"]) for each in found)
    assert default < exact < plain


@pytest.mark.parametrize(
    ("collection", "rivals", "slices", "expected"),
    [
        ([[0.4, 0.4]], [[[1, 0]], [[0, 1]]], 1, -0.1),  # beaten everywhere, though by no one rival
        ([[0.6, 0.6]], [[[1, 0]], [[0, 1]]], 1, 0.1),
        ([[0.3, 0.3]], [[[1, 0], [0, 1]]], 1, 0.3),  # the rival is worth nothing at a corner
        ([[0.4, 0.4]], [[[1, 0], [0.9, 0]], [[0, 1], [0, 0.9]]], 2, -0.05),
        # An opponent who can tell the states apart hurts only the collection with two vectors.
        ([[0.4, 0.4]], [[[1, 0]], [[0, 1]], [[2, 0], [0, 2]]], 2, -0.1),
        ([[0.6, 0.6]], [[[1, 0]], [[0, 1]], [[3, 0], [0, 3]]], 1, 0.6 - 0.75),
        ([[0.6, 0.6]], [[[1, 0]], [[0, 1]], [[3, 0], [0, 3]]], 2, 0.1),
    ],
)
def test_the_dominance_margin(collection, rivals, slices, expected):
    rivals = [np.array(rival, dtype=float) for rival in rivals]
    assert advantage(np.array(collection), rivals, slices, Clock()).bound == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize("slices", [1, 2])
def test_verdicts_agree_with_the_whole_program(slices):
    rng, verdicts = np.random.default_rng(1), set()
    for _ in range(8):
        collection, *rivals = rng.random((5, 2, 3))
        leads = collection.min(axis=0)[:, None] - np.min(rivals, axis=1).T  # at the corners
        verdict = judge(collection, rivals, leads, slices, Clock())
        assert verdict == (
            "needed" if advantage(collection, rivals, slices, Clock()).bound > 1e-6 else "dropped"
        )
        verdicts.add(verdict)
    assert len(verdicts) == 2


def test_a_dominance_test_that_is_cut_short_still_bounds_the_margin(monkeypatch):
    rng = np.random.default_rng(0)
    collection, rivals = rng.random((3, 4)), list(rng.random((3, 4, 4)))
    exact = advantage(collection, rivals, 2, Clock()).bound
    monkeypatch.setattr(dominance, "_NODES", 0)
    assert advantage(collection, rivals, 2, Clock()).bound > exact + 1e-3


def test_a_collection_whose_program_is_too_large_stays(monkeypatch):
    monkeypatch.setattr(dominance, "_PICKS", 0)
    search = searched(game("AdversarialTiger"), 4, exact_pruning=True)
    later = [stage for stages in search.stages for stage in stages[1:]]
    held = [len(stage.collections) for stage in later]
    list(search.prune())
    assert search.verdicts["undecided"] > search.verdicts["dropped"] == 0
    assert [len(stage.collections) for stage in later] == held


def test_vectors_filled_in_a_node_at_a_time_are_the_same(monkeypatch):
    whole = searched(game("MABC"), 2)
    monkeypatch.setattr("solvedgym.planners.posg.pbvi.stages._BLOCK", 1)
    assert searched(game("MABC"), 2).estimates == pytest.approx(whole.estimates, abs=1e-9)
