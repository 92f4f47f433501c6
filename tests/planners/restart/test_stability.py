"""The analysis of any sequence, and the best sequence at a fixed discount."""

import itertools
import math
from decimal import Decimal
from fractions import Fraction

import gymnasium as gym
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import solvedgym as sg
from solvedgym.planners.restart import stability as module
from solvedgym.planners.restart.polynomial import last_positive, value_at
from solvedgym.restart import Deviation, Stability, best_sequence, critical_discount, stability
from tests.planners.restart import brute

GAME = {"payoffs": brute.TABLE_1}
TIED = {"pairs": [(4.5, 6), (5, 6), (6, 8), (7, 9), (8, 10)]}


def with_roots(*roots, sign=1):
    coefficients = np.array([Fraction(sign)])
    for root in roots:
        coefficients = np.convolve(coefficients, [-Fraction(root), Fraction(1)])
    return dict(enumerate(coefficients))


def test_reference_values():
    assert critical_discount(GAME, [0, 1, 2]) == pytest.approx(0.8968053, abs=5e-8)
    assert stability(GAME, [0, 1, 2], 0.9) == Stability(True, Fraction("73.3"), None)
    cheating = Deviation(1, 0, Fraction(320, 9), Fraction(320, 9) - Fraction("33.6"))
    assert stability(GAME, [0, 1, 2], 0.8) == Stability(False, Fraction("33.6"), cheating)
    for sequence in ([0, 2], [1, 2]):
        assert not stability(GAME, sequence, 0.99).stable
        assert critical_discount(GAME, sequence) is None


def test_the_papers_other_sequences():
    assert float(stability(GAME, [(0, 11), 1], 0.9).value) == pytest.approx(43.1, abs=0.05)
    alternating = stability(GAME, [(0, 4)] + [2, 1] * 200, 0.9)
    assert alternating.value == pytest.approx(56.9, abs=0.05)


def test_a_game_lends_its_sequence_and_discount():
    env = gym.make("solvedgym/RestartGame-v0", discount=0.8, sequence=["D", ("C1", 2), "C2"])
    assert stability(env) == stability(GAME, [0, 1, 1, 2], 0.8)
    assert stability(env, discount=0.9) == stability({**GAME, "sequence": [0, 1, 1, 2], "discount": 0.9})
    assert critical_discount(gym.make("solvedgym/Hazing-v0")) == critical_discount(GAME, [0, 1, 2])
    for game, message in [
        (GAME, "no discount"),
        (brute.TABLE_1, "what its numbers are"),
        ({"pair": 1}, "pairs"),
    ]:
        with pytest.raises(sg.InvalidModel, match=message):
            stability(game)


@given(brute.sequences(), brute.discounts, st.sampled_from([1000, -1]))
def test_stability_equals_the_definition(case, discount, fraction_bits):
    (pairs, runs), actions = case, brute.unrolled(case[1])
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(module, "_FRACTION_BITS", fraction_bits)
        found = stability({"pairs": pairs}, runs, discount)
    same = (lambda value: value) if fraction_bits > 0 else (lambda value: pytest.approx(value, rel=1e-14))
    deviating = brute.deviation_values(pairs, actions, discount)
    assert found.stable == brute.is_stable(pairs, actions, discount) == (found.deviation is None)
    assert found.value == same(brute.values_from(pairs, actions, discount)[0])
    if found.deviation is not None:
        assert found.deviation.value == same(max(deviating))
        assert deviating[found.deviation.round] == max(deviating)


def test_many_runs_are_quick_or_refused():
    assert stability({"pairs": [(4, 4), (4, 4)]}, [0, 1] * 1000, 0.9) == Stability(True, 40, None)
    with pytest.raises(sg.TooLarge, match="fewer runs"):
        critical_discount(GAME, [0, 1] * 1000)


def test_a_gain_far_below_any_float_is_still_a_gain():
    # Deviating in the first round pays what following does, so only the end of the sequence tells.
    game = {"pairs": [(4, 4), (5, 0), (3, 0)]}
    assert stability(game, [(0, 10**9), 1], 0.5) == Stability(True, 8.0, None)
    assert not stability(game, [(0, 10**9), 2], 0.5).stable
    assert not stability(game, [(0, 10**30), 2], 0.5).stable


@given(brute.sequences())
def test_the_critical_discount_divides_stable_from_unstable(case):
    (pairs, runs), actions = case, brute.unrolled(case[1])
    least = critical_discount({"pairs": pairs}, runs)
    if least is None:
        assert not brute.is_stable(pairs, actions, 1 - Fraction(1, 10**30))
        return
    least = Fraction(str(least))
    above = [least + (1 - least) * Fraction(step, 40) for step in range(least == 0, 40)]
    assert all(brute.is_stable(pairs, actions, each) for each in [*above, 1 - Fraction(1, 10**30)])
    assert least == 0 or not brute.is_stable(pairs, actions, least - Fraction(1, 10**15))


@given(brute.games())
def test_the_least_hazing_is_stable_for_patient_players(pairs):
    if brute.least_hazing(pairs) is not None:
        actions = brute.unrolled(sg.solve(sg.make_model("Hazing-v0", pairs=pairs)).details["sequence"])
        least = Fraction(str(critical_discount({"pairs": pairs})))
        assert least == 0 or brute.is_stable(pairs, actions, least)
        assert least == 0 or not brute.is_stable(pairs, actions, least - Fraction(1, 10**15))


def test_stability_can_come_and_go():
    game, sequence = {"pairs": [(4, 3), (-4, -100), (10, -100)]}, [0, 1, 2]
    # The first round gains 14 b^2 - 8 b + 1 by following, which is negative between its roots.
    assert [stability(game, sequence, each).stable for each in (0.1, 0.3, 0.5)] == [True, False, True]
    assert critical_discount(game, sequence) == pytest.approx((4 + math.sqrt(2)) / 14, rel=1e-15)


def test_a_round_critical_discount_is_given_exactly():
    assert critical_discount({"pairs": [(0, 0), (4, 7)]}, [0, 1]) == 0.75
    assert critical_discount({"pairs": [(0, 0), (10, 19)]}, [0, 1]) == 0.9
    assert critical_discount({"pairs": [(0, 0), (4, 4)]}, [1]) == 0


@pytest.mark.parametrize("rounds", [10**3, 10**9])
def test_the_critical_discount_of_a_long_sequence(rounds):
    game, sequence = {"pairs": [(0, -1), (1, rounds)]}, [(0, rounds), 1]
    least = Fraction(str(critical_discount(game)))
    # The goal is stable once b + ... + b^n reaches n - 1, and the sum falls by n (n + 1) / 2 a unit of b.
    assert float((1 - least) * rounds * (rounds + 1) / 2) == pytest.approx(1, rel=2 / rounds)
    assert stability(game, sequence, least).stable
    assert not stability(game, sequence, least - (1 - least) / 10**9).stable


@given(
    st.lists(st.tuples(st.fractions(0, 1, max_denominator=50), st.integers(1, 3)), max_size=3), st.booleans()
)
def test_the_last_positive_point_with_repeated_roots(roots, negated):
    polynomial = with_roots(*(root for root, times in roots for _ in range(times)), sign=-1 if negated else 1)
    marks = sorted({0, 1, *(root for root, _ in roots)})
    positive = [
        high for low, high in itertools.pairwise(marks) if value_at(polynomial, Fraction(low + high, 2)) > 0
    ]
    assert 0 <= Fraction(last_positive(polynomial, Decimal(0))) - max(positive, default=0) < 1e-15


@pytest.mark.parametrize("times", [5, 9])
def test_a_root_so_flat_that_rounding_hides_its_sign(times):
    assert 0 <= last_positive(with_roots(*["1/2"] * times, sign=-1), Decimal(0)) - Decimal("0.5") < 1e-20


def test_a_narrow_positive_stretch_is_found():
    polynomial = with_roots("1/5", "7/10", Fraction(7, 10) + Fraction(1, 10**15), sign=-1)
    assert float(last_positive(polynomial, Decimal(0))) == pytest.approx(0.7)


@given(
    st.dictionaries(st.integers(0, 300), st.fractions(-9, 9, max_denominator=3), max_size=5), brute.discounts
)
def test_sparse_values_have_the_true_sign(polynomial, point):
    def exact():
        return sum(weight * point**exponent for exponent, weight in polynomial.items())

    assert abs(Fraction(value_at(polynomial, point)) - exact()) <= abs(exact()) / 10**20
    polynomial[0] = polynomial.get(0, 0) - exact()
    assert value_at({exponent: Fraction(weight) for exponent, weight in polynomial.items()}, point) == 0


def test_the_best_sequence_of_the_papers_example():
    best = best_sequence(TIED, 0.5)
    assert best.value == best.upper == 12
    both = [((1, 1), (2, 1), (4, 1)), ((0, 1), (3, 1), (4, 1))]
    assert best.sequence in both
    assert [stability(TIED, sequence, 0.5) for sequence in both] == [Stability(True, 12, None)] * 2


@given(brute.games(3, temptation=6), st.fractions(Fraction(1, 5), Fraction(4, 5), max_denominator=10))
def test_no_short_sequence_beats_the_best(pairs, discount):
    every = map(list, itertools.product(range(len(pairs)), repeat=5))
    stable = [
        brute.values_from(pairs, each, discount)[0]
        for each in every
        if brute.is_stable(pairs, each, discount)
    ]
    try:
        best = best_sequence({"pairs": pairs}, discount)
    except sg.InvalidModel:
        assert not stable
        return
    actions = brute.unrolled(best.sequence)
    assert brute.is_stable(pairs, actions, discount)
    assert best.value == best.upper == brute.values_from(pairs, actions, discount)[0]
    assert all(value <= best.value for value in stable)


def test_impatient_players_settle_for_less_and_patient_ones_for_the_least_hazing():
    assert best_sequence(GAME, 0.5).sequence == ((0, 1),)
    assert best_sequence(GAME, 0.999).sequence == ((0, 1), (1, 1), (2, 1))


def test_a_long_search_is_refused_or_bounded(monkeypatch):
    game = {"pairs": [(0, -1), (1, 0), (2, 1), (3, 2), (7, 200)]}
    monkeypatch.setattr(sg.limits, "states", 10**4)
    with pytest.raises(sg.TooLarge, match="time_limit"):
        best_sequence(game, 0.999)
    found = best_sequence(game, 0.999, time_limit=0.3)
    assert found.value < found.upper
    assert stability(game, found.sequence, 0.999) == Stability(True, found.value, None)
