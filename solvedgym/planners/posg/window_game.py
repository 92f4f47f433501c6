"""The exact action values of two window policies, at a cost that is linear in the horizon.

The occupancy, as [one player's node][state][the other's node], goes forward and the values go back. The
players swap axes at each stage, which saves a transposition.
"""

from collections.abc import Sequence

import numpy as np
from scipy import sparse

from solvedgym.core import deadline
from solvedgym.core.types import Array
from solvedgym.models.posg.model import ZeroSumPOSG
from solvedgym.planners.posg.windows import Windows
from solvedgym.solvers.jit import njit

Rules = Sequence[Array]  # [player][stage][node][action]


class WindowGame:
    """`rewards` are player 0's, in any unit. Their type is that of all the arithmetic."""

    def __init__(self, model: ZeroSumPOSG, windows: Sequence[Windows], rewards: Array) -> None:
        classes = [side.classes for side in windows]
        dtype, moves, states = rewards.dtype, model.moves, len(model.start)
        self._discount = model.discount
        self._start = np.zeros((len(windows[0]), states, len(windows[1])), dtype)
        self._start[0, :, 0] = model.start
        self._shares = [side.shares.astype(dtype) for side in classes]
        self._following = [side.following for side in windows]
        # By the player on the first axis: the rewards as [its action][state][the other's action], and the
        # moves of each of its classes, as rows of the other's range of nodes, state and next state.
        self._rewards = [np.ascontiguousarray(rewards.transpose(axes)) for axes in ((1, 0, 2), (2, 0, 1))]
        ends = [side.ends for side in windows]
        of_move = [side.of_symbol[side.view.of_move] for side in classes]
        self._kept: list[Array] = []  # two occupancies a stage; new memory for them would cost a quarter more
        self._moves = []
        for own, other in ((0, 1), (1, 0)):
            places = of_move[own] * len(classes[other]) + of_move[other], moves.source * states + moves.target
            merged = sparse.csr_array((moves.chance, places)).tocoo()
            mine, theirs = np.divmod(merged.row, len(classes[other]))
            bounds = np.searchsorted(mine, np.arange(len(classes[own]) + 1))
            columns = ends[other][theirs], ends[other][theirs + 1], *np.divmod(merged.col, states)
            self._moves.append((ends[own], bounds, np.stack(columns, axis=1), merged.data.astype(dtype)))

    def action_values(self, rules: Rules) -> tuple[list[Array], list[Array]]:
        """Player 0's return from each stage on, times the node's chance; and those chances.

        They are laid out as `rules`, the chances without the last axis.
        """
        played = [rule @ shares for rule, shares in zip(rules, self._shares, strict=True)]
        horizon, joints, halves = len(rules[0]), [self._start], []
        for stage in range(horizon - 1):
            first = stage % 2
            half, joint = self._forward(stage, joints[-1], played[first][stage], played[1 - first][stage])
            joints.append(joint)
            halves.append(half)
        by_class = [np.zeros_like(each) for each in played]
        worths, chances = (
            [np.empty_like(rule) for rule in rules],
            [np.empty_like(rule[..., 0]) for rule in rules],
        )
        values = self._start
        for stage in reversed(range(horizon)):
            deadline.check()
            first, second, joint = stage % 2, 1 - stage % 2, joints.pop()
            own, other, rewards = rules[first][stage], rules[second][stage], self._rewards[first]
            by_own = (joint.reshape(-1, len(other)) @ other).reshape(len(own), -1)
            by_other = (own.T @ joint.reshape(len(own), -1)).reshape(-1, len(other)).T
            worths[first][stage] = by_own @ rewards.reshape(len(rewards), -1).T
            worths[second][stage] = by_other @ rewards.reshape(-1, other.shape[1])
            chances[first][stage], chances[second][stage] = by_own.sum(axis=1), by_other.sum(axis=1)
            earned = (own @ rewards.reshape(len(rewards), -1)).reshape(-1, other.shape[1]) @ other.T
            earned = earned.reshape(joint.shape)
            if stage < horizon - 1:
                half, later = halves.pop(), np.zeros_like(values)
                _move(values, *self._moves[second], self._discount, 3, later)
                values[:] = 0
                _gather(
                    half,
                    later,
                    self._following[second],
                    played[second][stage],
                    by_class[second][stage],
                    values,
                )
                later = later.reshape(joint.shape)
                _transpose(values, later)
                _gather(
                    joint, later, self._following[first], played[first][stage], by_class[first][stage], earned
                )
            values = earned
        for worth, later, shares in zip(worths, by_class, self._shares, strict=True):
            worth += later @ shares.T
        return worths, chances

    def _forward(self, stage: int, joint: Array, own: Array, other: Array) -> tuple[Array, Array]:
        """The occupancy once the first player has its next node, and the next stage's."""
        deadline.check()
        if stage == len(self._kept):
            self._kept.append(np.empty((2, *joint.shape[::-1]), joint.dtype))
        first, (half, after) = stage % 2, self._kept[stage]
        _transpose(_spread(joint, self._following[first], own), half)
        after[:] = 0
        _move(_spread(half, self._following[1 - first], other), *self._moves[1 - first], 1.0, 2, after)
        return half, after


_kernel = njit(nogil=True, error_model="numpy", fastmath={"reassoc", "contract"})


@_kernel
def _spread(joint: Array, following: Array, played: Array) -> Array:
    """Send each node of the first axis to its next nodes."""
    rows = joint.reshape(len(joint), -1)
    after = np.zeros_like(rows)
    for node in range(len(rows)):
        for new in range(following.shape[1]):
            source, target, weight = rows[node], after[following[node, new]], played[node, new]
            for at in range(len(source)):
                target[at] += weight * source[at]
    return after.reshape(joint.shape)


@_kernel
def _gather(
    joint: Array, later: Array, following: Array, played: Array, by_class: Array, values: Array
) -> None:
    """`_spread` backwards: add the `later` values to `values`, and find the worth of each new class."""
    rows, ahead, out = (
        joint.reshape(len(joint), -1),
        later.reshape(len(joint), -1),
        values.reshape(len(joint), -1),
    )
    for node in range(len(rows)):
        for new in range(following.shape[1]):
            chances, source, target = rows[node], ahead[following[node, new]], out[node]
            weight, total = played[node, new], by_class[node, new]
            for at in range(len(source)):
                target[at] += weight * source[at]
                total += chances[at] * source[at]
            by_class[node, new] = total


@_kernel
def _move(
    given: Array,
    ends: Array,
    bounds: Array,
    moves: Array,
    chances: Array,
    factor: float,
    read: int,
    out: Array,
) -> None:
    """Move the state by both nodes' newest classes, from the column `read` of `moves` to the other one."""
    for new in range(len(ends) - 1):
        for node in range(ends[new], ends[new + 1]):
            for move in range(bounds[new], bounds[new + 1]):
                begin, end = moves[move, 0], moves[move, 1]
                source, target = (
                    given[node, moves[move, read], begin:end],
                    out[node, moves[move, 5 - read], begin:end],
                )
                weight = chances.dtype.type(factor * chances[move])
                for at in range(len(source)):
                    target[at] += weight * source[at]


@_kernel
def _transpose(joint: Array, out: Array) -> None:
    rows, states, columns = joint.shape
    for begin in range(0, rows, 16):  # a cache line at a time
        for state in range(states):
            for column in range(columns):
                for row in range(np.uint64(begin), np.uint64(min(begin + 16, rows))):
                    out[column, state, row] = joint[row, state, column]
