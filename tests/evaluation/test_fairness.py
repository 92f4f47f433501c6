"""Scoring a whole rota at a time, against asking the policy at every step."""

import gymnasium as gym
import numpy as np
import pytest
from hypothesis import given

import solvedgym as sg
from solvedgym.core.returns.exact import exact_return
from tests.planners.fairness import brute


@given(brute.tables())
def test_a_rota_scores_as_its_policy_does_step_by_step(rewards):
    model = sg.make_model("Fairness", rewards=rewards, horizon=7)
    # A policy goes by the counts, so it also plays another table of the same shape.
    other = sg.make_model("Fairness", rewards=rewards[::-1], horizon=7)
    for planner in ("auto", "frequency", "frequency-1", "frequency-2", "greedy"):
        policy = sg.solve(model, planner).policy
        score = sg.evaluate(other, policy)
        assert score.exact
        assert score.value == pytest.approx(exact_return(other.process(), policy), rel=1e-12, abs=0)


def test_a_million_steps_are_scored_or_refused_at_once():
    model = sg.make_model("Fairness", horizon=10**6)
    score = sg.evaluate(model, sg.solve(model, "frequency"))
    assert (score.value, score.regret, score.exact) == (-60, 16, True)
    # Random play gives the third beneficiary 4/3 a step too much, and the first 16/3 too little.
    score = sg.evaluate(model, "random", episodes=2, seed=0)
    assert (score.exact, score.episodes) == (False, 2)
    assert score.value == pytest.approx(-16e6 / 3, rel=0.05)
    with pytest.raises(sg.TooLarge, match="give episodes"):
        sg.evaluate(model, lambda _: 0)


def test_a_sampled_lottery_agrees_with_its_exact_value():
    model = sg.make_model("Fairness", rewards=[[1, 0], [0, 1]], horizon=101)
    policy = sg.solve(model, "lottery").policy
    exact = exact_return(model.process(), policy)
    score = sg.evaluate(model, policy, episodes=500, seed=0)
    assert abs(score.value - exact) < 4 * score.stderr < 0.5
    assert np.isclose(sg.evaluate(model, policy).value, exact)


def test_a_policy_for_another_horizon_is_refused():
    with pytest.raises(sg.InvalidModel, match="a horizon of 30"):
        sg.evaluate(sg.make_model("Fairness", horizon=60), sg.solve(sg.make_model("Fairness")))


def test_real_play_with_a_reward_for_each_beneficiary_is_scored_by_the_worst_risk():
    vector, scalar = (gym.make(f"solvedgym/{name}-v0", horizon=5) for name in ("FairnessVector", "Fairness"))
    played = sg.evaluate(vector, lambda seen: 0, episodes=2)
    assert played.value == pytest.approx(sg.evaluate(scalar, lambda seen: 0).value)
    assert played.value < 0
