"""What the planners answer when time runs out, and whom the value is against."""

import dataclasses
import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import solvedgym as sg
from solvedgym.core import deadline
from solvedgym.core.clock import Clock
from solvedgym.planners import cache
from solvedgym.planners.posg import stationary
from solvedgym.planners.posg.replies import reply_to_opponent
from tests.planners.posg import brute
from tests.planners.posg.brute import Scrambled, games

any_information = st.one_of(games(), games((1, 2), "public"), games(information="full"))


def check_answer(model, solution, opponent=None):
    """The bounds hold the optimum, and the value is earned against the opponent that is named."""
    sign = 1 - 2 * model.player
    best = sign * brute.game_value(model)
    if opponent is not None:
        best = brute.best_response_value(model, model.player, opponent)
    assert solution.lower - 1e-8 <= best <= solution.upper + 1e-8
    pair = list(solution.policies.values())
    if solution.opponent != "its own other policy":
        pair[1 - model.player] = model.opposition()
    assert solution.value == pytest.approx(sign * brute.pair_value(model, *pair), abs=1e-8)


@given(any_information, st.integers(0, 1), st.sampled_from(["equilibrium", "uniform", "given"]))
def test_stationary_bounds_hold_after_one_step_of_value_iteration(keywords, player, opponent):
    model = sg.make_model("ZeroSumPOSG", player=player, **keywords)
    model = dataclasses.replace(
        model, opponent=Scrambled(model, 1 - player) if opponent == "given" else opponent
    )
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(stationary, "_SECONDS", 0)
        solution = stationary.solve(model)
    check_answer(model, solution, None if opponent == "equilibrium" else model.opposition())


@pytest.mark.parametrize("opponent", ["equilibrium", "uniform"])
@pytest.mark.parametrize(
    ("planner", "information"),
    [
        *itertools.product(["auto", "lp", "cfr", "pbvi", "best-response"], ["private"]),
        *itertools.product(["backward"], ["public", "full"]),
        ("pbvi", "full"),
    ],
)
def test_wherever_the_deadline_falls_the_answer_is_true(monkeypatch, planner, information, opponent):
    keywords = {"horizon": 2, "information": information, "player": 1, "opponent": opponent}
    default = sg.make_model("MABC", **keywords).opposition()
    for allowed in (0, 1, 2, 4, 8, 14, 22, 40):
        cache.forget()
        model, checks = sg.make_model("MABC", **keywords), itertools.count()
        with monkeypatch.context() as patch:
            patch.setattr(deadline, "seconds_left", lambda: 99 if next(checks) < allowed else -1)  # noqa: B023
            solution = sg.solve(model, planner, time_limit=99)
        check_answer(
            model, solution, default if planner == "best-response" or opponent == "uniform" else None
        )
        if opponent == "equilibrium":  # what was cut short has not become the default opponent
            assert np.array_equal(model.opposition().choices, default.choices)


@pytest.mark.parametrize("discount", [1, 0.9])
@pytest.mark.parametrize("solved", [1, 5, 30])
def test_backward_plays_the_stages_that_it_has_not_reached_as_the_last_that_it_has(
    monkeypatch, solved, discount
):
    model = sg.make_model("Recycling", horizon=60, information="full", discount=discount)
    exact, looks = sg.solve(model, "backward"), itertools.count()
    with monkeypatch.context() as patch:
        patch.setattr(Clock, "expired", property(lambda _: next(looks) > solved))
        solution = sg.solve(model, "backward", time_limit=99)
    assert solution.lower - 1e-9 <= exact.value <= solution.upper + 1e-9
    other = solution.policies["player_1"]
    score = sg.evaluate(dataclasses.replace(model, opponent=other), solution.policy)
    assert solution.opponent == "its own other policy"
    assert solution.value == pytest.approx(score.value)
    assert solution.upper >= score.value + score.regret - 1e-9
    assert solution.lower <= exact.value - score.exploitability + 1e-9
    assert solved < 30 or solution.gap < 0.01


def test_auto_answers_at_the_longest_horizon():
    solution = sg.solve(sg.make_model("MatchingPennies", horizon=10**6), time_limit=0)
    assert (solution.planner, solution.opponent) == ("stationary", "its own other policy")
    assert solution.lower <= 0.2 * (10**6 - 1) <= solution.upper
    uniform = sg.solve(sg.make_model("MatchingPennies", horizon=10**6, opponent="uniform"), time_limit=0)
    assert uniform.value == pytest.approx((10**6 - 1) / 2, rel=1e-12)  # always heads, against a fair coin


def test_with_a_time_limit_auto_answers_where_histories_do_not_fit():
    solution = sg.solve(sg.make_model("CompetitiveTiger", horizon=20), time_limit=0.2)
    assert solution.lower < 0 < solution.upper  # the game is symmetric


@pytest.mark.parametrize(
    ("keywords", "planner", "options", "opponent"),
    [
        ({}, "auto", {}, "the default opponent"),
        ({}, "lp", {}, "the default opponent"),
        ({}, "cfr", {"gap": 0.5}, "the default opponent"),
        ({}, "best-response", {}, "the default opponent"),
        ({"information": "full"}, "backward", {}, "the default opponent"),
        ({"opponent": "uniform"}, "pbvi", {}, "uniform play"),
        ({"opponent": lambda _: 0}, "auto", {}, "the given opponent"),
        ({}, "cfr", {"time_limit": 0}, "its own other policy"),
        ({"horizon": 7}, "auto", {"gap": 1}, "its own other policy"),
    ],
)
def test_the_solution_names_the_opponent_of_its_value(keywords, planner, options, opponent):
    model = sg.make_model("AdversarialTiger", **keywords)
    solution = sg.solve(model, planner, **options)
    assert solution.opponent == opponent
    assert opponent in repr(solution)
    if opponent == "its own other policy":
        model = dataclasses.replace(model, opponent=solution.policies["player_1"])
    assert solution.value == pytest.approx(reply_to_opponent(model).value_of(solution.policy))
