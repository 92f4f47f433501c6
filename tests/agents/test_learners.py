"""Named agents and users' own, trained in this process."""

import sys

import gymnasium as gym
import numpy as np
import pytest

import solvedgym as sg
from solvedgym.core import families


def trained(env, agent, steps, **settings):
    settings = {"seeds": 1, "checkpoints": 2, **settings}
    report = sg.compare([env], {"learner": agent}, steps=steps, workers=0, progress=False, **settings)
    return next(run for run in report.runs if run.method == "learner")


@pytest.mark.parametrize(
    ("agent", "steps"),
    [
        ("ppo", 4000),
        ("maskable-ppo", 4000),
        ("a2c", 4000),
        ("dqn", 3000),
        (("recurrent-ppo", {"n_steps": 2, "batch_size": 100}), 1000),
    ],
)
def test_each_network_learns(agent, steps):
    pytest.importorskip("sb3_contrib")
    run = trained(("Fairness-v0", {"rewards": [[10, 0], [0, 10], [6, 6]], "horizon": 2}), agent, steps)
    assert run.error is None
    assert [point.steps for point in run.curve] == [0, steps // 2, steps]
    assert all(point.exact for point in run.curve)
    random = sg.evaluate(
        sg.make_model("Fairness-v0", rewards=[[10, 0], [0, 10], [6, 6]], horizon=2), "random"
    )
    assert run.curve[-1].regret < 0.75 * random.regret


def test_the_same_seed_gives_the_same_network():
    pytest.importorskip("stable_baselines3")
    agent = "ppo", {"n_envs": 10, "n_steps": 5, "batch_size": 50, "n_epochs": 1}
    first, again, other = (trained("MABC-v0", agent, 100, seeds=[seed]).curve[-1].value for seed in (1, 1, 2))
    assert first == again != other


def test_torch_is_seeded_also_where_the_agent_is_the_first_to_import_it(tmp_path, monkeypatch):
    (tmp_path / "torch.py").write_text("seeds = []\nmanual_seed = seeds.append\n")
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setitem(sys.modules, "torch", None)  # so that what was there comes back
    del sys.modules["torch"]

    def agent(env):
        import torch

        yield len(torch.seeds), "random"

    assert trained("Hazing-v0", agent, 1, seeds=[5, 6]).error is None
    assert sys.modules["torch"].seeds == [5, 6, 5]  # the last run is random play


@pytest.mark.parametrize("player", [0, 1])
def test_self_play_finds_a_saddle_point(player):
    pytest.importorskip("stable_baselines3")
    # Against random play each seat's best action is its last; only against a learner is it the first.
    rewards = [[[0, 1, 1], [-1, 0, -9], [-1, 9, 0]]]
    game = {"start": [1], "transitions": np.ones((1, 3, 3, 1)), "observations": np.ones((3, 3, 1, 1, 1))}
    env = "ZeroSumPOSG-v0", {**game, "rewards": rewards, "horizon": 1, "player": player}
    run = trained(env, "self-play", 10_000)
    assert run.curve[0].exploitability > 2
    assert run.curve[-1].exploitability < 0.3


@pytest.mark.parametrize(
    "env", ["Hazing-v0", "GraphStopping-v0", "AdversarialStopping-v0", ("FairnessVector-v0", {"horizon": 5})]
)
def test_q_learning_reaches_the_optimum(env):
    assert trained(env, "q-learning", 4000).curve[-1].regret == pytest.approx(0, abs=1e-9)


def test_every_model_reaches_a_worker_unchanged():
    report = sg.compare(list(families.ids()), "q-learning", seeds=1, steps=20, checkpoints=1, workers=0)
    assert report.failures == []
    for result in report.results:
        if result.method == "random":
            assert result.value == sg.evaluate(sg.make_model(result.env), "random").value


def hazing_plan(env):
    return sg.solve(env).policy


def a_generator(env, steps, switch=0):
    for step in range(10 * steps):
        yield step, hazing_plan(env) if step >= switch else "random"


class Stepper(sg.Policy):
    def __init__(self, env):
        self.plan, self.steps = hazing_plan(env), 0

    def learn(self, steps):
        self.steps += steps

    def probabilities(self, observations):
        return (
            self.plan.probabilities(observations) if self.steps == 10 else np.eye(3)[[2] * len(observations)]
        )


@pytest.mark.parametrize(
    ("agent", "optimal"),
    [
        (hazing_plan, {0: True}),
        ((a_generator, {"switch": 5}), {0: False, 5: True, 10: True}),
        (Stepper, {0: False, 5: False, 10: True}),
        (lambda env: iter([(1, "random"), (3, hazing_plan(env))]), {1: False, 3: True}),
    ],
)
def test_each_form_of_a_users_agent(agent, optimal):
    assert {point.steps: point.regret == 0 for point in trained("Hazing-v0", agent, 10).curve} == optimal


def test_a_users_model_is_trained_up_to_the_budget_behind_its_wrappers():
    sb3 = pytest.importorskip("stable_baselines3")

    def stacked(env, seed):
        space = gym.spaces.Box(0, 1, (2 * env.observation_space.shape[0],))
        doubled = gym.wrappers.TransformObservation(env, lambda seen: np.tile(seen, 2), space)
        return sb3.A2C("MlpPolicy", doubled, seed=seed).learn(5)

    assert [point.steps for point in trained("MABC-v0", stacked, 20).curve] == [5, 10, 20]
    elsewhere = trained("MABC-v0", lambda env: sb3.A2C("MlpPolicy", "solvedgym/Recycling-v0"), 20)
    assert "environment that its function is given" in elsewhere.error
    assert trained("MABC-v0", lambda env: sb3.A2C("MlpPolicy", "solvedgym/MABC-v0"), 5).error is None


def test_a_network_out_of_exact_reach_is_not_tried_again_until_its_result(monkeypatch):
    pytest.importorskip("stable_baselines3")
    from solvedgym.evaluation import callback

    asked, score = [], callback.score_in_training

    def out_of_reach(learner, episodes, **options):
        asked.append(episodes)
        return score(learner, episodes=episodes or 7, **options)

    monkeypatch.setattr(callback, "score_in_training", out_of_reach)
    assert trained("Hazing-v0", ("a2c", {"n_envs": 1}), 15, checkpoints=3).error is None
    assert asked == [None, 7, 7, None]


def test_policy_options_add_to_the_defaults(monkeypatch):
    pytest.importorskip("sb3_contrib")
    from solvedgym.agents import baselines

    built, build = [], baselines.build
    monkeypatch.setattr(baselines, "build", lambda *a, **k: built.append(build(*a, **k)) or built[-1])
    options = {"policy_kwargs": {"net_arch": [8]}, "n_envs": 1, "n_steps": 2, "batch_size": 2}
    for agent in ("recurrent-ppo", "self-play"):
        assert trained(("MABC-v0", {"horizon": 1}), (agent, options), 2).error is None
    recurrent, seat, _ = (learner.policy for learner in built)
    assert (recurrent.net_arch, recurrent.lstm_actor.hidden_size) == ([8], 32)
    assert (seat.net_arch, seat.optimizer.defaults["betas"][0]) == ([8], 0)


@pytest.mark.parametrize(
    ("agent", "cause"),
    [
        (lambda env: None, "A policy must be"),
        (lambda env: iter([]), "without yielding"),
        (lambda env: iter(["random"]), "must yield (steps so far, policy)"),
    ],
)
def test_a_malformed_agent_is_told_why(agent, cause):
    assert cause in trained("Hazing-v0", agent, 10).error
