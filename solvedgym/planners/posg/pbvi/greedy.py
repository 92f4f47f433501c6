"""The greedy linear program of Escudie et al., Figure 3, by row and column generation.

    maximise the sum of value(o) over the opponent's histories o, where
    the chances of each own history's options sum to 1,
    value(o) <= the immediate reward + the sum of its branches' β, for each *move* (o, action), and
    β(audience, branch) <= what the options earn on the branch, for each cut.

The reward stands once in a move's row. As printed it is spread over the branches, and shrinks.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy import sparse

from solvedgym.core.clock import Clock
from solvedgym.core.policy import behaviour
from solvedgym.core.types import Array, Floats, Ints
from solvedgym.planners.posg.pbvi.decisions import Backup, Decision
from solvedgym.solvers.linear import TIGHT_TOLERANCES, LinearProgram


class Greedy(NamedTuple):
    decision: Decision
    value: float
    rule: Floats  # the chance of each action, as [history][action]
    against: Floats  # the opponent's rule in the dual solution


class GreedyProgram:
    """Solved to about `tolerance`. A later solve takes in new collections, and starts from the last basis.

    Only the `width` likeliest histories of each player enter it. The rest play best responses.
    """

    def __init__(self, backup: Backup, start: Decision | None, tolerance: float, width: int) -> None:
        self.backup, self._tolerance = backup, tolerance
        self._program = program = LinearProgram(
            presolve="off", **(TIGHT_TOLERANCES if tolerance < 1e-6 else {})
        )
        self._own, self._other = (_likely(mass, tolerance, width) for mass in backup.masses)
        own, other = len(self._own), len(self._other)
        # The columns are the values, the β and then the options; the first rows are the sums of chances.
        betas = backup.audiences * other * backup.symbols
        program.add_columns(np.append(self._other, np.zeros(betas)), -math.inf)
        program.add_rows(sparse.csr_array((own, other + betas)), self._own, self._own)
        self._betas, self._first = other + np.arange(betas).reshape(backup.audiences, -1), other + betas
        self._options, self._moves, self._cuts = (np.zeros((0, size), dtype=np.int64) for size in (3, 2, 3))
        self._move_rows = self._cut_rows = np.zeros(0, dtype=np.int64)
        if start is None:
            start = Decision(np.outer(np.arange(own), [1, 0, 0]), np.ones(own))
        likely = self._own[start.options[:, 0]]
        self._add_options(start.options[likely])
        self._add_replies(
            Decision(start.options[likely], start.chances[likely]), np.full(other, math.inf), False
        )

    def solve(self, clock: Clock) -> Greedy:
        while True:
            optimum = self._program.solve(clock)
            claims, chances = optimum.columns[: len(self._other)], optimum.columns[self._first :]
            decision = Decision(self._options[chances > 1e-12], chances[chances > 1e-12])
            against = np.zeros(self.backup.immediate.shape[2:])
            against[tuple(self._moves.T)] = np.abs(optimum.duals[self._move_rows])
            weights = np.abs(optimum.duals[self._cut_rows])
            best, gains = _best_options(self.backup.gains(against, self._cuts, weights))
            excess = (gains - optimum.duals[: len(best)]) * self._own
            grown = self._add_options(best[self._worst(excess)]) | self._add_replies(decision, claims, False)
            if not grown and not (self.backup.symbols and self._add_replies(decision, claims, True)):
                return self._completed(decision, optimum.value, against, weights)

    def _completed(self, decision: Decision, value: float, against: Floats, weights: Floats) -> Greedy:
        """The solution, with best responses at the histories that the program left out."""
        backup, cuts, (options, chances) = self.backup, self._cuts, decision
        if (rare := np.flatnonzero(~self._other)).size:
            totals, replies = backup.face(decision, False)
            actions = totals[rare].argmin(axis=1)
            against[rare, actions], value = 1, value + totals[rare, actions].sum()
            cuts = np.concatenate([cuts, backup.cuts(rare, actions, replies)])
        if not self._own.all():
            gains = backup.gains(against, cuts, np.append(weights, np.ones(len(cuts) - len(weights))))
            best, earned = (each[~self._own] for each in _best_options(gains))
            options, chances = np.concatenate([options, best]), np.append(chances, np.ones(len(best)))
            value += earned.sum()
        decision = Decision(options, chances / np.bincount(options[:, 0], chances)[options[:, 0]])
        return Greedy(decision, float(value), backup.rule(decision), behaviour(against))

    def _worst(self, errors: Floats) -> Array:
        """Which errors to mend: none once they sum to the tolerance."""
        errors = np.maximum(errors, 0)
        worst: Array = (errors > self._tolerance / len(errors)) & (errors.sum() > self._tolerance)
        return worst

    def _add_options(self, options: Ints) -> bool:
        options = _unknown(options, self._options)
        if not len(options):
            return False
        matrix = np.zeros((self._program.shape[0], len(options)))
        matrix[options[:, 0], np.arange(len(options))] = 1
        matrix[self._move_rows] = -self._immediate(self._moves, options)
        matrix[self._cut_rows] = -self.backup.entries(self._cuts, options)
        self._program.add_columns(np.zeros(len(options)), matrix=_sparse(matrix.T).T)
        self._options = np.concatenate([self._options, options])
        return True

    def _add_replies(self, decision: Decision, claims: Floats, search: bool) -> bool:
        """Add the best move and its cuts at each history where the decision earns less than is claimed."""
        backup = self.backup
        totals, replies = backup.face(decision, search)
        histories = np.flatnonzero(self._worst(np.where(self._other, claims - totals.min(axis=1), 0)))
        if not len(histories):
            return False
        actions = totals[histories].argmin(axis=1)
        moves = _unknown(np.column_stack([histories, actions]), self._moves)
        cuts = _unknown(backup.cuts(histories, actions, replies), self._cuts)
        if not len(moves) + len(cuts):
            return False
        matrix = np.zeros((len(moves) + len(cuts), self._program.shape[1]))
        of_moves, of_cuts = matrix[: len(moves)], matrix[len(moves) :]
        which, branches = backup.branches(*moves.T)
        of_moves[np.arange(len(moves)), moves[:, 0]] = 1
        of_moves[which, self._betas[:, branches]] = -1
        of_moves[:, self._first :] = -self._immediate(moves, self._options)
        of_cuts[np.arange(len(cuts)), self._betas[cuts[:, 0], cuts[:, 1]]] = 1
        of_cuts[:, self._first :] = -backup.entries(cuts, self._options)
        rows = self._program.add_rows(_sparse(matrix), upper=0.0)
        self._move_rows = np.append(self._move_rows, rows[: len(moves)])
        self._cut_rows = np.append(self._cut_rows, rows[len(moves) :])
        self._moves, self._cuts = np.concatenate([self._moves, moves]), np.concatenate([self._cuts, cuts])
        return True

    def _immediate(self, moves: Ints, options: Ints) -> Floats:
        return self.backup.immediate[options[:, 0], options[:, 1], moves[:, :1], moves[:, 1:]]


def _likely(masses: Floats, tolerance: float, width: int) -> Array:
    """All but the rarest histories, which together cannot change the value by much."""
    order = np.argsort(masses, kind="stable")
    likely = np.zeros(len(masses), dtype=bool)
    likely[order[np.cumsum(masses[order]) > tolerance / 4][-width:]] = True
    return likely


def _best_options(gains: Floats) -> tuple[Ints, Floats]:
    """Each history's best option, and what it earns."""
    flat = gains.reshape(len(gains), -1)
    actions, collections = np.divmod(flat.argmax(axis=1), gains.shape[2])
    return np.column_stack([np.arange(len(flat)), actions, collections]), flat.max(axis=1)


def _unknown(rows: Ints, known: Ints) -> Ints:
    held = set(map(tuple, known.tolist()))
    return np.compress([row not in held for row in map(tuple, rows.tolist())], rows, axis=0)


def _sparse(matrix: Floats) -> sparse.csr_array:
    """Several times quicker than SciPy's own conversion, on matrices this small."""
    rows, columns = np.nonzero(matrix)
    bounds = np.searchsorted(rows, np.arange(len(matrix) + 1))
    return sparse.csr_array((matrix[rows, columns], columns, bounds), shape=matrix.shape)
