"""Two arms, where one switch point in each row of states is the whole policy.

Let D be how much better it is to pull arm 0 than arm 1. Two pulls commute, so D is the mean of max(D, 0)
after a pull of arm 0, plus the mean of min(D, 0) after a pull of arm 1 (Berry, "A Bernoulli Two-armed
Bandit"). By induction D rises with arm 0's successes and falls with arm 1's, if the pulls stay the same.
So only one arm needs valuing at each state, except next to the switch.

The arm with fewer pulls picks the row, and the other arm's successes run along it. That splits the states
in two halves, of which like arms need only one.
"""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np

from solvedgym.core.types import Array, Ints
from solvedgym.models.bandits.model import BernoulliBandit
from solvedgym.planners.bandits.exact_beta.policy import Cost, CountsPolicy
from solvedgym.planners.bandits.timing import Deadline

_STEPS_A_SWEEP = 8  # time steps taken in one sweep through memory, while the values are in the cache


@dataclass(frozen=True, eq=False)
class TwoArmPolicy(CountsPolicy, tag="bandits.two-arms"):
    #: As [half][row]: the fewest successes at which the arm with more pulls is the better one.
    switches: Array

    @staticmethod
    def cost(model: BernoulliBandit) -> Cost:
        halves, budget = len(set(model.priors)), model.budget
        rows, values = (halves * float(first[-1]) for first in (_first_rows(budget), _first_values(budget)))
        states = halves * math.comb(budget + 3, 4) / 2
        return Cost(states, 8 * values + 2 * rows, 4e-10 * states + 3e-8 * rows)

    @classmethod
    def solve(cls, model: BernoulliBandit, deadline: Deadline | None = None) -> Self:
        from solvedgym.planners.bandits.exact_beta.kernels import two_arm_wave

        halves, budget, priors = len(set(model.priors)), model.budget, np.array(model.priors)
        first_value, first_row, first_values = _first_values(budget), _first_rows(budget), np.zeros(2)
        values = np.zeros((halves, first_value[-1]))
        switches = np.empty((halves, first_row[-1]), dtype=np.uint16)
        tables = values, first_value, switches, first_row, first_values
        for time in range(budget - 1, -1, -_STEPS_A_SWEEP):
            for fewer in range(time // 2 + _STEPS_A_SWEEP + 1):
                if deadline:
                    deadline.require()
                two_arm_wave(priors, budget, time, fewer, _STEPS_A_SWEEP, *tables)
        return cls(model, first_values, switches)

    def best_arms(self, successes: Ints, pulls: Ints) -> Ints:
        states, arm = np.arange(len(pulls)), pulls.argmin(axis=1)
        fewer, more = pulls[states, arm], pulls[states, 1 - arm]
        row = _first_rows(self.model.budget)[fewer] + (more - fewer) * (fewer + 1) + successes[states, arm]
        best: Ints = np.where(
            successes[states, 1 - arm] < self.switches[arm % len(self.switches), row], arm, 1 - arm
        )
        return best


def _first_rows(budget: int) -> Ints:
    """Where the switches begin for each smaller count of pulls. Within it they go by the larger count."""
    fewer = np.arange((budget + 1) // 2)
    return np.append(0, np.cumsum((fewer + 1) * (budget - 2 * fewer)))


def _first_values(budget: int) -> Ints:
    """Where the values begin for each smaller count of pulls. Each time step overwrites the one after it."""
    fewer = np.arange((budget + 1) // 2 + 1)
    return np.append(0, np.cumsum((fewer + 1) * (budget - fewer + 1)))
