"""One huge reward must not blur the small ones, whether it is paid rarely or never."""

import itertools
from fractions import Fraction
from unittest import mock

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import solvedgym as sg
from solvedgym.core.clock import Clock
from solvedgym.planners.bandits import sparse_lp
from solvedgym.planners.bandits.relaxation import Relaxation
from tests.planners.bandits.brute import best_markov, close, relaxed

fewer = settings(max_examples=settings().max_examples // 4)
prizes = st.sampled_from([1e9, 1e18, 1e30, 1e200])

NEVER_PAID = {
    "too long": lambda prize, budget: [(0, 0, 1, 1, prize, budget + 1)],
    "too deep": lambda prize, budget: [(0, 0, 1, 1, 0, budget), (1, 0, 1, 1, prize)],
    "too late": lambda prize, budget: [(0, 0, 1, 1, 0, budget - 1), (1, 0, 1, 2, [0, prize], 2)],
    "no chance": lambda prize, budget: [(0, 0, 1, 1, 0), (0, 0, 0, 1, prize)],
}


def solutions(arms, budget, preemption):
    model = sg.make_model("MarkovBandit", arms=arms, budget=budget, preemption=preemption)
    planners = (
        "exact",
        "index",
        "gittins",
        "greedy",
        "flat-price",
        "lp-priority" if preemption else "lp-sampling",
    )
    return model, {planner: sg.solve(model, planner) for planner in planners}


@pytest.mark.parametrize("why", NEVER_PAID)
@fewer
@given(st.integers(0, 2**32), st.integers(2, 6), st.booleans(), prizes)
def test_a_prize_that_is_never_paid_changes_no_answer(why, seed, budget, preemption, prize):
    plain = sg.bandits.random_arms(2, budget, nodes=2, seed=seed)["arms"]
    optimum, bound = best_markov(plain, budget, preemption), relaxed(plain, budget, preemption)
    model, found = solutions([*plain, NEVER_PAID[why](prize, budget)], budget, preemption)
    assert found.pop("exact").value == close(optimum)
    rough = found.pop("flat-price")
    assert rough.lower <= optimum <= rough.upper <= 100 * budget
    for each in found.values():
        assert each.lower - 1e-12 <= optimum <= each.upper == pytest.approx(bound, rel=1e-7)
    score = sg.evaluate(model, sg.solve(model, "greedy"))
    assert score.value + score.regret == close(optimum)


@fewer
@given(st.integers(0, 2**32), st.integers(2, 6), st.booleans(), prizes, st.integers(1, 3))
def test_a_rare_prize_counts_for_its_expectation(seed, budget, preemption, prize, worth):
    lottery = [(0, 0, worth / prize, 1, 0), (0, 0, 1 - worth / prize, 2, 0), (1, 0, 1, 2, prize)]
    arms = [*sg.bandits.random_arms(2, budget, nodes=2, seed=seed)["arms"], lottery]
    optimum, (model, found) = best_markov(arms, budget, preemption), solutions(arms, budget, preemption)
    assert found["exact"].value == close(optimum)
    for each in found.values():
        assert each.lower <= optimum * (1 + 1e-12)
        assert optimum <= each.upper * (1 + 1e-12)
    for planner in ("index", "gittins", "greedy"):
        assert found[planner].value == close(sg.evaluate(model, found[planner]).value)


def exact_index(chances, rewards, discount, start):
    """The best ratio over all sets of nodes on which to go on, in exact arithmetic."""

    def total(pay, kept):
        rows = [
            [(a == b) - discount * Fraction(chances[a][b]) for b in kept] + [Fraction(pay[a])] for a in kept
        ]
        for at in range(len(kept)):
            pivot = [cell / rows[at][at] for cell in rows[at]]
            rows = [[cell - row[at] * other for cell, other in zip(row, pivot, strict=True)] for row in rows]
            rows[at] = pivot
        return rows[0][-1]

    others = [node for node in range(len(rewards)) if node != start]
    sets = [(start, *some) for size in range(len(rewards)) for some in itertools.combinations(others, size)]
    return max(total(rewards, kept) / total([1] * len(rewards), kept) for kept in sets)


@fewer
@given(st.integers(0, 2**32), prizes, st.sampled_from([-1, 1]), st.sampled_from([0.9, 0.999999]))
def test_gittins_indices_beside_a_huge_reward(seed, prize, sign, discount):
    rng = np.random.default_rng(seed)
    chances, rewards = rng.dirichlet(np.ones(4), 4), rng.random(4)
    rewards[0] = sign * prize
    if sign > 0:  # no other node leads to the prize, whereas a penalty can be declined
        chances[1:, 0] = 0
    expected = [float(exact_index(chances, rewards, Fraction(discount), node)) for node in range(4)]
    assert sg.bandits.gittins_indices(chances, rewards, discount) == pytest.approx(expected, rel=1e-8)


@pytest.mark.parametrize("prize", [1e9, 1e30])
def test_the_whole_program_settles_a_long_budget_beside_a_prize_that_comes_too_late(prize):
    plain = sg.bandits.three_projects()["arms"]
    late = [(0, 0, 1, 1, 0, 60), (1, 0, 1, 1, prize)]
    graph = sg.make_model("MarkovBandit", arms=[*plain, late], budget=60).graph
    with mock.patch.object(sparse_lp, "work", return_value=0.0):
        clock = Clock()
        relaxation = Relaxation(graph, clock)
    assert len(clock.history) == 1  # one round of pricing
    assert relaxation.upper == pytest.approx(relaxed(plain, 60, True), rel=1e-7)
    assert relaxation.attained == pytest.approx(relaxation.upper, rel=1e-7)
