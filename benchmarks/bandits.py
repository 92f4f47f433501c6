"""Markovian bandits: how much each planner earns, and how fast the bound and the Gittins indices are."""

import functools
import math

import numpy as np
from scipy import sparse

import solvedgym as sg
from benchmarks.harness import Target, isolated, main, timed, verdict
from solvedgym.core.clock import Clock
from solvedgym.planners.bandits.relaxation import Relaxation
from solvedgym.solvers.linear import LinearProgram, NotSolved
from tests.planners.bandits.brute import as_markov, whole_program

_GENERATORS = {
    "StochasticKnapsack": sg.bandits.random_jobs,
    "MarkovBandit": sg.bandits.random_arms,
    "BernoulliBandit": sg.bandits.random_priors,
    "FuturisticBandit": sg.bandits.random_priors,
    "BudgetedBandit": sg.bandits.random_costly_priors,
}
#: Arms and budget of the small and of the large instances.
_SIZES = {
    "StochasticKnapsack": ((6, 15), (60, 80)),
    "MarkovBandit": ((4, 12), (30, 50)),
    "BernoulliBandit": ((3, 12), (20, 30)),
    "FuturisticBandit": ((3, 8), (20, 30)),
    "BudgetedBandit": ((3, 12), (20, 30)),
}
_SETTINGS = [
    *(("StochasticKnapsack", "interruption", how) for how in ("none", "cancel", "resume")),
    *((name, "preemption", allowed) for name in list(_SIZES)[1:] for allowed in (True, False)),
]
_SMALL_SEEDS, _LARGE_SEEDS = range(1000, 1030), range(1000, 1003)
_BASELINES = ("gittins", "greedy")
_PEER_SECONDS = 90


def _model(setting, size, seed):
    name, key, value = setting
    return sg.make_model(name, **_GENERATORS[name](*_SIZES[name][size], seed=seed), **{key: value})


def _label(setting, size):
    name, key, value = setting
    how = value if key == "interruption" else "preemption" if value else "no preemption"
    return f"{name}, {how}", "{}, {}".format(*_SIZES[name][size])


def small():
    yield "Instances", "Arms, budget", "`index`", "its worst", "`gittins`", "`greedy`", Target("At least 98%")
    for setting in _SETTINGS:
        shares = []
        for seed in _SMALL_SEEDS:
            model = _model(setting, 0, seed)
            values = [sg.solve(model, planner).value for planner in ("exact", "index", *_BASELINES)]
            shares.append(np.array(values[1:]) / values[0])
        index, *others = np.mean(shares, axis=0)
        figures = (f"{share:.1%}" for share in (index, min(each[0] for each in shares), *others))
        yield *_label(setting, 0), *figures, verdict(index >= 0.98)


@functools.cache
def _share(setting, seed, planner, **options):
    """A planner's share of the bound on a large instance, with its standard error and proven ratio."""
    model = _model(setting, 1, seed)
    if "priors" in model.to_data() and model.preemption and not planner.startswith("lp-"):
        options["episodes"] = 8000  # the planners are close here, and episodes are cheap
    found = sg.solve(model, planner, **options)
    bound = found.details.get("relaxation_upper", found.upper)
    return found.value / bound, found.stderr / bound, found.details.get("ratio")


def large():
    yield (
        "Instances",
        "Arms, budget",
        "`index`",
        "Lead over `gittins`",
        "Lead over `greedy`",
        Target("Ahead of both"),
    )
    for setting in _SETTINGS:
        index, *others = (
            np.array([_share(setting, seed, planner)[:2] for seed in _LARGE_SEEDS]).T
            for planner in ("index", *_BASELINES)
        )
        leads = [
            (np.mean(index[0] - other[0]), math.hypot(*index[1], *other[1]) / len(_LARGE_SEEDS))
            for other in others
        ]
        figures = (f"{100 * lead:.2f} ± {100 * error:.2f}" for lead, error in leads)
        ahead = all(lead > 2 * error for lead, error in leads)
        yield *_label(setting, 1), f"{index[0].mean():.1%}", *figures, verdict(ahead)


def shares():
    yield (
        "Instance",
        "The paper's planner",
        "Proven",
        "Earned",
        "With `fill`",
        "`index`",
        "`gittins`",
        "`greedy`",
    )
    for setting in _SETTINGS:
        seed = _LARGE_SEEDS[0]
        paper = "lp-priority" if setting[2] in (True, "resume") else "lp-sampling"
        options = {"episodes": 2000} | ({"epsilon": 0.2} if paper == "lp-sampling" else {})
        proved = _share(setting, seed, paper, **options)
        filled = _share(setting, seed, paper, **options | {"episodes": 300, "fill": True})
        others = (_share(setting, seed, planner) for planner in ("index", *_BASELINES))
        ratio = "too few samples" if proved[2] is None else f"{proved[2]:.1%}"
        yield (
            _label(setting, 1)[0],
            f"`{paper}`",
            ratio,
            *(f"{each[0]:.1%}" for each in (proved, filled, *others)),
        )


def _whole(keywords, options):
    program = whole_program(*as_markov("BernoulliBandit", **keywords))
    highs = LinearProgram(**options)
    highs.add_columns(-program["c"])
    lower = np.append(np.full(len(program["b_ub"]), -np.inf), program["b_eq"])
    highs.add_rows(
        sparse.vstack([program["A_ub"], program["A_eq"]]), lower, [*program["b_ub"], *program["b_eq"]]
    )
    try:
        return timed(lambda: highs.solve(Clock(_PEER_SECONDS)).value)
    except NotSolved:
        return None


def bound():
    keywords = {"priors": [(1, 1)] * 10, "budget": 30}

    def priced(gap):
        return Relaxation(sg.make_model("BernoulliBandit", **keywords).graph, Clock(), gap).upper

    yield "Method", "Bound", "Seconds", "Times as long", Target("At least 100")
    rough, fine = (timed(priced, gap, repeat=5) for gap in (0.023, None))
    yield "Pricing, to 0.1%", f"{rough.result:.8f}", rough.seconds, 1, ""
    yield "Pricing, to the last digit", f"{fine.result:.8f}", fine.seconds, fine.seconds / rough.seconds, ""
    for label, options in (
        ("its defaults", {}),
        ("interior point", {"solver": "ipm", "run_crossover": "off"}),
    ):
        peer = _whole(keywords, options)
        seconds = _PEER_SECONDS if peer is None else peer.seconds
        result = "not finished" if peer is None else f"{peer.result:.8f}"
        yield (
            f"HiGHS, {label}",
            result,
            seconds,
            seconds / rough.seconds,
            verdict(seconds >= 100 * rough.seconds),
        )


def _many_jobs(count):
    sg.solve(sg.make_model("StochasticKnapsack"), "index")  # loads the compiled code
    keywords = sg.bandits.random_jobs(count, 200, longest=20)
    run = timed(
        lambda: sg.solve(sg.make_model("StochasticKnapsack", **keywords, interruption="resume"), "index")
    )
    return run.seconds, run.result.value / run.result.upper


def many_jobs():
    yield (
        "Jobs",
        "Seconds",
        "Milliseconds a job",
        "Peak MB",
        "Share of the bound",
        Target("Under 2 GB, at most linear"),
    )
    first = None
    for count in (250, 500, 1000, 2000):
        run = isolated(_many_jobs, count)
        seconds, share = run.result
        first = first or seconds / count
        met = run.megabytes < 2000 and seconds / count <= 1.25 * first
        yield count, seconds, 1000 * seconds / count, run.megabytes, f"{share:.2%}", verdict(met)


def _gittins_race(structure):
    import markovianbandit  # in a process of its own, since it changes NumPy's error handling

    _, transitions, _, rewards = markovianbandit.random_rested(1000, structure, seed=0).get_P0P1R0R1()
    transitions = np.abs(transitions) / np.abs(transitions).sum(axis=1, keepdims=True)
    peers = [markovianbandit.rested_bandit_from_P1_R1(transitions, rewards) for _ in range(3)]
    peer = timed(lambda: peers.pop().gittins_indices(0.9), repeat=3)
    return timed(sg.bandits.gittins_indices, transitions, rewards, 0.9, repeat=3), peer


def gittins():
    yield (
        "Chain of 1,000 nodes",
        "Seconds",
        "markovianbandit-pkg",
        "Speed-up",
        "Largest difference",
        Target("No slower"),
    )
    for structure in ("dense", "tridiag"):
        ours, peer = isolated(_gittins_race, structure).result
        difference = f"{np.abs(ours.result - peer.result).max():.0e}"
        speed = peer.seconds / ours.seconds
        yield structure, ours.seconds, peer.seconds, speed, difference, verdict(speed >= 1)


if __name__ == "__main__":
    main("bandits", small, large, shares, bound, many_jobs, gittins)
