"""Scoring and explaining must not dwarf a run's training."""

import pytest

import solvedgym as sg
from solvedgym.core.returns.queries import NotListable
from solvedgym.evaluation import stopping
from solvedgym.planners.stopping.best_completion import CompletionValues


def test_a_sampled_run_is_not_explained_where_each_situation_takes_a_long_search(compare, monkeypatch):
    searches, search = [], CompletionValues._found

    def first_only(values, route):
        searches.append(route)
        assert len(searches) == 1, "only the optimum may be searched for"
        return search(values, route)

    monkeypatch.setattr(CompletionValues, "_found", first_only)
    ring = sg.stopping.random_ring(200, 4) | {"mean_time": 60}
    report = compare(("AdversarialStopping-v0", ring), "q-learning", seeds=1, episodes=5)
    assert [(run.error, run.losses) for run in report.runs if run.method == "q-learning"] == [(None, None)]


def test_lassos_that_were_too_many_are_listed_again_only_for_the_result(compare, monkeypatch):
    pytest.importorskip("stable_baselines3")

    def refuse(walk, walker):
        raise NotListable

    monkeypatch.setattr(stopping, "listed_lassos", refuse)
    monkeypatch.setattr(stopping, "_affordable", lambda *_: 10)
    agent = ("a2c", {"n_envs": 4})
    report = compare("AdversarialStopping-v0", agent, seeds=1, checkpoints=3)
    (run,) = (run for run in report.runs if run.method.startswith("a2c"))
    assert ["too many" in point.reason for point in run.curve] == [True, False, False, True]
