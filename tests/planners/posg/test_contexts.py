"""Trees of contexts, against plain tuples."""

import numpy as np
import pytest

from solvedgym.planners.posg.contexts import Contexts
from solvedgym.planners.posg.delay_bound import DelaySweep
from solvedgym.planners.posg.replies import reply_to
from solvedgym.planners.posg.reply_pomdp import ReplyPOMDP
from solvedgym.planners.posg.windows import SymbolClasses, Windows
from tests.planners.posg.test_bounded_reply import random_model, random_window_policy


def random_contexts(classes, added, rng, longest=6, tree=None):
    tree = tree or Contexts.single(classes)
    known = len(tree)
    tree = tree.grown(rng.random(known), rng.random(known), known + 3 * added, longest)
    return tree.pruned(rng.random(len(tree)), known, known + added)


def spelled(tree):
    """Each node's classes, the newest first."""
    contexts = [()]
    for parent, oldest in zip(tree.parents[1:], tree.oldest[1:], strict=True):
        contexts.append((*contexts[parent], int(oldest)))
    return contexts


def longest_of(history, contexts):
    return max((each for each in contexts if history[: len(each)] == each), key=len)


@pytest.mark.parametrize("seed", range(6))
def test_a_grown_tree_holds_every_part_and_follows_histories(seed):
    rng, classes = np.random.default_rng(seed), 1 + seed % 4
    smaller = random_contexts(classes, 8, rng)
    tree = random_contexts(classes, 25, rng, tree=smaller)
    contexts = spelled(tree)
    assert len(set(contexts)) == len(contexts)
    assert contexts[: len(smaller)] == spelled(smaller)
    assert [contexts[node] for node in tree.rests] == [each[1:] for each in contexts]
    assert [contexts[node] for node in tree.depth_first] == sorted(contexts)
    assert tree.depth == max(map(len, contexts)) <= 6
    within = [longest_of(each, spelled(smaller)) for each in contexts]
    assert [contexts[node] for node in tree.within(len(smaller))] == within
    node, history, following = 0, (), tree.following()
    for new in rng.integers(classes, size=200).tolist():
        node, history = following[node, new], (new, *history)
        assert contexts[node] == longest_of(history, contexts)


def test_it_grows_where_chance_times_worth_is_highest():
    grown = Contexts.single(2).grown(np.array([1, 0.9, 0.1]), np.ones(3), 6, 9)
    assert spelled(grown)[3:] == [(0, 0), (0, 0, 0), (0, 0, 0, 0)]
    grown = Contexts.single(2).grown(np.array([1, 0.9, 0.1]), np.array([1, 1, 100]), 4, 9)
    assert spelled(grown)[3:] == [(1, 0)]


@pytest.mark.parametrize("seed", range(3))
def test_finer_windows_can_play_the_same_policy(seed):
    model, rng = random_model(seed, 9), np.random.default_rng(seed)
    classes = SymbolClasses.of(model, 0)
    coarse = Windows(classes, random_contexts(len(classes), 10, rng))
    fine = Windows(classes, random_contexts(len(classes), 40, rng, tree=coarse.tree))
    nodes = coarse.nodes_of(fine)
    assert np.array_equal(nodes[fine.following], coarse.following[nodes])


@pytest.mark.parametrize("seed", range(9))
def test_any_tree_of_contexts_bounds_the_exact_best_response(seed):
    model, rng, player = random_model(seed, 6), np.random.default_rng(seed), seed % 2
    machine = random_window_policy(model, 1 - player, 2, seed)
    pomdp = ReplyPOMDP(model, player, machine)
    smaller = random_contexts(len(pomdp.classes), 20, rng)
    larger = random_contexts(len(pomdp.classes), 100, rng, tree=smaller)
    loose, tight = (DelaySweep(pomdp).bound(tree)[0] for tree in (smaller, larger))
    assert reply_to(model, player, machine).best()[0] - 1e-12 <= tight <= loose + 1e-12
