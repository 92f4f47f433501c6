"""A huge penalty that nobody pays changes neither the value nor how closely it is found."""

import dataclasses

import numpy as np
import pytest

import solvedgym as sg
from solvedgym.planners.posg.equilibrium import rounding
from tests.posg import brute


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
