"""Futuristic and budgeted bandits whose arms are any Markov chains, with a value at each node.

Ma, "Improvements and Generalizations of Stochastic Knapsack and Markovian Bandits Approximation
Algorithms", section 2.4: each node gains a second action, which pays its value and takes all the time.
"""

from dataclasses import dataclass
from functools import cached_property

from solvedgym.core import checks
from solvedgym.core.types import Array
from solvedgym.models.bandits import rows
from solvedgym.models.bandits.graph import Graph
from solvedgym.models.bandits.model import FuturisticBandit, MarkovArms, checked_budget, checked_costs

_PULL, _CHOOSE = 0, 1
_CHOSEN = object()  # unlike any name of a node


@dataclass(frozen=True, eq=False)
class FuturisticChainBandit(FuturisticBandit, tag="bandits.futuristic-chains"):
    arms: tuple[tuple[rows.ChainNode, ...], ...]
    budget: int
    preemption: bool

    def __post_init__(self) -> None:
        vars(self).update(
            budget=checked_budget(self.budget, 0),
            preemption=checks.flag(self.preemption, "preemption"),
            arms=tuple(rows.checked_chain(arm, at) for at, arm in enumerate(rows.some(self.arms, "arms"))),
        )

    @property
    def pull_costs(self) -> tuple[int, ...]:
        return (1,) * len(self.arms)

    def locate(self, features: Array) -> Array:
        return self._reduced.locate(features)

    def describe(self, arm: int, node: int) -> str:
        return self._reduced.describe(arm, node)

    @cached_property
    def _reduced(self) -> MarkovArms:
        steps = self.budget + 1  # one more, for the choice
        arms = [_rows(arm, cost, steps) for arm, cost in zip(self.arms, self.pull_costs, strict=True)]
        return MarkovArms(tuple(arms), steps, self.preemption)

    def _tabulate(self) -> Graph:
        return self._reduced.graph


@dataclass(frozen=True, eq=False)
class BudgetedChainBandit(FuturisticChainBandit, tag="bandits.budgeted-chains"):
    costs: tuple[int, ...]

    def __post_init__(self) -> None:
        super().__post_init__()
        vars(self).update(costs=checked_costs(self.costs, len(self.arms), "arms"))

    @property
    def pull_costs(self) -> tuple[int, ...]:
        return self.costs


def _rows(chain: tuple[rows.ChainNode, ...], cost: int, steps: int) -> tuple[rows.Row, ...]:
    # A row that never happens keeps the numbers of the actions, even if no node can be pulled.
    found = [rows.Row(chain[0].node, _PULL, 0.0, _CHOSEN, 0.0, cost)]
    for node, value, moves in chain:
        found += [rows.Row(node, _PULL, chance, target, 0.0, min(cost, steps)) for chance, target in moves]
        found.append(rows.Row(node, _CHOOSE, 1.0, _CHOSEN, (value,), steps))  # paid in its first step
    return tuple(found)
