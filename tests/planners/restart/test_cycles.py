"""Sequences whose tail is a cycle of actions."""

from fractions import Fraction

import pytest
from hypothesis import given
from hypothesis import strategies as st

import solvedgym as sg
from solvedgym.planners.restart import stability as module
from solvedgym.restart import Stability, critical_discount, stability
from tests.planners.restart import brute

GAME = {"payoffs": brute.TABLE_1}


def by_definition(pairs, opening, cycle, discount):
    """The value, and what deviating in each round of every partnership earns, over three passes."""
    opening, cycle = brute.unrolled(opening), brute.unrolled(cycle)

    def earned(actions):
        return sum(discount**k * pairs[action][0] for k, action in enumerate(actions))

    value = earned(opening) + discount ** len(opening) * earned(cycle) / (1 - discount ** len(cycle))
    actions = opening + 3 * cycle
    deviating, before = [], 0
    for k, action in enumerate(actions):
        deviating.append((before + discount**k * pairs[action][1]) / (1 - discount ** (k + 1)))
        before += discount**k * pairs[action][0]
    return value, deviating


def is_stable(*case):
    value, deviating = by_definition(*case)
    return max(deviating) <= value


@st.composite
def cycles(draw):
    """Deviation payoffs lie near the common ones, so that many sequences are stable."""
    pairs = draw(st.lists(st.tuples(st.integers(-2, 8), st.integers(-4, 2)), min_size=2, max_size=4))
    runs = st.tuples(st.integers(0, len(pairs) - 1), st.integers(1, 3))
    opening, cycle = draw(st.lists(runs, max_size=2)), draw(st.lists(runs, min_size=1, max_size=3))
    return [(payoff, payoff + lure) for payoff, lure in pairs], opening, cycle


def test_the_papers_alternating_sequence():
    found = stability(GAME, [(0, 4)], 0.9, cycle=[2, 1])
    assert found == Stability(True, Fraction("13.756") + Fraction("0.6561") * Fraction(1250, 19), None)
    assert round(float(found.value), 1) == 56.9
    assert stability(GAME, [(0, 3)], 0.9, cycle=[2, 1]).deviation.round == 3
    assert stability(GAME, [0, 1], 0.8, cycle=[(2, 5), 2]) == stability(GAME, [0, 1, 2], 0.8)


@given(cycles(), brute.discounts, st.sampled_from([1000, -1]))
def test_stability_equals_the_definition(case, discount, fraction_bits):
    pairs, opening, cycle = case
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(module, "_FRACTION_BITS", fraction_bits)
        found = stability({"pairs": pairs}, opening, discount, cycle=cycle)
    same = (lambda value: value) if fraction_bits > 0 else (lambda value: pytest.approx(value, rel=1e-14))
    value, deviating = by_definition(*case, discount)
    assert (found.stable, found.value) == (max(deviating) <= value, same(value))
    if not found.stable:
        assert found.deviation.value == same(max(deviating))
        assert deviating[found.deviation.round] == max(deviating)


@given(cycles())
def test_the_critical_discount_divides_stable_from_unstable(case):
    least, patient = critical_discount({"pairs": case[0]}, case[1], cycle=case[2]), 1 - Fraction(1, 10**12)
    assert is_stable(*case, patient) == (least is not None)
    if least is not None:
        least = Fraction(str(least))
        assert all(is_stable(*case, least + (1 - least) * Fraction(step, 5)) for step in range(least == 0, 5))
        assert least == 0 or not is_stable(*case, least - Fraction(1, 10**15))


def test_a_gain_too_small_for_decimals_has_its_exact_sign_and_size():
    # Deviating in the first round pays what following does, so only the end of the cycle tells.
    pairs = [(4, 4), (5, 0), (3, 0)]
    assert stability({"pairs": pairs}, discount=0.5, cycle=[(0, 10**9), 1]) == Stability(True, 8.0, None)
    assert not stability({"pairs": pairs}, discount=0.5, cycle=[(0, 10**9), 2]).stable
    pairs = [(0, Fraction(1) + Fraction(1, 10**40)), (3, -9)]
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(module, "_FRACTION_BITS", -1)
        found = stability({"pairs": pairs}, discount=0.5, cycle=[0, 1])
    assert found.deviation.gain == pytest.approx(2e-40, rel=1e-12, abs=0)


@pytest.mark.parametrize(
    ("cycle", "message"),
    [([], "cycle is empty"), ([0, 3], r"cycle\[1\] must be an action"), (2, "cycle must be")],
)
def test_a_bad_cycle_is_refused(cycle, message):
    with pytest.raises(sg.InvalidModel, match=message):
        stability(GAME, [0], 0.9, cycle=cycle)
