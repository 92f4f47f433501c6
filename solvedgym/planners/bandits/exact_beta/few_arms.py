"""Three or more arms. The states with the same pulls of each arm form a block, with an axis for each arm.

An arm's code is its pulls times the number of different priors, plus the number of its own prior. A block
is named by its sorted codes, and its axes are in that order. So an exchange of like arms gives the same
block, and the longest axis is the contiguous one.
"""

import math
from dataclasses import dataclass
from itertools import pairwise
from typing import Self

import numpy as np

from solvedgym.core.types import Array, Floats, Ints
from solvedgym.models.bandits.model import BernoulliBandit
from solvedgym.planners.bandits.exact_beta.policy import Cost, CountsPolicy
from solvedgym.planners.bandits.joint_states import comparable
from solvedgym.planners.bandits.timing import Deadline

_MOST_PULLS = 1000  # past this the states are not even counted
_STATES_A_CALL, _BLOCKS_A_CALL = 2**22, 2**12


@dataclass(frozen=True, eq=False)
class FewArmPolicy(CountsPolicy, tag="bandits.few-arms"):
    blocks: Array  # their codes, in the order of `comparable`
    first_state: Ints  # of each block
    choices: Array  # as [binary digit][state], eight states a byte: the axis of the best arm

    @staticmethod
    def cost(model: BernoulliBandit) -> Cost:
        arms, budget = len(model.priors), model.budget
        if budget > _MOST_PULLS:
            return Cost(math.inf, math.inf, math.inf)
        copies, pulls = np.bincount(_kinds(model)[1]), np.arange(budget)
        states, blocks = _by_time(copies, pulls + 1.0), _by_time(copies, np.ones(budget))
        rows = states / (1 + pulls * np.mean(1 / np.arange(1, arms + 1)))  # by the usual longest axis
        memory = (
            19 * states[-1]
            + states.sum() * _digits(arms) / 8
            + arms * (10 * blocks.sum() + 40 * arms * blocks[-1])
        )
        seconds = arms * (6e-10 * states.sum() + 2e-8 * rows.sum() + 1.5e-6 * blocks.sum())
        return Cost(float(states.sum()), float(memory), float(seconds))

    @classmethod
    def solve(cls, model: BernoulliBandit, deadline: Deadline | None = None) -> Self:
        from solvedgym.planners.bandits.exact_beta.kernels import few_arm_blocks

        (priors, kinds), arms, budget = _kinds(model), len(model.priors), model.budget
        pull = len(priors) * np.eye(arms, dtype=np.uint16)
        layers = [np.sort(kinds)[None]]  # the blocks of each time
        for _ in range(budget - 1):
            if deadline:
                deadline.require(1e-6 * layers[-1].size)
            after = np.sort(layers[-1][:, None] + pull).reshape(-1, arms)
            layers.append(after[np.unique(comparable(after), return_index=True)[1]])
        starts = [
            np.append(0, np.cumsum((each // len(priors) + 1).prod(axis=1, dtype=np.int64))) for each in layers
        ]
        first_byte = np.cumsum([0, *(-(-each[-1] // 8) for each in starts)])
        choices = np.empty((_digits(arms), first_byte[-1]), dtype=np.uint8)
        values, later = np.empty(starts[-1][-1]), np.zeros(starts[-1][-1] + budget + 1)
        axes, by_axis = np.empty(len(values), dtype=np.uint8), np.zeros(arms)
        targets: Ints
        for time in reversed(range(budget)):
            first = starts[time]
            cuts = np.diff(
                first[:-1] // _STATES_A_CALL + np.arange(len(first) - 1) // _BLOCKS_A_CALL, prepend=-1
            )
            for begin, end in pairwise([*np.flatnonzero(cuts), len(cuts)]):
                if deadline:
                    deadline.require()
                codes = layers[time][begin:end]
                if time == budget - 1:  # every pull leads to the same zeros
                    targets, strides = (
                        np.zeros(codes.shape, np.int64),
                        np.zeros((*codes.shape, arms), np.int64),
                    )
                else:
                    after = (codes[:, None] + pull).reshape(-1, arms)
                    block, _, strides = _locate(layers[time + 1], after, len(priors))
                    targets, strides = (
                        starts[time + 1][block].reshape(-1, arms),
                        strides.reshape(-1, arms, arms),
                    )
                few_arm_blocks(
                    priors, codes, first[begin:end], targets, strides, later, values, axes, by_axis
                )
            for digit, row in enumerate(choices):
                row[first_byte[time] : first_byte[time + 1]] = np.packbits(axes[: first[-1]] & (1 << digit))
            values, later = later, values
        blocks = np.concatenate(layers)
        first_state = np.concatenate(
            [8 * byte + each[:-1] for byte, each in zip(first_byte, starts, strict=False)]
        )
        order = np.argsort(comparable(blocks))
        first_values = by_axis[np.searchsorted(layers[0][0], kinds, side="right") - 1]
        return cls(model, first_values, blocks[order], first_state[order], choices)

    def best_arms(self, successes: Ints, pulls: Ints) -> Ints:
        priors, kinds = _kinds(self.model)
        codes = (pulls * len(priors) + kinds).astype(np.uint16)
        block, order, strides = _locate(self.blocks, codes, len(priors))
        state = self.first_state[block] + (successes * strides).sum(axis=1)
        digits = self.choices[:, state // 8] >> (7 - state % 8) & 1
        arms: Ints = order[np.arange(len(order)), 2 ** np.arange(len(digits)) @ digits]
        return arms


def _kinds(model: BernoulliBandit) -> tuple[Floats, Array]:
    """The different priors, and which of them each arm has."""
    priors, kinds = np.unique(model.priors, axis=0, return_inverse=True)
    return priors, kinds.ravel().astype(np.uint16)


def _digits(arms: int) -> int:
    return (arms - 1).bit_length()


def _locate(blocks: Array, codes: Array, priors: int) -> tuple[Ints, Ints, Ints]:
    """For rows of codes in any order: the block, the arm on each of its axes, and each arm's stride."""
    order = np.argsort(codes, axis=1, kind="stable")
    ordered = np.take_along_axis(codes, order, axis=1)
    lengths, strides = ordered // priors + np.int64(1), np.empty_like(order)
    np.put_along_axis(strides, order, np.cumprod(lengths[:, ::-1], axis=1)[:, ::-1] // lengths, axis=1)
    return np.searchsorted(comparable(blocks), comparable(ordered)), order, strides


def _by_time(copies: Ints, weights: Array) -> Floats:
    """For each time, the sum over its blocks of the product of a weight for each arm's pulls."""
    budget = len(weights)
    total: Floats = np.eye(1, budget)[0]
    for count in copies.tolist():
        ways = [total] + [np.zeros(budget) for _ in range(count)]  # by how many of these arms are placed
        for pulls, weight in enumerate(weights):
            for fewer, more in pairwise(ways):
                more[pulls:] += weight * fewer[: budget - pulls]
        total = ways[-1].copy()
    return total
