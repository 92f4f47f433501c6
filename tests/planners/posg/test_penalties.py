"""A huge penalty that nobody pays changes neither the value nor how closely it is found."""

import dataclasses
from fractions import Fraction

import numpy as np
import pytest

import solvedgym as sg
from solvedgym.planners.posg.equilibrium import rounding
from tests.planners.posg import brute


def penalised(seed, size, information="private", kind="action"):
    """A random game, and the same with a way for each player to lose `size`, which neither takes."""
    horizon = 2 if information == "public" else 3
    plain = sg.make_model(
        "ZeroSumPOSG", horizon=horizon, information=information, **sg.posg.random_game(2, seed=seed)
    )
    copies = [0, 1, 0]  # the third action is the first, at a price
    transitions, observations = (
        plain.transitions[:, copies][:, :, copies],
        plain.observations[copies][:, copies],
    )
    rewards, start = plain.rewards[:, copies][:, :, copies], plain.start
    if kind == "action":
        rewards[:, 2] -= size
        rewards[:, :2, 2] += size / 3
    else:  # player 0's third action leads to a trap
        transitions = np.pad(transitions, [(0, 1), (0, 0), (0, 0), (0, 1)])
        transitions[:, 2] = transitions[2] = [0, 0, 1]
        observations, start = observations[:, :, [0, 1, 0]], [*start, 0]
        rewards[:, 2] = -2
        rewards = np.concatenate([rewards, np.full((1, 3, 3), -size)])
    arrays = {"start": start, "transitions": transitions, "observations": observations, "rewards": rewards}
    return plain, sg.make_model("ZeroSumPOSG", horizon=horizon, information=information, **arrays)


@pytest.mark.parametrize(("seed", "size"), [(0, 1e4), (1, 1e9), (2, 1e15), (3, 1e29)])
@pytest.mark.parametrize("kind", ["action", "trap"])
@pytest.mark.parametrize(
    ("planner", "information", "options", "gap"),
    [
        ("auto", "private", {}, 1e-9),
        ("lp", "private", {}, 1e-9),
        ("backward", "public", {}, 1e-9),
        ("backward", "full", {}, 1e-9),
        ("cfr", "private", {}, 1e-4),
        ("cfr", "private", {"gap": 1e-3}, 1e-3),
        ("pbvi", "private", {"gap": 1e-3}, 1e-3),
    ],
)
def test_the_bounds_close_on_the_value_without_the_penalty(
    seed, size, kind, planner, information, options, gap
):
    plain, model = penalised(seed, size, information, kind)
    solution, value = sg.solve(model, planner, **options), brute.game_value(plain)
    assert solution.gap <= gap
    assert solution.lower - 1e-9 <= value <= solution.upper + 1e-9
    assert all(lower - 1e-9 <= value <= upper + 1e-9 for _, lower, upper in solution.history)


@pytest.mark.parametrize("size", [1e9, 1e29])
def test_regret_is_not_hidden(size):
    plain, model = penalised(5, size)
    opponent = sg.solve(model).policies["player_1"]
    score = sg.evaluate(model, lambda observation: 1)
    assert score.value + score.regret == pytest.approx(
        brute.best_response_value(model, 0, opponent), abs=1e-9
    )
    assert score.exploitability == pytest.approx(sg.evaluate(plain, lambda observation: 1).exploitability)
    assert score.exploitability > 0.01


@pytest.mark.parametrize("planner", ["lp", "cfr", "pbvi"])
def test_large_rewards_that_are_paid_are_not_capped(planner):
    model = sg.make_model("MatchingPennies")
    model = dataclasses.replace(model, rewards=model.rewards * 1e6 + np.array([0, 1e-3]))
    solution, value = sg.solve(model, planner), brute.game_value(model)
    assert solution.lower - 1e-6 <= value <= solution.upper + 1e-6
    assert solution.gap < 1e-2 * value


def test_what_counts_as_rounding_does_not_grow_with_the_penalty():
    plain, model = (dataclasses.replace(each, horizon=10**6) for each in penalised(0, 1e20))
    assert rounding(model, 1e5) <= 2 * rounding(plain, 1e5) < 1e-5


def test_penalties_that_cancel_leave_true_bounds():
    """Player 1 can mix -1e11 and 1e12 so that only their rounding is left."""
    game, exact = sg.posg.random_game(3, 3, 2, sparsity=0.5, seed=3), np.vectorize(Fraction, otypes=[object])
    rewards = np.array(game["rewards"])
    rewards[0, 1, 1], rewards[0, 2, 1], rewards[1, 2, 1], rewards[2, 1, 1] = -1e11, -1e14, -1e12, -1e15
    rewards[:, 1, 2] = rewards[1, 0, 2] = 1e12
    model = sg.make_model("ZeroSumPOSG", **game | {"rewards": rewards}, information="full")
    solution, best = sg.solve(model), []
    for player, other in enumerate(reversed(list(solution.policies.values()))):
        values, steps = exact(np.zeros(3)), exact(model.transitions.swapaxes(1, 1 + player))
        for rule in other.choices[::-1]:
            values = ((exact(model.rewards_of(player)) + steps @ values) * exact(rule)[:, None]).sum(2).max(1)
        best.append(float(exact(model.start) @ values))
    assert solution.upper >= best[0] - 1e-11 * max(1, abs(best[0]))
    assert solution.lower <= -best[1] + 1e-11 * max(1, abs(best[1]))


def test_a_penalty_can_be_a_threat():
    """Player 1's second action is poor, but playing it very rarely keeps player 0 off its own second."""
    arrays = {"start": [1], "transitions": np.ones((1, 2, 2, 1)), "observations": np.ones((2, 2, 1, 1, 1))}
    model = sg.make_model("ZeroSumPOSG", horizon=1, rewards=[[[0, 1], [1, -1e15]]], **arrays)
    for planner, options in (("lp", {}), ("cfr", {"gap": 0.01}), ("pbvi", {"gap": 0.01})):
        solution = sg.solve(model, planner, **options)
        assert solution.lower - 1e-12 <= 1e-15 <= solution.upper + 1e-12
        assert solution.gap <= options.get("gap", 1e-4)
