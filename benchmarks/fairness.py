"""Long-term fairness: leximin against cvxpy-leximin, endless schedules, and the reach of the search."""

import itertools
import sys
import tracemalloc
import warnings
from collections import deque

import gymnasium as gym
import numpy as np

import solvedgym as sg
from benchmarks.harness import DOCS, Target, isolated, main, timed, verdict

STEPS = 10**7
EXACT_SECONDS = 20


def leximin():
    yield (
        "Rewards, 50 by 20",
        "Peer's method",
        "Peer (s)",
        "Ours (ms)",
        "Ratio",
        "Difference",
        Target("100 times"),
    )
    rng = np.random.default_rng(0)
    uniform = rng.random((50, 20))
    # Rewards that only some of the beneficiaries care about leave ties, which take further rounds.
    tied = rng.integers(5, size=(50, 20)) + np.arange(20) // 4
    tied[:, :4] = tied[rng.integers(5, size=50), :4]
    for name, rewards, method in (
        ("uniform floats", uniform, "ordered_outcomes"),
        ("uniform floats", uniform, "saturation"),
        ("whole", sg.fairness.random_table(50, 20)["rewards"], "saturation"),
        ("whole, with ties", tied, "saturation"),
    ):
        ours = timed(sg.fairness.leximin, rewards, repeat=20)
        peer = timed(_peer, rewards, method, repeat=3 if method == "saturation" else 1)
        difference = float(np.abs(peer.result - np.array(ours.result.shares, dtype=float)).max())
        ratio = peer.seconds / ours.seconds
        met = verdict(ratio >= 100 and difference < 1e-6)
        yield name, f"`{method}`", peer.seconds, 1000 * ours.seconds, ratio, difference, met


def _peer(rewards, method):
    import cvxpy
    from cvxpy_leximin import Leximin, Problem

    mix = cvxpy.Variable(len(rewards), nonneg=True)
    objective = Leximin([column @ mix for column in rewards.T])
    problem = Problem(objective, [cvxpy.sum(mix) == 1], upper_tolerance=1 + 1e-6, lower_tolerance=1 - 1e-10)
    with warnings.catch_warnings(action="ignore"):
        problem.solve(method=method, solver="HIGHS")
    return mix.value @ rewards


def large():
    yield "Actions", "Beneficiaries", "Work", "Arithmetic", "Seconds", "Peak MB", Target("Under 1 GB")
    for actions, beneficiaries, planner in ((1000, 50, None), (10_000, 200, None), (10_000, 200, "auto")):
        run = isolated(_large, actions, beneficiaries, planner)
        work = f"leximin and `{planner}`" if planner else "leximin"
        yield (
            actions,
            beneficiaries,
            work,
            run.result,
            run.seconds,
            run.megabytes,
            verdict(run.megabytes < 1000),
        )


def _large(actions, beneficiaries, planner):
    model = sg.make_model("Fairness", **sg.fairness.random_table(actions, beneficiaries))
    if planner:
        sg.solve(model, planner)
    return "exact" if sg.fairness.leximin(model).exact else "floating point"


def ties():
    yield "Rewards, 2,100 by 100", "Arithmetic", "Seconds"
    rng = np.random.default_rng(0)
    uniform = rng.random((2100, 100))
    for name, rewards in (
        ("uniform floats", uniform),
        (
            "each row with a twin, one last digit up",
            np.vstack([uniform[:1050], np.nextafter(uniform[:1050], 2)]),
        ),
        ("rows that sum to 1 in float32", rng.dirichlet(np.ones(100), 2100).astype(np.float32).astype(float)),
        ("one cell in 200 is -10¹²", np.where(rng.random(uniform.shape) < 0.005, -1e12, uniform)),
    ):
        run = timed(sg.fairness.leximin, rewards)
        yield name, "exact" if run.result.exact else "floating point", run.seconds


def schedules():
    yield (
        "Table",
        "Planner",
        "Steps/s",
        "Growth (kB)",
        "Worst risk",
        "Guarantee",
        Target("Constant memory, no drift"),
    )
    for name, table, planner in (
        ("`greedy_trap`", sg.fairness.greedy_trap(), "frequency"),
        ("`irrational`", sg.fairness.irrational(), "frequency-1"),
        ("random, 50 by 20", sg.fairness.random_table(50, 20), "frequency"),
    ):
        model = sg.make_model("Fairness", **table)
        guarantee = sg.solve(model, planner).details["guarantee"]
        steps = sg.fairness.schedule(model, planner)
        run = timed(np.fromiter, steps, np.int8, STEPS)
        worst, growth = _worst_risk(model, run.result), _growth(steps)
        met = verdict(worst >= guarantee * (1 + 1e-12) and growth < 10)
        yield name, f"`{planner}`", STEPS / run.seconds, growth, f"{worst:.7g}", f"{guarantee:.7g}", met


def _worst_risk(model, rota):
    """Each block of steps starts from risks that are worked out in fractions."""
    cells, denominator = model.table.integers
    changes = (cells - np.array(model.fair.shares) * denominator) / denominator
    rounded, counts, worst = changes.astype(float), np.zeros(len(changes), dtype=object), 0.0
    for block in np.array_split(rota, len(rota) // 20_000):
        played = np.flatnonzero(counts)
        before = np.array(counts[played] @ changes[played], dtype=float)
        worst = min(worst, (before + rounded[block].cumsum(axis=0)).min())
        counts += np.bincount(block, minlength=len(counts)).astype(object)
    return worst


def _growth(steps):
    """The most kilobytes that 200,000 further steps hold at once."""
    tracemalloc.start()
    deque(itertools.islice(steps, 200_000), maxlen=0)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1000


def search():
    yield (
        "Table",
        "Horizon",
        "`frequency`",
        "`auto`",
        "`auto` (s)",
        "Optimum",
        "`exact` (s)",
        "`auto` short by",
    )
    sizes = [(6, 4, 1000), (50, 20, 100), (100, 30, 100), (200, 50, 30), (6, 4, 100_000), (6, 4, 10**6)]
    sizes += [(20, 10, 100_000), (2000, 50, 100), (2000, 50, 365), (300, 100, 365)]
    sg.solve(sg.make_model("Fairness", horizon=1000, **sg.fairness.random_table(50, 20)))  # compiles
    cases = [(f"random, {n:,} by {m}", {**sg.fairness.random_table(n, m), "horizon": h}) for n, m, h in sizes]
    for count in (17, 21):  # even numbers whose half sum is odd: there is no split, and that takes proving
        cases.append((f"Partition of {count}", sg.fairness.partition(range(2, 2 * count + 1, 2))))
    for name, keywords in cases:
        model = sg.make_model("Fairness", **keywords)
        frequency, auto = sg.solve(model, "frequency"), sg.solve(model)
        exact = sg.solve(model, "exact", time_limit=EXACT_SECONDS) if auto.gap else auto
        lower, upper = max(exact.lower, auto.lower), min(exact.upper, auto.upper)
        optimum = f"{lower:.4g}" if lower == upper else f"{lower:.4g} to {upper:.4g}"
        short = ("" if lower == upper else "at most ") + f"{auto.value / upper - 1:.1%}"
        seconds = exact.seconds if exact.gap == 0 else f"over {EXACT_SECONDS}"
        yield (
            name,
            model.horizon,
            f"{frequency.value:.4g}",
            f"{auto.value:.4g}",
            auto.seconds,
            optimum,
            seconds,
            short,
        )


def draw():
    """The picture of the manual's page."""
    from matplotlib.image import imsave

    names = {"beneficiaries": ["Ann", "Bob", "Cy"]}
    env = gym.make("solvedgym/Fairness-v0", render_mode="rgb_array", **names)
    policy, (observation, _), ended = sg.solve(env).policy, env.reset(), False
    while not ended:
        observation, _, ended, _, _ = env.step(policy.predict(observation)[0])
    imsave(DOCS / "images" / "fairness.png", env.render())


if __name__ == "__main__":
    main("fairness", leximin, large, ties, schedules, search)
    if "--write" in sys.argv:
        draw()
