"""Each reader at a usual size and at ten times that: seconds, and memory beyond the imports."""

import json
import math
import tempfile
import time
from pathlib import Path

import numpy as np

import solvedgym as sg
from benchmarks import harness
from solvedgym.core import families
from solvedgym.core.lazy import loaded
from solvedgym.core.policy import UniformPolicy
from solvedgym.formats.table import write_table
from solvedgym.models.stopping.files.graphml import write_graphml

MOST_GROWTH = 15  # of time and of memory, for ten times the content


def _edges(count):
    rng = np.random.default_rng(0)
    ends, weights = rng.integers(count // 5, size=(count, 2)).tolist(), rng.integers(10**6, size=count) / 100
    return [(f"v{a}", f"v{b}", weight) for (a, b), weight in zip(ends, weights.tolist(), strict=True)]


def edge_table(path, count):
    write_table(path, ("source", "target", "weight"), _edges(count))


def continental_edge_table(path, count):
    edge_table(path, count)
    path.write_text(path.read_text().replace(",", ";").replace(".", ","), encoding="utf-16", newline="\r\n")


def edge_json(path, count):
    path.write_text(json.dumps({"edges": _edges(count)}))


def edge_graphml(path, count):
    edges = [(source, target, round(weight)) for source, target, weight in _edges(count)]
    write_graphml(path, [f"v{vertex}" for vertex in range(count // 5)], edges, "v0")


def payoff_matrix(path, count):
    side = math.isqrt(count)
    np.savetxt(path, np.random.default_rng(0).integers(1000, size=(side, side)), "%d", ",")


def reward_table(path, count):
    rewards = np.random.default_rng(0).integers(1000, size=(count // 50, 50)).tolist()
    rows = ([f"plan {number}", *row] for number, row in enumerate(rewards))
    write_table(path, ["action", *(f"person {number}" for number in range(50))], rows)


def job_table(path, count):
    rows = ((f"job {row // 4}", 0.25, 1 + row % 4, row % 97) for row in range(count))
    write_table(path, ("job", "probability", "size", "reward"), rows)


def dpomdp(path, count):
    """A game of the size of Mars Rovers, with more successors of each move as `count` grows."""
    rng, rows = np.random.default_rng(0), 256 * 6 * 6
    successors = max(1, count // rows - 2)
    moves = rng.permuted(np.tile(np.arange(256) < successors, (rows, 1)), axis=1) / successors
    signals = np.eye(64)[rng.integers(64, size=rows)].reshape(6, 6, 256, 8, 8)
    arrays = {"start": np.eye(256)[0], "transitions": moves.reshape(256, 6, 6, 256), "observations": signals}
    model = sg.make_model("ZeroSumPOSG", rewards=rng.integers(1, 9, size=(256, 6, 6)), **arrays)
    sg.write(model, path)


def archive(path, count):
    strategy = np.random.default_rng(0).random(count)
    sg.save(sg.Solution(UniformPolicy(2), 0, 0, 0, details={"strategy": strategy}), path)


# What is read, the id that reads it, the suffix, the writer, and the usual number of units.
CASES = [
    ("edges, CSV", "GraphStopping", ".csv", edge_table, 50_000),
    ("edges, UTF-16 with decimal commas", "GraphStopping", ".csv", continental_edge_table, 20_000),
    ("edges, JSON", "GraphStopping", ".json", edge_json, 20_000),
    ("edges, GraphML", "GraphStopping", ".graphml", edge_graphml, 10_000),
    ("payoffs, CSV", "Hazing", ".csv", payoff_matrix, 100_000),
    ("rewards, CSV", "Fairness", ".csv", reward_table, 100_000),
    ("outcomes of jobs, CSV", "StochasticKnapsack", ".csv", job_table, 4_000),
    ("lines, `.dpomdp`", "ZeroSumPOSG", ".dpomdp", dpomdp, 36_864),
    ("floats, `.sgz`", None, ".sgz", archive, 1_000_000),
]


def _read(name, path):
    """Processor seconds. Every process makes the same imports first, so that one baseline serves."""
    readers = {each: loaded(entry.read) for each, entry in families.ids().items()}
    read = sg.load if name is None else readers[families.short_id(name)]
    began = time.process_time()
    if path is not None:
        read(path)
    return time.process_time() - began


def readers():
    yield (
        "Content",
        "Count",
        "File MB",
        "Seconds",
        "MB",
        "10x: seconds",
        "10x: MB",
        harness.Target(f"At most {MOST_GROWTH}x"),
    )
    imports = harness.isolated(_read, None, None)
    with tempfile.TemporaryDirectory() as folder:
        for label, name, suffix, write, count in CASES:
            path, figures = Path(folder, "file" + suffix), []
            for size in (10 * count, count):
                write(path, size)
                run = harness.isolated(_read, name, path)
                figures.append((run.result, run.megabytes - imports.megabytes))
            large, usual = figures
            met = all(more <= MOST_GROWTH * less for more, less in zip(large, usual, strict=True))
            yield label, count, path.stat().st_size / 1e6, *usual, *large, harness.verdict(met)


if __name__ == "__main__":
    harness.main("files", readers)
