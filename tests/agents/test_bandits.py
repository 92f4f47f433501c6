import functools
import math
import re
from fractions import Fraction

import gymnasium as gym
import numpy as np
import pytest
from scipy import stats

import solvedgym as sg
from solvedgym.agents import bandits
from solvedgym.agents.bandits import BaselinePolicy

PRIORS = ((1, 1), (2, 3), (1, 1))


def make(**keywords):
    return gym.make("solvedgym/BernoulliBandit-v0", **{"priors": PRIORS, "budget": 6, **keywords})


def beta(a, b):
    return Fraction(math.factorial(a - 1) * math.factorial(b - 1), math.factorial(a + b - 1))


def thompson(posteriors, _):
    """In rationals: with whole numbers, a distribution function is a binomial tail."""
    chances = []
    for arm, (a, b) in enumerate(posteriors):
        terms = [(a, b, 1)]
        for c, d in posteriors[:arm] + posteriors[arm + 1 :]:
            n = c + d - 1
            terms = [(x + k, y + n - k, w * math.comb(n, k)) for x, y, w in terms for k in range(c, n + 1)]
        chances.append(sum(w * beta(x, y) for x, y, w in terms) / beta(a, b))
    return chances


def ucb(posteriors, time):
    counts = [(a - c, a + b - c - d) for (a, b), (c, d) in zip(posteriors, PRIORS, strict=True)]
    return np.eye(3)[
        np.argmax([wins / n + math.sqrt(2 * math.log(time) / n) if n else 99 for wins, n in counts])
    ]


def bayes_ucb(posteriors, time):
    return np.eye(3)[np.argmax([stats.beta.ppf(1 - 1 / (time + 1), a, b) for a, b in posteriors])]


@pytest.mark.parametrize(("name", "rule"), [("thompson", thompson), ("ucb", ucb), ("bayes-ucb", bayes_ucb)])
def test_exact_scores_equal_a_plain_recursion(name, rule):
    @functools.cache
    def value(posteriors, time):
        total = 0
        for arm, chance in enumerate(rule(posteriors, time) if time < 6 else []):
            a, b = posteriors[arm]
            for won, weight in ((1, a), (0, b)) if chance else ():
                after = (*posteriors[:arm], (a + won, b + 1 - won), *posteriors[arm + 1 :])
                total += chance * weight / (a + b) * (won + value(after, time + 1))
        return total

    for env in make(), make(observe="last", idle=False):
        score = sg.evaluate(env, name, deterministic=True)
        assert score.exact
        assert score.value == pytest.approx(float(value(PRIORS, 0)), rel=1e-14)


def first_chances(priors):
    model = sg.make_model("BernoulliBandit", priors=priors, budget=1)
    policy, rules = BaselinePolicy(model, "thompson"), model.process()
    assert not policy.private_randomness
    return policy.probabilities(rules.observe(rules.starts()[0]))[0, :-1]


@pytest.mark.parametrize(
    "priors", [((40, 60), (55, 50)), ((300, 1), (200, 2)), ((9, 9), (10, 8), (1, 12), (8, 8))]
)
def test_thompsons_chances_for_narrow_posteriors(priors):
    assert first_chances(priors) == pytest.approx([float(each) for each in thompson(priors, 0)], abs=1e-13)


@pytest.mark.parametrize("shapes", [(0.5, 0.3, 2.5), (1e-3, 2e-3, 5e-4), (1e-9, 3e-9, 1)])
def test_thompsons_chances_for_long_tails(shapes):
    """The largest of draws from Beta(a, 1) is an arm's with a chance in proportion to its a."""
    shares = np.array(shapes) / sum(shapes)
    assert first_chances([(a, 1) for a in shapes]) == pytest.approx(shares, abs=1e-13)
    pair = first_chances([(1, b) for b in shapes[:2]])
    assert pair == pytest.approx(shares[1::-1] / shares[:2].sum(), abs=1e-13)


@pytest.mark.parametrize("keywords", [{"preemption": False}, {"priors": [(0.001, 0.001), (0.003, 0.001)]}])
def test_thompsons_draws_earn_what_its_chances_do(keywords, monkeypatch):
    exact = sg.evaluate(make(**keywords), "thompson")
    monkeypatch.setattr(bandits, "_MOST_STATES", 0)
    drawn = sg.evaluate(make(**keywords), "thompson", episodes=20_000, seed=0)
    assert exact.exact
    assert abs(drawn.value - exact.value) < 4.5 * drawn.stderr


def test_they_join_a_comparison_on_bernoulli_arms_only():
    envs, quiet = (
        {"arms": make(observe="last"), "jobs": "StochasticKnapsack-v0"},
        {"workers": 0, "progress": False},
    )
    report = sg.compare(envs, ["thompson", "ucb", "bayes-ucb"], seeds=1, steps=10, **quiet)
    assert not report.failures
    assert re.search("bayes-ucb.* 1 of 2", str(report))
    with pytest.raises(sg.InvalidModel, match="needs BernoulliBandit-v0"):
        sg.compare("StochasticKnapsack-v0", "ucb", **quiet)
    with pytest.raises(sg.InvalidModel, match="plays only BernoulliBandit-v0"):
        sg.evaluate(sg.make_model("FuturisticBandit"), "ucb")
