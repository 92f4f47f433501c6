"""Fair shares and mixes, against the paper and two other methods."""

import itertools
import math
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given

import solvedgym as sg
from solvedgym.solvers.leximin import floating
from solvedgym.solvers.leximin import solve as leximin
from solvedgym.solvers.leximin.vertex import proved_vertex
from solvedgym.solvers.linear import NotSolved
from tests.planners.fairness import brute


def test_reference_values():
    first, second, third = (
        sg.fairness.leximin(instance()["rewards"])
        for instance in (sg.fairness.teaching, sg.fairness.greedy_trap, sg.fairness.irrational)
    )
    assert (first.shares, first.mix, first.period) == ((5, 5), (Fraction(1, 2), Fraction(1, 2), 0), 2)
    assert (second.shares, second.period) == ((240, 240, 240), 15)
    assert second.mix == (Fraction(4, 15), Fraction(6, 15), Fraction(5, 15))
    share = math.sqrt(2) / (1 + math.sqrt(2))
    assert third.shares == pytest.approx((share, share), rel=1e-15)
    assert third.mix == pytest.approx((share, 1 - share), rel=1e-15)


@given(brute.tables())
def test_equals_the_best_vertex_exactly(rewards):
    fair = sg.fairness.leximin(rewards)
    assert fair.shares == brute.leximin_by_vertices(rewards)
    assert tuple(np.dot(fair.mix, brute.exactly(rewards))) == fair.shares
    assert sum(fair.mix) == 1
    assert min(fair.mix) >= 0
    assert len(fair.used) <= len(fair.shares)
    assert fair.period == math.lcm(*(part.denominator for part in fair.mix))


@pytest.mark.parametrize("seed", range(16))
def test_both_arithmetics_equal_ordered_sums_at_every_scale(seed):
    rng = np.random.default_rng(seed)
    # Richer columns and repeated ones make for many rounds.
    cells = rng.integers(-2, 3, size=(rng.integers(5, 60), 7)) + rng.integers(3, size=7)
    cells = cells[rng.integers(len(cells), size=len(cells))][:, rng.integers(7, size=7)]
    expected, scale = brute.leximin_by_ordered_sums(cells), Fraction(10) ** (seed - 6)
    fair = sg.fairness.leximin(cells.astype(object) * scale)
    assert fair.exact
    assert [share / scale for share in fair.shares] == pytest.approx(expected, abs=1e-6)
    mix, candidates, *_ = floating.floating_mix(cells * float(scale))
    assert mix @ cells == pytest.approx([float(share / scale) for share in fair.shares], abs=1e-11)
    assert np.count_nonzero(mix) <= 7
    assert set(fair.used) <= set(candidates)


@given(brute.tables(actions=30, people=10, scaled=False))
def test_floating_point_equals_exact_arithmetic(rewards):
    mix = floating.floating_mix(np.array(rewards)).mix
    assert mix @ rewards == pytest.approx(sg.fairness.leximin(rewards).shares, abs=1e-10)


@given(brute.tables(scaled=False))
def test_a_wrong_vertex_is_never_proved(rewards):
    cells = np.array(rewards, dtype=int).astype(object)
    for size in range(1, min(cells.shape) + 1):
        for used, poorest in itertools.product(
            *(itertools.combinations(range(n), size) for n in cells.shape)
        ):
            if found := proved_vertex(cells, np.array(used), np.array(poorest), 1e9):
                assert np.dot(list(found[0].values()), cells[list(found[0])]).tolist() == list(
                    brute.leximin_by_vertices(rewards)
                )


@pytest.mark.parametrize("rewards", [1 - np.eye(16), sg.fairness.random_table(50, 20)["rewards"]])
def test_the_quick_proof_agrees_with_the_simplex_method(monkeypatch, rewards):
    with monkeypatch.context() as patch:
        patch.setattr(leximin, "exact_mix", None)
        quick = sg.fairness.leximin(rewards)
    monkeypatch.setattr(leximin, "proved_vertex", lambda *_: None)
    assert quick.exact
    assert quick.mix == sg.fairness.leximin(rewards).mix


def test_a_tiny_gain_for_the_poorest_outweighs_any_loss_above():
    assert sg.fairness.leximin([[1, 10**9], [1 + Fraction(1, 10**30), 2]]).shares[1] == 2
    assert sg.fairness.leximin([[2**60, 2**62], [2**60 + 1, 2**61]]).mix == (0, 1)
    assert sg.fairness.leximin([[1e-300, 0], [0, 1e300]]).mix[1] == Fraction(1, 10**600 + 1)


@pytest.mark.parametrize("seed", range(6))
def test_long_floats_are_trusted_only_far_from_ties(seed):
    rng = np.random.default_rng(seed)
    rewards = rng.random((30, 8))
    fair = sg.fairness.leximin(rewards)
    proved = sg.fairness.leximin([[3 * cell / 7 for cell in row] for row in brute.exactly(rewards)])
    assert (fair.exact, proved.exact) == (False, True)
    assert fair.mix == pytest.approx(proved.mix, abs=1e-13)
    # A near twin of a used action, better for the poorest in the last digit and worse for the richest.
    shares = np.array(fair.shares)
    twin = np.where(
        shares < shares.min() + 1e-9, np.nextafter(rewards[fair.used[0]], 2), rewards[fair.used[0]] - 1e-3
    )
    tied = sg.fairness.leximin(np.vstack([rewards, twin]))
    assert tied.exact
    assert tied.mix[-1] > 0


def test_a_table_too_large_to_prove_is_solved_in_floats():
    rewards = np.random.default_rng(0).random((400, 120))
    rewards[:, 0] = 7.1
    fair = sg.fairness.leximin(rewards)
    assert (fair.exact, fair.period, fair.shares[0]) == (False, None, 7.1)
    assert len(fair.used) <= 120
    assert np.dot(fair.mix, rewards) == pytest.approx(fair.shares, rel=1e-14)
    worst_off = brute.linprog(
        np.append(np.zeros(400), -1),
        np.column_stack([-rewards.T, np.ones(120)]),
        np.zeros(120),
        [np.append(np.ones(400), 0)],
        [1],
    )
    assert min(fair.shares) == pytest.approx(-worst_off.fun, abs=1e-9)


def awkward(kind, seed):
    rng = np.random.default_rng(seed)
    cells = rng.integers(-3, 4, size=(24, 9)) + rng.integers(4, size=9)
    rare = rng.random(cells.shape) < 0.04
    return {
        "ties": cells[:, rng.integers(9, size=9)] / 10,
        "thirds": cells.astype(object) * Fraction(1, 3),
        "slices of a pie": rng.dirichlet(np.ones(9), 40),
        "scales": cells * 10.0 ** rng.integers(-6, 10, size=9),
        "outliers": np.where(rare, rng.choice([1e9, -1e9]), cells),
        "penalties": np.where(np.arange(24)[:, None] < 8, cells + rng.random(cells.shape) * 1e-7, -1e12),
        "near ties": cells + (rng.random(cells.shape) < 0.2) * 1e-11,
    }[kind]


@pytest.mark.parametrize(
    "kind", ["ties", "thirds", "slices of a pie", "scales", "outliers", "near ties", "penalties"]
)
def test_shares_in_floats_and_in_long_decimals_are_right(monkeypatch, kind):
    tables = [awkward(kind, seed) for seed in range(20)]
    monkeypatch.setattr(leximin, "FEW_CELLS", 10**6)
    proved = [sg.fairness.leximin(rewards) for rewards in tables]
    monkeypatch.setattr(leximin, "_exactly", lambda *_: None)
    for count in 20, 5:
        for rewards, expected in zip(tables[:count], proved, strict=False):
            fair = sg.fairness.leximin(rewards)
            assert (expected.exact, fair.exact) == (True, False)
            assert fair.shares == pytest.approx(expected.shares, rel=1e-12, abs=1e-14)
        monkeypatch.setattr(leximin, "_in_floats", lambda *_: None)


def test_near_twins_in_a_table_too_large_to_prove():
    rewards = np.random.default_rng(0).random((5000, 21)) + np.eye(21)[0]
    plain = sg.fairness.leximin(rewards)
    twins = sg.fairness.leximin(np.vstack([rewards, np.nextafter(rewards, 2)]))
    assert twins.used.tolist() == (plain.used + 5000).tolist()
    assert twins.shares == pytest.approx(plain.shares, rel=1e-13)


def test_a_near_tie_does_not_pass_for_a_tie_in_a_table_too_large_to_prove():
    rewards = np.zeros((2001, 100))
    rewards[0], rewards[1] = 9, 2
    rewards[:2, 0] = 1
    assert sg.fairness.leximin(rewards).shares == (1, *[9] * 99)
    rewards[1, 0] = 1 + 1e-12
    assert sg.fairness.leximin(rewards).shares == (1 + 1e-12, *[2] * 99)


def test_exact_arithmetic_takes_over_where_floats_fail(monkeypatch):
    def fail(*_):
        raise NotSolved

    rewards = sg.fairness.random_table(30, 10)["rewards"]
    expected = sg.fairness.leximin(rewards).shares
    monkeypatch.setattr(floating, "floating_mix", fail)
    assert sg.fairness.leximin(rewards).shares == expected
    monkeypatch.setattr(leximin, "_MOST_WORK", 10)
    with pytest.raises(sg.InvalidModel, match="too badly scaled"):
        sg.fairness.leximin(rewards)
