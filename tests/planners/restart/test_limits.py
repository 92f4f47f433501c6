"""Huge penalties that nobody pays, and time that runs out."""

import itertools
from fractions import Fraction

import numpy as np
import pettingzoo
import pytest

import solvedgym as sg
from solvedgym.core import deadline
from solvedgym.planners.restart import totals


def population(**keywords):
    return pettingzoo.make("parallel", "solvedgym/RestartGame-v0", **keywords)


def best_by_enumeration(payoffs, sequence, discount):
    """Follow for ever, or in one round of every partnership play anything and leave."""
    payoffs, earned, found = [[Fraction(str(cell)) for cell in row] for row in payoffs], 0, []
    for round_, called in enumerate(sequence):
        weight = discount**round_
        found += [(earned + weight * row[called]) / (1 - weight * discount) for row in payoffs]
        following = earned + weight * payoffs[called][called] / (1 - discount)
        earned += weight * payoffs[called][called]
    return float(max(*found, following)), float(following)


@pytest.mark.parametrize("discount", ["0.5", "0.9999", "0.99999999"])
@pytest.mark.parametrize("penalty", [1e9, 1e30, 1e200])
def test_a_penalty_hides_no_regret(penalty, discount):
    rng = np.random.default_rng(0)
    games = [([[0.0, 0.7, 0.8], [-penalty, 0.8, 0.9], [0.1, 0.1, 0.1]], [0, 0, 2])]
    for _ in range(8):
        payoffs, sequence = rng.integers(0, 10, (3, 3)) / 10, rng.integers(0, 3, 4).tolist()
        payoffs[tuple(rng.permutation(3)[:2])] = -penalty
        games.append((payoffs.tolist(), sequence))
    for payoffs, sequence in games:
        best, following = best_by_enumeration(payoffs, sequence, Fraction(discount))
        env = population(payoffs=payoffs, sequence=sequence, discount=float(discount))
        solution = sg.solve(env, "convention")
        score = sg.evaluate(env, solution)
        assert (solution.upper, score.value + score.regret) == pytest.approx((best, best), rel=1e-11)
        assert score.value == pytest.approx(following, rel=1e-11)
        alone = sg.make_model("RestartGame", payoffs=payoffs, sequence=sequence, discount=float(discount))
        assert sg.evaluate(alone, sg.solve(alone, "convention")).value == pytest.approx(following, rel=1e-9)


def test_a_huge_prize_in_a_late_round_still_counts():
    env = population(pairs=[(1, 0), (1e40, 0)], sequence=[(0, 120), 1], discount=0.5)
    assert sg.evaluate(env, sg.solve(env, "convention")).value == pytest.approx(2 + 2e40 / 2**120)


def test_a_penalty_does_not_put_a_long_sequence_in_doubt():
    game = {"payoffs": [[4, 11, 14], [0, 5, -1e60], [0, 0, 8]], "sequence": [0, 1] * 1000 + [2]}
    assert sg.restart.stability(game, discount=0.9).deviation.round == 1


@pytest.mark.parametrize(
    ("planner", "options"),
    [("auto", {}), ("dp", {"table": "bits"}), ("dp", {"table": "remainders"}), ("fptas", {}), ("ilp", {})],
)
def test_wherever_the_deadline_falls_the_bounds_are_true(monkeypatch, planner, options):
    pairs = [(9000, 14000), (8103, 8000), (8289, 9500), (8420, 10000), (8671, 12500)]
    model = sg.make_model("Hazing", pairs=pairs)
    least = sg.solve(model, "dp", table="full").value
    monkeypatch.setattr(totals, "_CHUNK", 16)
    for allowed in range(60 if planner in ("auto", "dp") else 2):
        checks = itertools.count()
        with monkeypatch.context() as patch:
            patch.setattr(deadline, "seconds_left", lambda: 99 if next(checks) < allowed else -1)  # noqa: B023
            solution = sg.solve(model, planner, time_limit=99, **options)
        assert solution.lower <= least <= solution.upper
        assert sg.evaluate(model, solution).value == solution.value
        assert all(lower <= solution.value for _, lower, _ in solution.history)


def test_a_sequence_found_in_a_hurry_does_not_become_the_convention(monkeypatch):
    model = sg.make_model("RestartGame")
    with monkeypatch.context() as patch:
        patch.setattr(deadline, "seconds_left", lambda: 0.1)
        with pytest.raises(sg.TooLarge, match="Raise time_limit"):
            sg.solve(model, time_limit=0)
    assert sg.solve(model, time_limit=9).details["sequence"] == ((0, 1), (1, 1), (2, 1)) == model.runs
