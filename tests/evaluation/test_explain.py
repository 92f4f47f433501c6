"""`sg.explain`, and sampled scores that use the same sum."""

import csv
import dataclasses
import pickle
import random

import gymnasium as gym
import numpy as np
import pettingzoo
import pytest

import solvedgym as sg
from solvedgym.core.action_values import ActionValues
from solvedgym.core.returns.queries import NotListable
from solvedgym.planners import cache
from solvedgym.planners.posg import action_values as posg_values


def make(name, **keywords):
    return gym.make(f"solvedgym/{name}-v0", **keywords)


def assert_adds_up(found):
    assert found.by_step.sum() == pytest.approx(found.score.regret, abs=1e-10)
    assert found.mistakes.costs.sum() == pytest.approx(found.score.regret, abs=1e-10)
    assert (np.diff(found.mistakes.costs) <= 0).all()


@pytest.mark.parametrize("name", [name for name in gym.registry if name.startswith("solvedgym/")])
def test_every_id_adds_up(name):
    env = gym.make(name, **({"horizon": 6} if "Fairness" in name else {}))
    found = sg.explain(env, "random")
    assert found.exact
    assert found.score == sg.evaluate(env, "random")
    assert_adds_up(found)
    assert all(0 < row.chance <= 1 and row.situation for row in found.mistakes[:20])
    assert sg.explain(env, sg.solve(env)).mistakes.costs.sum() < 1e-7


def test_a_mistake_by_hand(tmp_path):
    """After a loss the first arm's mean is 1/3, and the other's is 1/2."""
    found = sg.explain(make("BernoulliBandit", priors=[(1, 1), (1, 1)], budget=2), lambda seen: 0)
    assert found.by_step == pytest.approx([0, 1 / 12])
    situation = "1 pull left; arm 0 won 0 of 1, arm 1 untried"
    assert list(found.mistakes) == [(situation, 0.5, "pull arm 0", "pull arm 1", pytest.approx(1 / 12))]
    assert situation in str(found)
    assert list(pickle.loads(pickle.dumps(found)).mistakes) == list(found.mistakes)
    assert [bar.get_height() for bar in found.plot().axes[0].patches] == list(found.by_step)
    found.mistakes.to_csv(tmp_path / "mistakes.csv")
    (row,) = csv.DictReader((tmp_path / "mistakes.csv").read_text().splitlines())
    assert (row["situation"], float(row["cost"])) == (situation, found.mistakes[0].cost)


def test_names_stay_text(tmp_path):
    names = ["=<script>\x1b[2J", "@b"]
    found = sg.explain(
        make("StochasticKnapsack", jobs=[[(1, 1, 1)], [(1, 1, 2)]], budget=1, names=names), lambda _: 0
    )
    assert "\x1b" not in str(found)
    assert "&lt;script&gt;" in found._repr_html_()
    assert "<script>" not in found._repr_html_()


def test_a_recurring_situation_has_a_chance_and_not_a_count():
    found = sg.explain(make("RestartGame", discount=0.9, sequence=[0, 2]), "random")
    chances = {row.situation.split()[1]: row.chance for row in found.mistakes}
    assert chances == pytest.approx({"0": 1, "1": 0.3 / (1 - 0.6)})
    assert_adds_up(found)


def test_an_agent_that_draws_is_sampled_with_less_noise():
    env = make("BernoulliBandit", priors=[(1, 1), (1, 1)], budget=5)
    exact = sg.explain(env, sg.Policy.from_probabilities(lambda seen: [[0.5, 0.5, 0]] * len(seen)))
    stacked = gym.wrappers.FrameStackObservation(env, 2)
    found = sg.explain(stacked, lambda seen: random.randrange(2), episodes=400, seed=0)
    assert not found.exact
    assert_adds_up(found)
    assert found.by_step == pytest.approx(exact.by_step, abs=0.025)
    assert found.score == sg.evaluate(stacked, lambda seen: random.randrange(2), episodes=400, seed=0)
    assert found.score.stderr < np.sqrt(5 / 4 / 400) / 3  # returns vary more than five coins do


@pytest.mark.parametrize("name", ["BernoulliBandit", "AdversarialTiger"])
def test_the_standard_error_is_not_understated(name):
    env = make(name)
    value = sg.evaluate(env, "random").value
    scores = [sg.evaluate(env, "random", episodes=100, seed=seed) for seed in range(60)]
    errors = np.array([(each.value - value) / each.stderr for each in scores])
    assert abs(errors.mean()) < 0.45
    assert 0.4 < errors.std() < 1.3  # it errs on the safe side, to allow for rare mistakes


def test_an_agent_that_peeks_beats_the_action_values():
    env = make("AdversarialTiger", horizon=2, opponent="uniform")
    found = sg.explain(env, lambda seen: 2 * env.unwrapped.get_state()[0][1], episodes=300, seed=0)
    assert found.score.regret < -1
    assert found.by_step.sum() == pytest.approx(found.score.regret)


@pytest.mark.parametrize("keywords", [{}, {"player": 1}, {"information": "full"}, {"recall": 1}])
def test_the_exploiter_takes_the_exploitability(keywords):
    def policy(seen):
        return int(seen[1:].argmax() % 2)

    env = make("CompetitiveTiger", **keywords)
    found = sg.explain(env, policy)
    assert_adds_up(found)
    exploited = sg.evaluate(make("CompetitiveTiger", opponent=found.exploiter, **keywords), policy)
    assert exploited.value == pytest.approx(sg.solve(env).value - found.score.exploitability, abs=1e-7)
    assert found.exploits.costs.sum() == pytest.approx(found.score.value - exploited.value)


def test_many_histories_are_told_by_their_equivalents(monkeypatch):
    env = make("AdversarialTiger", horizon=4)
    apart = sg.explain(env, "random")
    monkeypatch.setattr(posg_values, "_MOST_HISTORIES", 0)
    merged = sg.explain(env, "random")
    assert merged.exact
    assert merged.by_step == pytest.approx(apart.by_step)
    assert len(merged.mistakes) < len(apart.mistakes)


@pytest.mark.parametrize("episodes", [None, 60])
@pytest.mark.parametrize(
    ("interface", "name", "seats"),
    [
        ("parallel", "AdversarialTiger", ["player_0", "player_1"]),
        ("aec", "AdversarialTiger", ["player_1"]),
        ("parallel", "RestartGame", ["player_1"]),
        ("parallel", "RestartGame", ["player_0", "player_1", "player_2", "player_3"]),
        ("aec", "AdversarialStopping", ["walker"]),
        ("aec", "AdversarialStopping", ["stopper"]),
        ("aec", "AdversarialStopping", ["walker", "stopper"]),
    ],
)
def test_a_seat_in_a_game(interface, name, seats, episodes):
    game, policies = pettingzoo.make(interface, f"solvedgym/{name}-v0"), dict.fromkeys(seats, "random")
    found = sg.explain(game, policies, episodes=episodes, seed=0)
    assert found.exact == (episodes is None)
    assert_adds_up(found)
    assert found.score.regret == pytest.approx(
        sg.evaluate(game, policies).regret, abs=4 * found.score.stderr + 1e-9
    )


def test_the_most_likely_action_is_explained_if_that_is_asked_for():
    env = make("BernoulliBandit", priors=[(1, 1), (1, 1)], budget=2)
    leaning = sg.Policy.from_probabilities(lambda seen: [[0.5, 0.25, 0.25]] * len(seen))
    assert sg.explain(env, leaning, deterministic=True).by_step == pytest.approx([0, 1 / 12])
    assert sg.explain(env, leaning).by_step[0] == pytest.approx(0.25 * (13 / 12 - 1 / 2))


def with_bounds(below, above):
    """A model whose default planner has stopped at these distances from the optimum."""
    model = sg.make_model("TabularMDP")
    best = sg.solve(model)
    cache.keep_bounds(
        model, dataclasses.replace(best, lower=best.value - below, upper=best.value + above, seconds=0)
    )
    return model


def test_action_values_close_the_gap_that_a_planner_left():
    exact, model = sg.evaluate(with_bounds(0, 0), "random"), with_bounds(1, 2)
    loose, found = sg.evaluate(model, "random"), sg.explain(model, "random")
    assert (loose.regret, loose.slack) == pytest.approx((exact.regret + 2, 3))
    assert (found.score.regret, found.score.slack) == pytest.approx((exact.regret, 0))
    assert_adds_up(found)


@pytest.mark.parametrize("distances", [(2, -1), (-1, 2)])
def test_action_values_outside_the_planners_bounds_explain_nothing(distances):
    with pytest.raises(sg.InvalidModel, match="but the planner's bound is"):
        sg.explain(with_bounds(*distances), "random")


def test_an_exact_regret_is_shared_out_by_sampling_where_visits_cannot_be_listed(monkeypatch):
    def refuse(*_):
        raise NotListable

    listed = sg.explain(make("TabularMDP"), "random")
    monkeypatch.setattr(ActionValues, "visits", refuse)
    found = sg.explain(make("TabularMDP"), "random", seed=0)
    assert (found.exact, found.score) == (False, listed.score)
    assert found.by_step.sum() == pytest.approx(listed.score.regret, abs=1e-12)
    assert found.by_step == pytest.approx(listed.by_step, rel=0.2, abs=0.02)


def test_episodes_that_show_no_mistake_still_leave_a_standard_error():
    env = make("BernoulliBandit", priors=[(1, 1), (1, 1)], budget=5)
    best = sg.solve(env).policy
    score = sg.evaluate(env, lambda seen: best.predict(seen)[0], episodes=50, seed=0)
    assert score.regret == pytest.approx(0, abs=1e-12)
    assert 0.5 / 50 < score.stderr < 2.5 / 50  # one episode that loses the returns' standard deviation
