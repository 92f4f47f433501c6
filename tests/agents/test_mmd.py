"""Magnetic mirror descent: its gradient, its estimates, and what it learns."""

import numpy as np
import pytest
from scipy.special import log_softmax

import solvedgym as sg
from solvedgym.agents.mmd import episodes
from solvedgym.agents.mmd.actor import BARRIER, Actor, Features
from solvedgym.agents.mmd.mlp import MLP
from tests.agents.test_learners import trained


def scrambled(view, rng):
    actor = Actor(view, rng)
    sizes, count = actor.network.sizes, len(actor.network.weights)
    actor.network, actor.magnet = (MLP(sizes, rng.normal(scale=0.2, size=count)) for _ in range(2))
    actor.average = actor.network
    return actor


def test_the_gradient_is_that_of_the_objective():
    rng = np.random.default_rng(0)
    actor = scrambled(sg.make_model("Recycling-v0").shown[0], rng)
    inputs, values, weights = rng.random((6, actor.features.width)), rng.normal(size=(6, 3)), rng.random(6)

    def objective(parameters):
        logs = log_softmax(MLP(actor.network.sizes, parameters)(inputs), axis=1)
        gains = values - 0.2 * logs - 0.7 * (logs - log_softmax(actor.magnet(inputs), axis=1))
        return np.mean(weights * (np.exp(logs) * gains + 0.2 * BARRIER * logs).sum(axis=1))

    gradient, at = actor.gradient(inputs, values, weights, 0.2, 0.7), actor.network.weights
    for step in 1e-7 * rng.normal(size=(5, len(at))):
        assert gradient @ step == pytest.approx((objective(at + step) - objective(at - step)) / 2, rel=1e-5)


def test_neither_a_wrong_critic_nor_exploration_biases_the_values():
    rng, count, model = np.random.default_rng(1), 6000, sg.make_model("Recycling-v0")
    actors, env = [scrambled(view, rng) for view in model.shown], sg.posg.make_vec(model, count)
    env.reset(seed=0)
    batch = episodes.play(env, actors, 0.4, rng)
    q = np.tile(2 * rng.normal(size=(3, 3)), (3 * count, 1, 1))
    values, weights, _ = episodes.estimate(batch, q, gae_lambda=1)
    exact = sg.evaluate(sg.make_model("Recycling-v0", opponent=actors[1]), actors[0]).value
    for sign, own, seat in zip((1, -1), values, batch.seats, strict=True):
        returns = (own * seat.chances).sum(axis=1)[:count]
        assert sign * returns.mean() == pytest.approx(exact, abs=4 * returns.std() / count**0.5)
    # Under player 0's weights, player 1's first action is distributed as its policy has it.
    other = batch.seats[1]
    shares = np.bincount(other.actions[:count], weights[0, count : 2 * count]) / count
    assert shares == pytest.approx(other.chances[0], abs=0.025)


@pytest.mark.parametrize("recall", [None, 2])
def test_the_latest_stage_comes_first(recall):
    view = sg.make_model("MatchingPennies-v0", horizon=4, recall=recall).shown[0]
    histories = np.array([[-1, -1, -1, -1], [1, -1, -1, -1], [0, 0, 1, -1]])
    stages = Features(view)(view.of_histories(np.array([0, 1, 3]), histories))[:, 5:].reshape(3, -1, 3)
    actions = np.where(stages.any(axis=2), stages[..., :2].argmax(axis=2), -1)
    assert actions.tolist() == [row[:recall] for row in ([-1, -1, -1, -1], [1, -1, -1, -1], [1, 0, 0, -1])]


@pytest.mark.parametrize("player", [0, 1])
def test_it_settles_at_a_mixed_equilibrium(player):
    agent = "mmd", {"n_envs": 64}
    curve = trained(("MatchingPennies-v0", {"player": player}), agent, 60_000).curve
    assert curve[0].exploitability == pytest.approx((0.4, 0.6)[player])
    assert curve[-1].exploitability < 0.2 * curve[0].exploitability


@pytest.mark.parametrize("keywords", [{"recall": 1}, {"information": "full"}, {"information": "public"}])
def test_a_seed_fixes_the_run_whatever_is_seen(keywords):
    runs = [trained(("MABC-v0", keywords), "mmd", 60, seeds=[seed], checkpoints=1) for seed in (1, 1, 2)]
    first, again, other = (run.curve[-1] for run in runs)
    assert (first.steps, first.exact) == (60, True)
    assert first.exploitability == again.exploitability != other.exploitability


def test_mistakes_name_their_cause():
    for env, options, cause in [
        ("Hazing-v0", {}, "needs a zero-sum game"),
        ("MABC-v0", {"klcoef": 1}, "Did you mean 'kl_coef'"),
        ("MABC-v0", {"magnet_rate": 2}, "from 0 to 1"),
        ("MABC-v0", {"learning_rate": -1}, "not negative"),
        ("MABC-v0", {"n_envs": 0}, "n_envs"),
    ]:
        with pytest.raises(sg.InvalidModel, match=cause):
            trained(env, ("mmd", options), 10)
