"""Scores at discounts so near 1 that a float barely holds the difference."""

from fractions import Fraction

import pettingzoo
import pytest

import solvedgym as sg


def following(ending):
    """Table 1's sequence: 8 a round, less 4 in the first and 3 in the second."""
    return float(8 / ending - 4 - 3 * (1 - ending))


@pytest.mark.parametrize("digits", [3, 6, 12, 30])
def test_one_agents_score_keeps_its_digits(digits):
    ending = Fraction(1, 10**digits)
    model = sg.make_model("RestartGame-v0", discount=1 - ending)
    for policy in (sg.solve(model), lambda observation: observation[:3].argmax()):
        score = sg.evaluate(model, policy)
        assert score.exact
        assert score.value == pytest.approx(following(ending), rel=1e-12)
    assert sg.evaluate(model, lambda _: 0).value == pytest.approx(
        float((15 - 11 * ending) / (2 - ending) / ending), rel=1e-12
    )


@pytest.mark.parametrize("digits", [3, 6, 9])
def test_the_populations_score_keeps_its_digits(digits):
    ending = Fraction(1, 10**digits)
    env = pettingzoo.make("parallel", "solvedgym/RestartGame-v0", discount=1 - ending)
    score = sg.evaluate(env, sg.solve(env))
    assert score.value == pytest.approx(following(ending), rel=1e-12)
    assert abs(score.regret) <= 1e-12 * score.value


@pytest.mark.parametrize("digits", [12, 30])
def test_a_population_too_patient_for_floats_is_refused(digits):
    env = pettingzoo.make("parallel", "solvedgym/RestartGame-v0", discount=1 - Fraction(1, 10**digits))
    with pytest.raises(sg.InvalidModel, match="Lower the discount"):
        sg.evaluate(env, "random")
