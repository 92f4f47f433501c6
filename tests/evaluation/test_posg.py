import dataclasses

import gymnasium as gym
import numpy as np
import pettingzoo
import pytest
from hypothesis import given
from hypothesis import strategies as st

import solvedgym as sg
from solvedgym.core.returns.exact import exact_return
from solvedgym.evaluation import posg
from solvedgym.models.posg.model import ZeroSumPOSG
from tests.planners.posg import brute
from tests.planners.posg.brute import Scrambled, games

any_information = st.one_of(games(), games((1, 2), "public"), games(information="full"))


@given(any_information, st.sampled_from([0, 1]))
def test_value_regret_and_exploitability_equal_the_game_tree(keywords, player):
    model = sg.make_model("ZeroSumPOSG", player=player, **keywords)
    policies = [Scrambled(model, side, side) for side in (0, 1)]
    model, sign = dataclasses.replace(model, opponent=policies[1 - player]), 1 - 2 * player
    score = sg.evaluate(model, policies[player])
    value = sign * brute.pair_value(model, *policies)
    replies = [brute.best_response_value(model, side, policies[1 - side]) for side in (0, 1)]
    assert score.exact
    assert score.value == pytest.approx(value, abs=1e-9)
    assert score.regret == pytest.approx(replies[player] - value, abs=1e-9)
    assert score.exploitability == pytest.approx(
        sign * brute.game_value(model) + replies[1 - player], abs=1e-8
    )
    assert exact_return(model.process(), policies[player]) == pytest.approx(value, abs=1e-9)

    game = pettingzoo.make("parallel", "solvedgym/ZeroSumPOSG-v0", **keywords)
    pair = sg.evaluate(game, dict(zip(game.possible_agents, policies, strict=True)))
    assert pair.values[f"player_{player}"] == pytest.approx(value, abs=1e-9)
    assert pair.exploitability == pytest.approx(sum(replies), abs=1e-9)


def test_no_regret_can_go_with_much_exploitability():
    env = gym.make("solvedgym/MatchingPennies-v0")
    heads = sg.evaluate(env, lambda observation: 0)
    assert (heads.regret, heads.exploitability) == pytest.approx((0, 2.4))
    best = sg.evaluate(env, sg.solve(env), deterministic=True)
    assert (best.regret, best.exploitability, best.slack) == pytest.approx((0, 0, 0))


def test_a_solution_plays_whichever_seat_is_scored():
    solution = sg.solve(sg.make_model("Recycling"))
    assert sg.evaluate(sg.make_model("Recycling", player=1), solution).exploitability == pytest.approx(0)
    game = pettingzoo.make("aec", "solvedgym/Recycling-v0")
    assert sg.evaluate(game, solution).exploitability == pytest.approx(0)
    assert sg.evaluate(game, {"player_1": solution}).value == pytest.approx(-3.15658293)
    with pytest.raises(sg.InvalidModel, match="Did you mean 'player_1'"):
        sg.evaluate(game, {"player1": solution})


def test_a_long_horizon_is_scored_without_listing_histories():
    env = gym.make("solvedgym/Recycling-v0", horizon=60)
    score = sg.evaluate(env, sg.solve(env))
    assert score.exact
    assert score.exploitability == pytest.approx(0, abs=1e-8)
    sampled = sg.evaluate(env, sg.solve(env), episodes=500, seed=0)
    assert abs(sampled.value - score.value) < 4 * sampled.stderr


@pytest.mark.usefixtures("brief_exploiter")
def test_past_the_limit_the_environment_runs_and_scores_are_sampled(monkeypatch):
    monkeypatch.setattr(sg.limits, "memory", 2**25)
    monkeypatch.setattr("solvedgym.planners.posg.window._DEFAULT_WORK", 1e8)
    env = gym.make("solvedgym/AdversarialTiger-v0", horizon=40, opponent="uniform")
    env.reset(seed=0)
    assert [env.step(0)[2] for _ in range(40)] == [False] * 39 + [True]
    score = sg.evaluate(env, Scrambled(env.unwrapped.model, 0), seed=0)
    assert not score.exact
    assert score.exploitability is None
    assert score.regret > 0


@given(games(), st.sampled_from([0, 1]))
def test_the_loose_bounds_are_true(keywords, player):
    from solvedgym.planners.posg.markov import loose_bounds

    model = sg.make_model("ZeroSumPOSG", player=player, opponent="uniform", **keywords)
    for uniform, opponent in ((True, model.opposition()), (False, Scrambled(model, 1 - player))):
        lower, upper = loose_bounds(model, player, uniform)
        assert lower - 1e-9 <= brute.best_response_value(model, player, opponent) <= upper + 1e-9


class Counting(sg.Policy):
    """Remembers how often its last observation was the first kind, where it could read the history."""

    def probabilities(self, observations):
        return self.act(observations[:, 1:].reshape(len(observations), -1, 4)[:, :, 2].sum(axis=1))

    @staticmethod
    def act(counts):
        return np.stack([1 / (2 + counts), 1 - 1 / (2 + counts)], axis=1)


class Remembering(Counting):
    def first_memory(self, count, rng):
        return np.zeros((count, 2))

    def decide(self, observations, masks, memory, rng):
        stages = memory[:, 0].astype(int)
        latest = observations[np.arange(len(stages)), np.maximum(4 * stages - 1, 3)]
        memory = memory + np.stack([np.ones(len(stages)), latest], axis=1)
        return self.act(memory[:, 1]), memory


def test_a_policy_with_memory_is_scored_exactly_and_can_be_the_opponent():
    plain = sg.make_model("MABC", horizon=4, opponent=Counting())
    remembering = sg.make_model("MABC", horizon=4, opponent=Remembering())
    expected, score = sg.evaluate(plain, Counting()), sg.evaluate(remembering, Remembering())
    assert score.exact
    assert (score.value, score.exploitability) == pytest.approx((expected.value, expected.exploitability))
    assert exact_return(remembering.process(), Remembering()) == pytest.approx(expected.value)


@pytest.mark.parametrize("information", ["private", "full"])
@pytest.mark.usefixtures("brief_exploiter")
def test_an_opponent_that_draws_its_actions_is_sampled(information):
    rng = np.random.default_rng(0)
    model = sg.make_model("MABC", information=information, opponent=lambda seen: rng.integers(2))
    score = sg.evaluate(model, "random", seed=0)
    expected = sg.evaluate(dataclasses.replace(model, opponent="uniform"), "random")
    assert not score.exact
    assert abs(score.value - expected.value) < 4 * score.stderr
    assert score.regret >= expected.regret


def test_a_given_opponent_is_not_moved_to_the_other_seat():
    game = pettingzoo.make("parallel", "solvedgym/MABC-v0", opponent=lambda seen: 0)
    with pytest.raises(sg.InvalidModel, match="player=1"):
        sg.evaluate(game, {"player_1": "random"})


def test_past_the_limit_two_machines_get_an_exact_value_and_true_bounds(monkeypatch):
    policies = sg.solve(sg.make_model("AdversarialTiger", horizon=6), "cfr", gap=0.3).policies
    game = pettingzoo.make("parallel", "solvedgym/AdversarialTiger-v0", horizon=6)
    exact = sg.evaluate(game, policies)
    game = pettingzoo.make("parallel", "solvedgym/AdversarialTiger-v0", horizon=6)
    monkeypatch.setattr(sg.limits, "memory", 2**15)
    bounded = sg.evaluate(game, policies)
    assert bounded.exact
    assert bounded.value == pytest.approx(exact.value)
    assert bounded.regret >= exact.regret - 1e-9
    assert 0 < exact.exploitability <= bounded.exploitability + 1e-9
    assert bounded.slack == bounded.exploitability


def too_large(*_):
    raise sg.TooLarge("Not here.")


@pytest.mark.parametrize("player", [0, 1])
def test_where_no_best_response_fits_the_planners_policy_keeps_the_planners_bound(player, monkeypatch):
    model = sg.make_model("AdversarialTiger", horizon=4, player=player, discount=0.97)
    rough = sg.solve(dataclasses.replace(model, player=0), "cfr", gap=0.01)
    policy, vars(model)["equilibrium"] = rough.policies[f"player_{player}"], rough
    true = sg.evaluate(model, policy)
    for name in ("reply_to", "bounded_reply"):
        monkeypatch.setattr(posg, name, too_large)
    monkeypatch.setattr(posg, "_BOUND_WORK", 0)
    bounded = sg.evaluate(model, policy, episodes=2, seed=0)
    assert bounded.exploitability == pytest.approx(true.exploitability) == pytest.approx(rough.gap)
    assert bounded.exploitability > 0


@pytest.mark.parametrize("player", [0, 1])
def test_where_the_games_value_is_out_of_reach_exploitability_is_still_bracketed(player, monkeypatch):
    keywords = {"player": player, "opponent": "uniform"}
    true = sg.evaluate(sg.make_model("MABC", **keywords), lambda seen: 0).exploitability
    monkeypatch.setattr(ZeroSumPOSG, "equilibrium", property(too_large))
    score = sg.evaluate(sg.make_model("MABC", **keywords), lambda seen: 0)
    assert score.exploitability_floor <= true < score.exploitability <= true + score.slack + 1e-12
