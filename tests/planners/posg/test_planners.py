import dataclasses
import itertools

import gymnasium as gym
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import solvedgym as sg
from solvedgym.core.clock import Clock
from solvedgym.models.posg.model import ZeroSumPOSG
from solvedgym.planners.posg import lp
from solvedgym.planners.posg.factored_payoff import FactoredPayoff
from solvedgym.planners.posg.payoff import centred_payoff
from solvedgym.planners.posg.plans import plan_of
from solvedgym.planners.posg.sparse_payoff import sparse_payoff
from solvedgym.solvers.linear import LinearProgram, NotSolved
from tests.planners.posg import brute
from tests.planners.posg.brute import Scrambled, games


def check_bounds(model, solution):
    """The bounds are the brute-force best responses to the policies as they play."""
    first, second = solution.policies.values()
    assert solution.lower == pytest.approx(-brute.best_response_value(model, 1, first), abs=1e-9)
    assert solution.upper == pytest.approx(brute.best_response_value(model, 0, second), abs=1e-9)


@given(games())
def test_lp_and_cfr_equal_the_game_tree(keywords):
    model = sg.make_model("ZeroSumPOSG", **keywords)
    value, exact, iterated = brute.game_value(model), sg.solve(model, "lp"), sg.solve(model, "cfr", gap=1e-3)
    assert exact.lower == exact.upper == pytest.approx(value, abs=1e-8)
    assert iterated.gap <= 1e-3
    check_bounds(model, exact)
    check_bounds(model, iterated)


@given(st.one_of(games((1, 2), "public"), games((1, 2, 3), "full")))
def test_backward_equals_the_game_tree(keywords):
    model = sg.make_model("ZeroSumPOSG", **keywords)
    solution = sg.solve(model, "backward")
    assert solution.lower == solution.upper == pytest.approx(brute.game_value(model), abs=1e-8)
    check_bounds(model, solution)


@pytest.mark.parametrize("name", ["AdversarialTiger", "Recycling", "MABC"])
def test_lp_agrees_with_backward_in_public(name):
    model = sg.make_model(name, information="public")
    assert sg.solve(model, "lp").value == pytest.approx(sg.solve(model, "backward").value, abs=1e-9)


@given(st.one_of(games(), games((1, 2), "public"), games(information="full")), st.sampled_from([0, 1]))
def test_best_response_equals_the_game_tree(keywords, player):
    model = sg.make_model("ZeroSumPOSG", player=player, **keywords)
    opponent = Scrambled(model, 1 - player)
    solution = sg.solve(dataclasses.replace(model, opponent=opponent))
    assert solution.planner == "best-response"
    assert solution.value == pytest.approx(brute.best_response_value(model, player, opponent), abs=1e-9)
    earned = brute.pair_value(model, *solution.policies.values())
    assert (1 - 2 * player) * earned == pytest.approx(solution.value, abs=1e-9)


@pytest.mark.parametrize(
    ("name", "horizon"), [("AdversarialTiger", 6), ("MABC", 6), ("Recycling", 6), ("MatchingPennies", 12)]
)
@pytest.mark.parametrize("player", [0, 1])
def test_the_factored_payoff_equals_the_listed_one(name, horizon, player):
    model = sg.make_model(name, horizon=horizon, discount=0.9)
    values = []
    for payoff in (FactoredPayoff(model), sparse_payoff(model, 2**33)):
        own, other = payoff.histories[player], payoff.histories[1 - player]
        gains = payoff.gains(player, plan_of(Scrambled(model, 1 - player), other))
        values.append((own.best_reply(gains)[0], np.vdot(plan_of(Scrambled(model, player), own), gains)))
    assert values[0] == pytest.approx(values[1], abs=1e-10)


@given(games())
def test_the_factored_payoff_equals_the_game_tree(keywords):
    model = sg.make_model("ZeroSumPOSG", **keywords)
    payoff = FactoredPayoff(model)
    for player in (0, 1):
        other = Scrambled(model, 1 - player)
        gains = payoff.gains(player, plan_of(other, payoff.histories[1 - player]))
        expected = brute.best_response_value(model, player, other)
        assert payoff.histories[player].best_reply(gains)[0] == pytest.approx(expected, abs=1e-9)


def test_single_precision_iterations_give_true_bounds():
    solution = sg.solve(sg.make_model("AdversarialTiger", horizon=9), "cfr", gap=0.2)
    for agent, policy in solution.policies.items():
        other = 1 if agent == "player_0" else 0
        reply = sg.solve(sg.make_model("AdversarialTiger", horizon=9, player=other, opponent=policy))
        assert reply.value == pytest.approx(-solution.lower if other else solution.upper, abs=1e-10)
    assert solution.gap <= 0.2


@pytest.mark.parametrize("size", [1e-9, 1e9])
@pytest.mark.parametrize("planner", ["lp", "cfr"])
def test_the_scale_of_rewards_does_not_matter(size, planner):
    model = sg.make_model("MABC")
    solution = sg.solve(dataclasses.replace(model, rewards=model.rewards * size), planner)
    assert solution.lower / size == pytest.approx(0.96844545, abs=2e-6)
    assert solution.upper / size == pytest.approx(0.96844545, abs=2e-6)


@pytest.mark.parametrize(
    ("planner", "information"), [("lp", "private"), ("cfr", "private"), ("backward", "public")]
)
def test_out_of_time_the_bounds_are_still_true(planner, information):
    model = sg.make_model("MABC", information=information)
    solution = sg.solve(model, planner, time_limit=0)
    assert solution.lower < solution.upper
    check_bounds(model, solution)


def test_progress_reports_bounds_that_only_close():
    seen = []
    model = sg.make_model("MABC", horizon=4, player=1)
    solution = sg.solve(model, "cfr", gap=1e-4, progress=lambda *bounds: seen.append(bounds))
    assert tuple(seen) == solution.history
    _, lowers, uppers = np.array(seen).T
    assert (np.diff(lowers) >= 0).all()
    assert (np.diff(uppers) <= 0).all()
    assert lowers[-1] == solution.lower <= -1.10939195 <= solution.upper == uppers[-1]


def test_an_equilibrium_is_valued_against_the_environments_opponent():
    env = gym.make("solvedgym/MABC-v0", opponent="uniform")
    solution, best = sg.solve(env, "lp"), sg.solve(env)
    assert solution.value == pytest.approx(sg.evaluate(env, solution).value)
    assert solution.value < solution.lower == solution.upper == best.value
    assert solution.details["game_lower"] == pytest.approx(0.96844545)


@pytest.mark.parametrize(("planner", "fits"), [("cfr", 12), ("lp", 6)])
def test_a_horizon_that_cannot_fit_names_one_that_does(planner, fits):
    with pytest.raises(sg.TooLarge, match=rf"horizon 40 needs .* Horizon {fits} fits"):
        sg.solve(gym.make("solvedgym/AdversarialTiger-v0", horizon=40), planner)


def test_planners_name_the_information_that_they_need():
    with pytest.raises(sg.InvalidModel, match='use the planner "backward"'):
        sg.solve(sg.make_model("MABC", information="full"), "cfr")
    with pytest.raises(sg.InvalidModel, match='needs information="full" or "public"'):
        sg.solve(sg.make_model("MABC"), "backward")


def with_penalty(size, **keywords):
    """Adversarial Tiger with an action that is never worth taking, which leaves its private value alone."""
    model = sg.make_model("AdversarialTiger", **keywords)
    rewards = model.rewards.copy()
    rewards[:, 1] = -size
    return dataclasses.replace(model, rewards=rewards)


@pytest.mark.parametrize("size", [1e12, 1e15, 1e30])
@pytest.mark.parametrize(
    ("planner", "information", "value"),
    [("lp", "private", -2.24), ("cfr", "private", -2.24), ("backward", "full", 0.5)],
)
def test_a_huge_penalty_does_not_pass_a_gap_off_as_rounding(size, planner, information, value):
    solution = sg.solve(with_penalty(size, information=information), planner)
    assert solution.lower - 1e-9 <= value <= solution.upper + 1e-9


def test_lp_is_exact_beside_a_huge_penalty():
    solution = sg.solve(with_penalty(1e12), "lp")
    assert solution.lower == solution.upper == pytest.approx(-2.24, abs=1e-9)


@pytest.mark.parametrize("planner", ["lp", "cfr"])
def test_a_rare_reward_is_not_rounded_away(planner):
    rewards = [np.zeros((2, 2)), [[2e15, -1e15], [-1e15, 1e15]]]
    transitions = np.tile([1 - 1e-15, 1e-15], (2, 2, 2, 1))
    arrays = {"transitions": transitions, "observations": np.ones((2, 2, 2, 1, 1)), "rewards": rewards}
    solution = sg.solve(sg.make_model("ZeroSumPOSG", horizon=2, start=[1, 0], **arrays), planner)
    assert solution.lower - 1e-9 <= 0.2 <= solution.upper + 1e-9


@pytest.mark.parametrize("offset", [1e7, -1e10])
def test_an_offset_of_the_rewards_does_not_matter(offset):
    model = sg.make_model("AdversarialTiger", horizon=4)
    solution = sg.solve(dataclasses.replace(model, rewards=model.rewards + offset))
    assert solution.lower == solution.upper == pytest.approx(4 * offset - 3.00031304, rel=1e-14)


@pytest.mark.parametrize("failures", [2, 3])
def test_lp_survives_numerical_trouble(monkeypatch, failures):
    solve, calls = LinearProgram.solve, itertools.count()

    def troubled(program, clock):
        if next(calls) < failures:
            raise NotSolved("Solve error")
        return solve(program, clock)

    monkeypatch.setattr(LinearProgram, "solve", troubled)
    model = sg.make_model("MABC")
    solution = lp.solve_pair(model, Clock(), centred_payoff(model, 2**30))
    assert (solution.gap < 1e-6) == (failures == 2)
    check_bounds(model, solution)


@pytest.mark.parametrize("planner", ["auto", "lp", "cfr", "backward"])
def test_out_of_time_nothing_more_is_solved(monkeypatch, planner):
    monkeypatch.setattr(ZeroSumPOSG, "equilibrium", property(lambda _: pytest.fail("It was solved.")))
    model = sg.make_model("MABC", horizon=2, information="public")
    solution = sg.solve(model, planner, time_limit=0)
    assert solution.value == pytest.approx(brute.pair_value(model, *solution.policies.values()))
