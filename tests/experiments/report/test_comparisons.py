"""Scores by exploitability, profiles, the probability of improvement, and what cannot be told apart."""

import itertools

import numpy as np
import pytest
from matplotlib.figure import Figure
from scipy import stats

from solvedgym.experiments.report import curves, figures, statistics
from solvedgym.experiments.report.summary import Summary


def bounded(floor, ceiling, regret=1.0):
    return {"regret": regret, "exploitability": ceiling, "exploitability_floor": floor}


def test_the_exploitability_score_runs_from_random_play_to_the_equilibrium(compare):
    report = compare("MatchingPennies-v0", {"mine": lambda env: lambda observation: 1})
    planner, mine, random = report.results
    assert (planner.exploitability_score, random.exploitability_score) == pytest.approx((1, 0))
    assert mine.exploitability_score == pytest.approx(1 - 2.4 / 0.4)
    assert [each.iqm for each in report.exploitability_aggregates] == pytest.approx(
        [1, mine.exploitability_score, 0]
    )
    assert report.rows()[1]["exploitability_score"] == pytest.approx(mine.exploitability_score)
    assert "mine is 6.0 times as exploitable as random play" in str(report)


def test_a_bounded_exploitability_gives_the_least_score_and_a_floor_gives_none(report_of):
    game = {
        "a": [bounded(1, 2.001)] * 2,
        "b": [bounded(1, None), bounded(0, 0)],
        "random": [bounded(4, 5, 2)],
    }
    report = report_of(game=game, other={"a": [1, 1], "random": [2]})
    found = [(each.exploitability_score, each.exploitability_score_ceiling) for each in report.results]
    assert found == [(1 - 2.001 / 4, 1 - 1 / 5), (None, 0.9), (0, 0), (None, None), (None, None)]
    aggregates = [(each.method, each.envs, each.exact) for each in report.exploitability_aggregates]
    assert aggregates == [("a", 1, False), ("random", 1, True)]
    for words in ("at least 0.499", "at most 0.900", "The exploitability of b has only a floor on game"):
        assert words in str(report)


def test_where_random_play_may_be_unexploitable_there_is_no_score(report_of):
    report = report_of(game={"a": [bounded(1, 1)], "random": [bounded(0, 0.1, 2)]})
    assert [each.exploitability_score for each in report.results] == [None, None]
    assert "random play may be unexploitable" in str(report)


def test_a_sampled_exploitability_is_not_passed_off_as_a_bound(compare):
    report = compare(["AdversarialStopping-v0"] * 2, "q-learning", episodes=50)
    scores = [each.exploitability_score for each in report.results]
    assert scores == pytest.approx([each.normalised for each in report.results])
    assert not any(each.exact for each in report.exploitability_aggregates)
    assert not any(words in str(report) for words in ("at least", "lower bound"))


def scipys_interval(samples, statistic):
    return tuple(stats.bootstrap(samples, statistic, method="percentile", rng=0).confidence_interval)


def test_the_profile_and_its_band_are_scipys():
    strata = [np.random.default_rng(at).random(10 + 5 * at) for at in range(3)]
    found = statistics.profile(strata, np.array([0.3, 0.8]))
    for threshold, (share, interval) in zip((0.3, 0.8), found, strict=True):

        def above(*samples, axis=-1, threshold=threshold):
            return np.mean([(each > threshold).mean(axis) for each in samples], axis=0)

        assert share == pytest.approx(above(*strata))
        assert interval == pytest.approx(scipys_interval(strata, above), abs=0.015)


def test_the_probability_of_improvement_is_the_mean_of_mann_and_whitneys_statistic():
    rng = np.random.default_rng(0)
    first, second = list(rng.integers(1, 6, (3, 6))), list(rng.integers(0, 5, (3, 9)))  # with ties

    def chance(*samples, axis=-1):
        pairs = zip(samples[:3], samples[3:], strict=True)
        tests = [stats.mannwhitneyu(*pair, axis=axis, method="asymptotic") for pair in pairs]
        return np.mean([test.statistic / (6 * 9) for test in tests], axis=0)

    probability, interval = statistics.improvement(first, second)
    assert probability == pytest.approx(chance(*first, *second))
    assert interval == pytest.approx(scipys_interval([*first, *second], chance), abs=0.015)


def test_methods_are_compared_only_where_both_play_and_rounding_wins_nothing(report_of):
    report = report_of(
        both={"a": [0, 1e-14], "b": [1e-13, 1], "random": [2]}, one={"a": [2, 2], "random": [2]}
    )
    (found,) = report.improvements
    assert (found.method, found.other, found.envs, found.probability) == ("a", "b", 1, 0.75)
    shares = {(each.method, each.threshold): each.share for each in report.profiles}
    assert [shares["a", 0], shares["b", 0.49], shares["b", 0.5], shares["b", 1]] == [0.5, 1, 0.5, 0]


def test_noise_is_too_wide_where_welchs_test_says_so(report_of):
    rng = np.random.default_rng(1)
    regrets = {f"m{at}": rng.normal(at / 2, rng.uniform(0.2, 1), rng.integers(2, 7)) for at in range(9)}
    report = report_of(env={name: each.tolist() for name, each in regrets.items()})
    pairs = list(itertools.combinations(regrets, 2))
    close = [pair for pair in pairs if stats.ttest_ind(*map(regrets.get, pair), equal_var=False)[1] > 0.05]
    assert [(tie.method, tie.other) for tie in report.ties] == close
    assert 5 < len(close) < len(pairs) - 5


@pytest.mark.parametrize(
    ("a", "b", "causes", "words"),
    [
        ([1, 1], [1, 1], ["equal"], ""),
        ([1], [2, 2], ["one seed"], "results of a from a single seed"),
        (
            [{"regret": 1, "stderr": 0.5}] * 2,
            [1.5, 1.5],
            ["noise"],
            "the noise is too wide to tell apart a and b",
        ),
        (
            [bounded(1, 3)] * 2,
            [bounded(2, 4, 2)] * 2,
            ["slack"],
            "the slack is too wide to tell apart a and b",
        ),
        (
            [bounded(1, None)] * 2,
            [bounded(2, 2, 2)] * 2,
            ["slack"],
            "the slack is too wide to tell apart a and b",
        ),
        ([bounded(3, None)] * 2, [bounded(2, 2, 2)] * 2, [], ""),
        # The slack is the same in both regrets, so it cannot hide which return is higher.
        ([{"regret": 1, "slack": 1.5}] * 2, [{"regret": 2, "slack": 1.5}] * 2, [], "to tell a from optimal"),
    ],
)
def test_the_report_says_why_two_methods_cannot_be_told_apart(report_of, a, b, causes, words):
    report = report_of(env={"a": a, "b": b})
    assert [tie.cause for tie in report.ties] == causes
    assert words in str(report)
    assert ("apart" in str(report)) == ("apart" in words)


@pytest.mark.parametrize(
    ("finals", "heights", "shaded"),
    [
        ([0, 0, 0], [0.01, 0.01, 0.01], []),
        ([0, 0.02, 5], [0.001, 0.02, 5], []),
        ([1e-30, 1e-8, 5], [1e-5, 1e-5, 5], []),
        ([{"regret": each, "slack": 0.5} for each in (0.5, 1, 5)], [0.5, 1, 5], [0.5]),
        ([{"regret": -0.01, "stderr": 0.02}, 1, 5], [0.01, 1, 5], [0.04]),
    ],
)
def test_every_regret_has_a_place_on_the_log_scale(report_of, finals, heights, shaded):
    report = report_of(env={name: [each] for name, each in zip(("a", "b", "random"), finals, strict=True)})
    axes = Figure().add_subplot()
    curves.regrets(
        axes, Summary(report.configuration, report.runs), "env", figures.colours(report.configuration)
    )
    bottom, top = axes.get_ylim()
    assert axes.get_yscale() == "log"
    assert [line.get_ydata()[0] for line in axes.lines] == pytest.approx(heights)
    assert 0 < bottom < min(heights) <= max(heights) < top
    assert [patch.get_y() + patch.get_height() for patch in axes.patches] == pytest.approx(shaded)


def test_a_narrow_terminal_gets_a_games_table_in_two_parts(report_of, monkeypatch):
    monkeypatch.setenv("COLUMNS", "80")
    seeds = [bounded(1, 2, 0.1), bounded(1.5, 2.5, 0.3)]
    lines = str(report_of(game={"maskable-ppo": seeds, "random": [bounded(4, 5, 2)]})).splitlines()
    first, second = (line for line in lines if line.startswith("maskable-ppo"))
    assert "0.900 [0.850, 0.950]" in first
    assert second.endswith("at least 0.437 [0.375, 0.500]")
