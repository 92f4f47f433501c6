"""General processes: `dp` on a million states, and TabularMDP-v0 against pymdptoolbox."""

import contextlib
import io
import time
import warnings

import numpy as np
from scipy import sparse

import solvedgym as sg
from benchmarks.harness import Target, isolated, main, timed, verdict


class Problem(sg.Process):
    """Each action has the same chances of its outcomes everywhere, and the state is in plain sight."""

    def starts(self):
        return np.zeros((1, len(self.low)), np.int64), [1]

    def chances(self, states, actions):
        return np.tile(self.odds, (len(states), 1))

    def observe(self, states):
        return states


class Stock(Problem):
    """`size` levels of stock over `size` days."""

    actions, odds = 3, (0.3, 0.4, 0.3)

    def __init__(self, size):
        self.size, self.low, self.high = size, [0, 0], [size, size]

    def starts(self):
        return [[stock, 0] for stock in range(self.size)], np.full(self.size, 1 / self.size)

    def advance(self, states, actions, demand):
        stock, day = np.minimum(states[:, 0] + actions, self.size - 1), states[:, 1] + 1
        sold = np.minimum(stock, demand)
        return np.column_stack([stock - sold, day]), 3 * sold - actions - 0.01 * stock, day == self.size


class Grid(Problem):
    """From one corner to the other. One step in five slips sideways, and the cost varies by cell."""

    actions, odds = 4, (0.1, 0.8, 0.1)
    steps = np.array([[1, 0], [0, 1], [-1, 0], [0, -1]])

    def __init__(self, size):
        self.last, self.low, self.high = size - 1, [0, 0], [size, size]

    def advance(self, states, actions, slip):
        after = (states + self.steps.take((actions + slip - 1) & 3, axis=0)).clip(0, self.last)
        x, y = after.T
        return after, -1 - (x * x + 3 * y * y) % 7 / 7, x + y == 2 * self.last


class Scattered(Problem):
    """Any state may lead anywhere, and each step is the last with chance 0.01."""

    actions, odds = 2, (0.5, 0.49, 0.01)

    def __init__(self, size):
        self.count, self.low, self.high = size**2, [0], [size**2]

    def advance(self, states, actions, outcomes):
        after = (states[:, 0] * 7919 + 104729 * actions + 15485863 * outcomes + 1) % self.count
        return after[:, None], (states[:, 0] + 31 * actions) % 97 / 97, outcomes == 2


def million():
    yield "Process", "States", "Cycles", "Optimum", "Seconds", "CPU seconds", "Peak MB", Target("10 s")
    for kind in (Stock, Grid, Scattered):
        run = isolated(_solved, kind)
        details, value, gap, seconds, cpu = run.result
        row = details["states"], "yes" if details["cyclic"] else "no", f"{value:.9g}", seconds, cpu
        yield kind.__name__, *row, run.megabytes, verdict(seconds < 10 and not gap)


def _solved(kind):
    sg.register("Large-v0", kind)
    sg.solve(sg.make_model("Large-v0", size=5))  # loads the compiled loops
    began = time.process_time()
    solution = sg.solve(sg.make_model("Large-v0", size=1000), "dp")
    return solution.details, solution.value, solution.gap, solution.seconds, time.process_time() - began


def tabular():
    yield (
        "States",
        "Actions",
        "Next states",
        "Horizon",
        "Peer (ms)",
        "Ours (ms)",
        "Ratio",
        "Solving: ratio",
        Target("No slower"),
    )
    rng = np.random.default_rng(0)
    for states, actions, width, horizon in (
        (10, 2, 10, 10),
        (100, 4, 100, 100),
        (1000, 4, 1000, 10),
        (1000, 4, 1000, 200),
        (1000, 4, 2, 200),
        (5000, 4, 3, 200),
    ):
        # The peer refuses rows that miss 1 by rounding, so these are multiples of a power of 2.
        chances = rng.multinomial(2**30, rng.dirichlet(np.ones(width), (actions, states))) / 2**30
        targets = (
            np.arange(states)[:, None] + rng.integers(-9, 9, (actions, states, 1)) + range(width)
        ) % states
        rows = np.arange(states).repeat(width)
        by_action = [
            sparse.csr_matrix((each.ravel(), (rows, to.ravel())), shape=(states, states))
            for each, to in zip(chances, targets, strict=True)
        ]
        transitions, rewards = by_action, rng.random((states, actions))
        if width == states:
            by_action = np.array([each.toarray() for each in by_action])
            transitions = by_action.swapaxes(0, 1).copy()
        peer = timed(_peer, by_action, rewards, horizon, repeat=5 if states < 5000 else 1)
        ours = timed(_ours, transitions, rewards, horizon, repeat=5)
        met = ours.seconds <= peer.seconds and abs(ours.result[0] - peer.result[0]) < 1e-9
        times = 1000 * peer.seconds, 1000 * ours.seconds, peer.seconds / ours.seconds
        yield states, actions, width, horizon, *times, peer.result[1] / ours.result[1], verdict(met)


def _ours(transitions, rewards, horizon):
    keywords = {"transitions": transitions, "rewards": rewards, "horizon": horizon, "discount": 0.99}
    run = timed(sg.solve, sg.make_model("TabularMDP-v0", **keywords))
    return run.result.value, run.seconds


def _peer(transitions, rewards, horizon):
    from mdptoolbox.mdp import FiniteHorizon

    with warnings.catch_warnings(action="ignore"), contextlib.redirect_stdout(io.StringIO()):
        solver = FiniteHorizon(transitions, rewards, 0.99, horizon)
        run = timed(solver.run)
    return solver.V[:, 0].mean(), run.seconds


if __name__ == "__main__":
    main("process", million, tabular)
