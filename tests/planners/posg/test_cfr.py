import numpy as np
import pytest

import solvedgym as sg
from solvedgym.models.posg.instances import random_game
from solvedgym.planners.posg import cfr, reached_product
from solvedgym.planners.posg.factored_payoff import FactoredPayoff
from solvedgym.planners.posg.reached_product import ReachedProduct
from solvedgym.planners.posg.regrets import RegretMinimiser
from tests.planners.posg import brute

GAMES = {
    "unequal actions": ("AdversarialTiger", {}),
    "merged symbols": ("MABC", {}),
    "one symbol for a seat": ("MatchingPennies", {}),
    "unequal symbols": ("ZeroSumPOSG", random_game(2, 2, 2, sparsity=0.8, seed=3)),
    "dense": ("ZeroSumPOSG", random_game(3, 2, 2, seed=0)),
}


@pytest.mark.parametrize("game", GAMES)
@pytest.mark.parametrize("tail", [1, 64])
def test_skipping_what_a_plan_does_not_reach_gives_the_same_gains(game, tail, monkeypatch):
    monkeypatch.setattr(reached_product, "_SMALL", 0)
    monkeypatch.setattr(reached_product, "_TAIL", tail)
    name, keywords = GAMES[game]
    model = sg.make_model(name, horizon=6, discount=0.9, **keywords)
    payoff = FactoredPayoff(model)
    rng = np.random.default_rng(0)
    for player in (0, 1):
        other = payoff.histories[1 - player]
        for played in (1, 0.6):
            choices = rng.random(other.shape) * (rng.random(other.shape) < played)
            choices[choices.sum(axis=1) == 0, 0] = 1
            plan = other.realise(choices / choices.sum(axis=1, keepdims=True))
            found = ReachedProduct(model, payoff).gains(player, plan.astype(np.float32))
            np.testing.assert_allclose(found, payoff.gains(player, plan), rtol=1e-4, atol=1e-5)


def reference_total(histories, all_gains, variant):
    """The update as the papers write it, node by node."""
    regrets, total = np.zeros(histories.shape), np.zeros(histories.shape)
    choices = np.full(histories.shape, 1 / histories.shape[1])
    for t, gains in enumerate(all_gains, 1):
        values = np.zeros(len(gains))
        for node in reversed(range(len(gains))):
            earned = gains[node].copy()
            if node < len(histories.following):
                later = histories.factors[node] * values[histories.following[node]]
                np.add.at(earned, histories.view.action_of, later)
            old = choices[node] @ earned
            kept = t**1.5 / (t**1.5 + 1) if variant == "discounted" else 1
            regrets[node] = np.maximum(kept * regrets[node] + earned - old, 0)
            prediction = {"plain": 0, "predictive": 1, "discounted": 0.1}[variant] * (earned - old)
            if (weights := np.maximum(regrets[node] + prediction, 0)).any():
                choices[node] = weights / weights.sum()
            values[node] = choices[node] @ earned if variant == "discounted" else old
        total += (t if variant == "plain" else t * (t + 1) * (t + 2)) * histories.realise(choices)
    return total


@pytest.mark.parametrize("variant", ["plain", "predictive", "discounted"])
def test_each_variant_makes_the_update_that_it_is_named_for(variant):
    histories = FactoredPayoff(sg.make_model("MABC", horizon=3)).histories[0]
    all_gains = np.random.default_rng(0).normal(size=(6, *histories.shape))
    learner = RegretMinimiser(histories, np.float64, cfr._VARIANTS[variant])
    for gains in all_gains:
        learner.learn(gains.copy())
    np.testing.assert_allclose(learner.total, reference_total(histories, all_gains, variant), atol=1e-9)


@pytest.mark.parametrize("seed", range(3))
def test_the_discounted_variant_finds_the_value_of_the_game_tree(seed):
    model = sg.make_model("ZeroSumPOSG", horizon=2, **random_game(sparsity=seed / 3, seed=seed))
    solution = sg.solve(model, "cfr", gap=1e-4, variant="discounted")
    assert solution.lower - 1e-9 <= brute.game_value(model) <= solution.upper + 1e-9
    assert solution.gap <= 1e-4


def test_only_large_games_are_discounted_by_default():
    small, large = (sg.solve(sg.make_model("MABC", horizon=each), "cfr", gap=0.05) for each in (4, 10))
    assert (small.details["variant"], large.details["variant"]) == ("predictive", "discounted")
    assert large.lower <= 1.7573
    assert large.upper >= 1.7371
    assert large.gap <= 0.05
