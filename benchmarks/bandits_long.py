"""Bernoulli bandits at the sizes of meta-RL papers: the default bounds, and the noise in a score."""

import itertools
import time

import numpy as np

import solvedgym as sg
from benchmarks.harness import Target, isolated, main, verdict

CELLS = [(pulls, arms) for pulls in (10, 100, 500) for arms in (5, 10, 50)]


def uniform(pulls, arms):
    return sg.make_model("BernoulliBandit", priors=[(1, 1)] * arms, budget=pulls)


def network(arms, greed):
    """Two layers of 64 with random weights. Each arm's logit also gets `greed` times its posterior mean."""
    rng, sizes = np.random.default_rng(0), (1 + 4 * arms, 64, 64, arms + 1)
    first, second, last = (
        rng.normal(0, inputs**-0.5, (inputs, outputs)).astype(np.float32)
        for inputs, outputs in itertools.pairwise(sizes)
    )

    def logits(observations):
        found = np.tanh(np.tanh(observations @ first) @ second) @ last
        found[:, :-1] += greed * (observations[:, 2::4] + 1) / 2
        return found

    return sg.Policy.from_logits(logits)


def _cpu(function, *args, **keywords):
    began = time.process_time()
    return function(*args, **keywords), time.process_time() - began


def _solved(model, **options):
    found, seconds = _cpu(sg.solve, model, **options)
    uppers = found.details.get("uppers", {})
    bounds = f"{found.value:.3f} ± {found.stderr:.3f}", f"{found.lower:.3f}", f"{found.upper:.3f}"
    return bounds, min(uppers, key=uppers.get, default=found.planner), found.gap / found.value, seconds


def _cell(pulls, arms):
    model = uniform(pulls, arms)
    return _solved(model), [_cpu(sg.evaluate, model, network(arms, greed), seed=0) for greed in (0, 30)]


def cells():
    header = "Pulls", "Arms", "Value", "Lower", "Upper", "By", "Gap", "CPU s", "MB"
    yield *header, "Untrained network", "Greedy network", Target("Targets")
    for pulls, arms in CELLS:
        run = isolated(_cell, pulls, arms)
        (bounds, source, gap, seconds), scores = run.result
        noise = [f"{score.stderr / score.value:.3%} in {took:.0f} s" for score, took in scores]
        met = gap <= 0.025 and seconds <= 60 and run.megabytes <= 2**31 / 1e6
        met &= all(score.stderr < 1e-3 * score.value and took <= 30 for score, took in scores)
        yield pulls, arms, *bounds, source, f"{gap:.2%}", seconds, run.megabytes, *noise, verdict(met)


def large():
    yield "Instance", "Value", "Lower", "Upper", "By", "Gap", "CPU s"
    jobs = sg.bandits.random_jobs(500, 1500)
    cases = {
        "30 different priors, 150 pulls": (
            sg.make_model("BernoulliBandit", **sg.bandits.random_priors(30, 150)),
            {},
        ),
        "10 arms, 10,000 pulls": (uniform(10_000, 10), {}),
        "500 jobs, budget 1,500": (sg.make_model("StochasticKnapsack", **jobs), {}),
        "The same, resumable, `time_limit=2`": (
            sg.make_model("StochasticKnapsack", **jobs, interruption="resume"),
            {"time_limit": 2},
        ),
        "200 Markov arms, budget 1,000, `time_limit=2`": (
            sg.make_model("MarkovBandit", **sg.bandits.random_arms(200, 1000)),
            {"time_limit": 2},
        ),
    }
    for name, (model, options) in cases.items():
        bounds, source, gap, seconds = _solved(model, **options)
        yield name, *bounds, source, f"{gap:.2%}", seconds


if __name__ == "__main__":
    main("bandits-long", cells, large)
