"""Bounds where histories cannot be listed: delayed information, and the games that need it."""

import dataclasses

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import solvedgym as sg
from solvedgym.core.clock import Clock
from solvedgym.models.posg.policies import Controller
from solvedgym.planners.posg import backward, beliefs, sparse_payoff
from solvedgym.planners.posg.pbvi import delayed, proofs
from solvedgym.planners.posg.pbvi.delayed import Abandoned, DelayedReply
from solvedgym.planners.posg.replies import reply_to_opponent
from tests.planners.posg import brute
from tests.planners.posg.test_pbvi_parts import fewer, game, searched


@fewer
@given(st.one_of(brute.games(horizons=(1, 3, 4)), brute.games(information="public")), st.integers(0, 1))
def test_a_longer_delay_tightens_the_bound_to_the_best_response(keywords, player):
    model = game(**keywords)
    search = searched(model, 3, window=1)
    policies = search.policy(0), search.policy(1)
    reply = DelayedReply(model, player, policies[1 - player])
    bounds = [reply.bound(delay) for delay in range(model.horizon)]
    assert (np.diff(bounds) <= 1e-12).all()
    assert bounds[-1] == pytest.approx(
        brute.best_response_value(model, player, policies[1 - player]), abs=1e-9
    )
    earned = (1 - 2 * player) * brute.pair_value(model, *policies)
    assert reply.value_of(policies[player]) == pytest.approx(earned, abs=1e-9)


def test_no_delay_reveals_the_coin():
    model = game("MatchingPennies", horizon=4)
    reply = DelayedReply(model, 1, sg.solve(model, "pbvi", gap=0).policy)
    assert reply.bound(0) == pytest.approx(3)  # it sees each coin before it answers
    assert reply.bound(3) == pytest.approx(-0.6)
    assert reply.bound(3, Clock(0)) == np.inf
    assert (reply.longest_delay(0, 2**30), reply.longest_delay(1e9, 0), reply.longest_delay(1e9, 2**30)) == (
        0,
        0,
        3,
    )


@fewer
@given(brute.games(horizons=(4,)), st.integers(0, 1))
def test_stages_that_repeat_keep_their_discount(keywords, player):
    model = game(**keywords)
    policies = [Controller.uniform(view) for view in model.views]
    reply = DelayedReply(model, player, policies[1 - player])
    best = brute.best_response_value(model, player, policies[1 - player])
    assert reply.bound(3) == pytest.approx(best, abs=1e-9)
    earned = (1 - 2 * player) * brute.pair_value(model, *policies)
    assert reply.value_of(policies[player]) == pytest.approx(earned, abs=1e-9)


def test_the_problem_is_built_in_blocks_within_its_budget(monkeypatch):
    model = game("AdversarialTiger", horizon=4)
    policy = searched(model, 2).policy(0)
    monkeypatch.setattr(delayed, "_BLOCK", 1)
    best = brute.best_response_value(model, 1, policy)
    assert DelayedReply(model, 1, policy).bound(3) == pytest.approx(best, abs=1e-9)
    for limit in ({"budget": 100}, {"clock": Clock(0)}):
        with pytest.raises(Abandoned):
            DelayedReply(model, 1, policy, **limit)


def test_a_policy_too_large_to_prove_ends_the_search(monkeypatch):
    monkeypatch.setattr(proofs, "_LISTING", 0)
    monkeypatch.setattr(delayed, "_MOVE_BYTES", 2**32)
    solution = sg.solve(game("CompetitiveTiger", opponent="uniform"), "pbvi")
    assert (solution.details["stopped"], solution.details["nodes"]) == ("memory", [2, 2])
    assert -np.inf < solution.details["game_lower"] < 0 < solution.details["game_upper"] < np.inf


def test_a_long_public_game_is_not_solved_again_for_its_opponent(monkeypatch):
    monkeypatch.delattr(backward, "solve_pair")
    solution = sg.solve(game("AdversarialTiger", horizon=10, information="public"), "pbvi", gap=99, memory=0)
    assert solution.details["stopped"] == "gap"
    assert solution.lower <= solution.value <= solution.upper


@pytest.mark.parametrize("player", [0, 1])
def test_a_best_response_too_large_to_list_is_bounded(monkeypatch, player):
    model = game("MABC", horizon=8, opponent="uniform", player=player)
    reply = reply_to_opponent(model)
    with monkeypatch.context() as patch:
        patch.setattr(sg.limits, "memory", 2**20)
        solution = sg.solve(dataclasses.replace(model), "pbvi", gap=1, memory=0)
    assert solution.lower == solution.value == pytest.approx(reply.value_of(solution.policy))
    assert solution.lower < reply.best()[0] <= solution.upper + 1e-9
    assert solution.details["game_lower"] <= solution.value


def test_an_opponent_that_cannot_be_listed_is_refused_before_the_search():
    model = game("MABC", horizon=30, opponent=lambda _: 0)
    with pytest.raises(sg.TooLarge, match="Solve with the default opponent"):
        sg.solve(model, "pbvi", progress=lambda *_: pytest.fail("the search began"))


@pytest.mark.parametrize("opponent", ["equilibrium", "uniform"])
def test_a_huge_horizon_lists_nothing_before_the_search(monkeypatch, opponent):
    for module in (beliefs, sparse_payoff):
        monkeypatch.delattr(module, "merge_rows")
    solution = sg.solve(game("MatchingPennies", horizon=1001, opponent=opponent), "pbvi", time_limit=0)
    assert solution.value == pytest.approx(1000 / 4)  # the mean of the four payoffs
    assert solution.upper == pytest.approx(1000 / 2)  # always heads, against a fair coin
