"""The planner for long horizons, against the exact ones where they fit."""

import dataclasses

import gymnasium as gym
import numpy as np
import pytest

import solvedgym as sg
from solvedgym.planners import cache
from solvedgym.planners.posg import auto, mirror_descent, window
from solvedgym.planners.posg.replies import guarantee, reply_to
from solvedgym.planners.posg.window_game import WindowGame
from solvedgym.planners.posg.window_proofs import Candidate, Incumbents
from solvedgym.planners.posg.windows import SymbolClasses, Windows
from tests.planners.posg.test_bounded_reply import random_model, random_window_policy
from tests.planners.posg.test_contexts import random_contexts


@pytest.fixture
def brief(monkeypatch):
    monkeypatch.setattr(window, "_ITERATIONS", 20)
    monkeypatch.setattr(window, "_DEFAULT_WORK", 1.5e8)
    yield
    cache.forget()


@pytest.mark.parametrize("seed", range(4))
def test_action_values_are_the_slopes_of_the_exact_return(seed):
    model, rng = random_model(seed, 5), np.random.default_rng(seed)
    classes = [SymbolClasses.of(model, player) for player in (0, 1)]
    windows = [Windows(side, random_contexts(len(side), rng.integers(30), rng)) for side in classes]
    rules = [rng.dirichlet([1, 1], (5, len(side))) for side in windows]

    def value(rules):
        first, second = (side.controller(rule) for side, rule in zip(windows, rules, strict=True))
        return reply_to(model, 0, second).value_of(first)

    game = WindowGame(model, windows, model.rewards.astype("f4"))
    worths, _ = game.action_values([rule.astype("f4") for rule in rules])
    for player, stage in ((0, 0), (0, 3), (1, 2), (1, 4)):
        changed = [rule.copy() for rule in rules]
        changed[player][stage] = rng.dirichlet([1, 1], len(windows[player]))
        slope = model.discount**stage * np.vdot(
            worths[player][stage], (changed[player] - rules[player])[stage]
        )
        assert value(changed) - value(rules) == pytest.approx(slope, abs=1e-5)


@pytest.mark.parametrize("seed", range(7))
def test_the_bounds_hold_the_value_of_the_exact_planners(seed, brief):
    planner, horizon = ("lp", 1 + seed % 5) if seed < 5 else ("cfr", 6)
    model = random_model(seed, horizon, information="public" if seed == 2 else "private")
    found, exact = sg.solve(model, "window"), sg.solve(model, planner, gap=1e-2)
    assert found.lower - 1e-9 <= exact.upper
    assert exact.lower <= found.upper + 1e-9
    first, second = found.policies.values()
    assert guarantee(model, 0, first) >= found.lower - 1e-9
    assert -guarantee(model, 1, second) <= found.upper + 1e-9


def test_it_comes_close_to_the_value():
    found = sg.solve(sg.make_model("MABC", horizon=7), "window", gap=0.03)
    assert found.lower <= 1.4484 <= 1.4495 <= found.upper <= found.lower + 0.03


@pytest.mark.parametrize("name", ["Recycling", "MatchingPennies"])
def test_a_repeated_middle_rule_is_proven_too(name, brief):
    model = sg.make_model(name, horizon=3 * mirror_descent.STAGES)
    found, exact = sg.solve(model, "window"), sg.solve(model, "lp")
    assert found.lower <= exact.value <= found.upper
    assert guarantee(model, 0, found.policy) >= found.lower - 1e-9


def test_auto_is_the_default_opponent_at_a_long_horizon_and_repeats(brief, monkeypatch):
    monkeypatch.setenv("SOLVEDGYM_CACHE", "off")
    env = gym.make("solvedgym/MABC-v0", horizon=40)
    env.reset(seed=0)
    assert [env.step(0)[2] for _ in range(40)] == [False] * 39 + [True]
    opponent = env.unwrapped.model.opposition()
    cache.forget()
    found = sg.solve(sg.make_model("MABC", horizon=40))
    assert (found.planner, found.opponent) == ("window", "the default opponent")
    assert np.array_equal(found.policies["player_1"].choices, opponent.choices)

    monkeypatch.setattr("solvedgym.planners.posg.player_solution._REPLY_WORK", 1e8)
    reply = sg.solve(dataclasses.replace(env.unwrapped.model, opponent=opponent))
    assert reply.opponent == "the given opponent"
    assert found.value <= reply.value <= reply.upper


def test_auto_leaves_to_windows_what_cfr_would_take_too_long_for():
    assert auto._work_for_cfr(sg.make_model("MABC", horizon=10), auto.Clock(), None)
    assert not auto._work_for_cfr(sg.make_model("MABC", horizon=15), auto.Clock(), None)
    assert auto._work_for_cfr(sg.make_model("MABC", horizon=15), auto.Clock(), 0.1)


def test_windows_suit_the_small_games_and_not_the_large():
    assert window.suits(sg.make_model("CompetitiveTiger", horizon=1000))
    assert not window.suits(sg.make_model("BoxPushing", horizon=7))


@pytest.mark.parametrize(("stages", "gap", "planner"), [(150, 0.05, "pbvi"), (1, None, "window")])
def test_where_windows_do_not_suit_auto_tries_pbvi_and_keeps_the_better(
    stages, gap, planner, brief, monkeypatch
):
    monkeypatch.setattr(auto, "small_lp_payoff", lambda _: None)
    monkeypatch.setattr(auto, "_work_for_cfr", lambda *_: 0)
    monkeypatch.setattr(auto, "_PBVI_STAGES", stages)
    monkeypatch.setattr(window, "suits", lambda _: False)
    found = sg.solve(sg.make_model("AdversarialTiger", horizon=4), gap=gap)
    assert found.planner == planner
    assert found.lower - 1e-8 <= -3.00031304 <= found.upper + 1e-8


def test_auto_takes_pbvi_where_no_window_fits(brief, monkeypatch):
    monkeypatch.setattr(auto, "small_lp_payoff", lambda _: None)
    monkeypatch.setattr(auto, "_work_for_cfr", lambda *_: 0)
    monkeypatch.setattr(window, "_ENTRY_BYTES", 2**40)
    env = gym.make("solvedgym/MatchingPennies-v0", horizon=3)
    env.reset(seed=0)
    assert [env.step(0)[2] for _ in range(3)] == [False, False, True]
    found = sg.solve(env)
    assert (found.planner, found.opponent) == ("pbvi", "the default opponent")
    assert found.value == pytest.approx(0.4, abs=0.01)


@pytest.mark.parametrize("order", [1, -1])
def test_each_seat_keeps_the_candidate_that_guarantees_most(order):
    model = random_model(1, 5)
    policies = [[random_window_policy(model, seat, 1, seed) for seed in range(2)] for seat in (0, 1)]
    best = Incumbents(model)
    list(best.prove([[Candidate(each) for each in own[::order]] for own in policies], 1e9))
    lower, upper = (max(guarantee(model, seat, each) for each in own) for seat, own in enumerate(policies))
    pair = best.pair()
    assert (pair.lower, pair.upper) == pytest.approx((lower, -upper), abs=1e-9)
    assert guarantee(model, 0, pair.policy) == pytest.approx(lower)


def test_it_refuses_what_it_cannot_answer():
    with pytest.raises(sg.InvalidModel, match='use the planner "backward"'):
        sg.solve(sg.make_model("MABC", information="full"), "window")
    with pytest.raises(sg.InvalidModel, match='Use the planner "best-response"'):
        sg.solve(sg.make_model("MABC", opponent=lambda _: 0), "window")


def test_plain_cfr_plus_reaches_the_value_in_more_iterations():
    model = sg.make_model("AdversarialTiger", horizon=4)
    plain, predictive = (sg.solve(model, "cfr", gap=1e-3, variant=each) for each in ("plain", "predictive"))
    assert plain.lower <= -3.00031304 <= plain.upper <= plain.lower + 1e-3
    assert plain.details["iterations"] > predictive.details["iterations"]
    with pytest.raises(sg.InvalidModel, match="variant"):
        sg.solve(model, "cfr", variant="fast")
