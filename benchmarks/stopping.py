"""Graph stopping games: slope against labels, slope on large graphs, and max-plus on long horizons."""

import itertools
import math
import sys

import gymnasium as gym
import numpy as np

import solvedgym as sg
from benchmarks.harness import DOCS, Target, isolated, main, timed, verdict

MINUTE = 60
GRAPHS = {
    "random": lambda size: sg.stopping.random_graph(size, 5, max_weight=1000),
    "grid": lambda size: sg.stopping.random_grid(*[math.isqrt(size - 1) + 1] * 2, max_weight=1000),
    "ring": lambda size: sg.stopping.random_ring(size, 5, max_weight=1000),
}


def edges_of(kind, size, floats=False):
    edges = GRAPHS[kind](size)["edges"]
    if not floats:
        return edges
    weights = np.random.default_rng(0).normal(size=len(edges)).tolist()
    return [(source, target, weight) for (source, target, _), weight in zip(edges, weights, strict=True)]


def adversarial(edges, mean_time):
    return sg.make_model("AdversarialStopping-v0", edges=edges, mean_time=mean_time)


def against_labels():
    yield "Vertices", "Edges", "labels (s)", "slope (s)", "Ratio", Target("At least 100")
    rows = []
    for size in itertools.count(20, 20):
        model = adversarial(edges_of("random", size), size // 2)
        slow, fast = timed(sg.solve, model, "labels", time_limit=MINUTE), timed(sg.solve, model, repeat=3)
        assert slow.result.lower <= fast.result.value == fast.result.upper <= slow.result.upper
        if slow.result.gap:
            break
        rows.append([size, 5 * size, slow.seconds, fast.seconds, slow.seconds / fast.seconds, ""])
    rows[-1][-1] = verdict(rows[-1][-2] >= 100)
    yield from rows
    yield size, 5 * size, f"over {MINUTE}", fast.seconds, "", ""


def solve_large(kind, size, floats):
    sg.solve(adversarial(edges_of("random", 200), 20))  # loads the compiled loops
    built = timed(adversarial, edges_of(kind, size, floats), 0)
    graph, runs = built.result.graph, []
    for mean_time in [size // 5] if floats else [10, size // 5, 10**9]:
        run = timed(sg.solve, adversarial(built.result.edges, mean_time))
        assert run.result.gap == 0
        runs.append((run.seconds, run.result.details["probes"]))
    return graph.vertices, len(graph.targets), built.seconds, runs


def large_graphs():
    times = ("T = 10 (s)", "T = V/5 (s)", "T = 10^9 (s)")
    yield (
        "Graph",
        "Vertices",
        "Edges",
        "Build (s)",
        *times,
        "Most probes",
        "Peak (MB)",
        Target("A minute, 1 GB"),
    )
    for kind, size in itertools.product(GRAPHS, (1000, 10_000, 100_000)):
        run = isolated(solve_large, kind, size, False)
        vertices, edges, building, solves = run.result
        seconds, probes = zip(*solves, strict=True)
        met = verdict(building + max(seconds) < MINUTE and run.megabytes < 1000) if size == 100_000 else ""
        yield kind, vertices, edges, building, *seconds, max(probes), run.megabytes, met


def float_weights():
    yield (
        "Graph",
        "Vertices",
        "Edges",
        "Build (s)",
        "T = V/5 (s)",
        "Probes",
        "Peak (MB)",
        Target("A minute, 1 GB"),
    )
    run = isolated(solve_large, "ring", 100_000, True)
    vertices, edges, building, [(seconds, probes)] = run.result
    met = verdict(building + seconds < MINUTE and run.megabytes < 1000)
    yield "ring", vertices, edges, building, seconds, probes, run.megabytes, met


def long_horizons():
    yield (
        "Stopping time",
        "dp (s)",
        "max-plus (s)",
        "Each doubling (ms)",
        "With float weights (s)",
        Target("Logarithmic"),
    )
    whole, floats, each = edges_of("random", 200), edges_of("random", 200, True), []
    for power in (3, 5, 7, 9, 12):
        model, wide = (
            sg.make_model("GraphStopping-v0", edges=edges, stopping=10**power) for edges in (whole, floats)
        )
        squared = timed(sg.solve, model, "max-plus", repeat=3)
        stepped = timed(sg.solve, model, "dp") if power <= 5 else None
        assert squared.result.gap == 0
        assert stepped is None or stepped.result.value == squared.result.value
        each.append(1000 * squared.seconds / math.log2(10**power))
        met = verdict(each[-1] <= 2 * each[0]) if power == 12 else ""
        exact = timed(sg.solve, wide, "max-plus").seconds if power in (3, 12) else ""
        yield f"10^{power}", stepped.seconds if stepped else "", squared.seconds, each[-1], exact, met


def draw():
    """The picture in the manual: an optimal lasso, as the environment renders it."""
    from matplotlib.image import imsave

    env = gym.make(
        "solvedgym/AdversarialStopping-v0",
        **sg.stopping.random_graph(9, 2, seed=23),
        mean_time=4,
        render_mode="rgb_array",
    )
    policy, (observation, _), ended = sg.solve(env).policy, env.reset(), False
    while not ended:
        observation, _, ended, _, _ = env.step(policy.predict(observation)[0])
    imsave(DOCS / "images" / "stopping.png", env.render())


if __name__ == "__main__":
    main("stopping", against_labels, large_graphs, float_weights, long_horizons)
    if "--write" in sys.argv:
        draw()
