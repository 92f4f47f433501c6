"""Work that has no answer until it is done is refused under a time limit. The clock here is a fake."""

import itertools
import time

import numpy as np
import pytest

import solvedgym as sg
from solvedgym.planners.dispatch import planner_names


@pytest.fixture
def slow(monkeypatch):
    """Each look at the clock takes a twentieth of a second."""
    monkeypatch.setattr(time, "perf_counter", itertools.count(step=0.05).__next__)


def test_every_planner_refuses_shares_that_cannot_be_found_in_time():
    model = sg.make_model("Fairness", **sg.fairness.random_table(1000, 1000))
    for planner in planner_names(model):
        with pytest.raises(sg.TooLarge, match="fair shares takes longer than time_limit"):
            sg.solve(model, planner, time_limit=1)


def test_shares_that_turn_out_slow_are_refused_and_shares_once_found_are_kept(slow):
    model = sg.make_model("Fairness", **sg.fairness.random_table(200, 50))
    with pytest.raises(sg.TooLarge, match="fair shares"):
        sg.solve(model, time_limit=0)
    sg.fairness.leximin(model)
    assert sg.solve(model, time_limit=0).value >= model.guarantee


def test_greedy_play_that_will_not_end_in_time_is_refused_early(slow):
    with pytest.raises(sg.TooLarge, match="Greedy play over 1,000,000 steps"):
        sg.solve(sg.make_model("Fairness", horizon=10**6), "greedy", time_limit=1000)


def test_auto_answers_without_breaking_ties_where_that_is_slow(slow):
    model = sg.make_model("Fairness", rewards=np.eye(100), horizon=100)
    sg.fairness.leximin(model)
    with pytest.raises(sg.TooLarge, match="Breaking ties"):
        sg.solve(model, "frequency", time_limit=0)
    assert sg.solve(model, time_limit=0).value == -0.99


@pytest.mark.parametrize("planner", ["frequency", "frequency-1", "frequency-2"])
@pytest.mark.parametrize("seed", range(8))
def test_a_rota_made_at_once_is_the_endless_schedules(planner, seed):
    table = sg.fairness.random_table(6, 4, max_reward=(3, 9, 100, 10**9)[seed % 4], seed=seed)
    policy = sg.solve(sg.make_model("Fairness", horizon=7 + 200 * seed, **table), planner).policy
    assert policy.play().tolist() == list(itertools.islice(policy.endless(), policy.horizon))


def test_a_long_rota_is_valued_alike_compiled_and_not(monkeypatch):
    ledger = sg.make_model("Fairness", rewards=np.random.default_rng(0).random((9, 5)), horizon=999).ledger
    rota = np.random.default_rng(0).integers(9, size=999)
    plain = ledger.worst_risk(rota)
    monkeypatch.setattr("solvedgym.models.fairness.ledger._COMPILE_FROM", 0)
    assert ledger.worst_risk(rota) == plain < 0
