"""The Markovian bandit, and the four problems that reduce to it."""

import math
from abc import abstractmethod
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import TypeVar

import numpy as np

from solvedgym.core import checks
from solvedgym.core.errors import InvalidModel, shown
from solvedgym.core.limits import limits
from solvedgym.core.model import Model, built_once
from solvedgym.core.types import Array, Floats, Ints
from solvedgym.models.bandits import reductions, rows
from solvedgym.models.bandits.graph import Arm, Arms, Graph, require_room
from solvedgym.models.bandits.posterior_rules import PosteriorRules
from solvedgym.models.bandits.rules import ChoiceRules, Rules

Kind = TypeVar("Kind", bound=Hashable)
INTERRUPTIONS = ("none", "cancel", "resume")
_MOST_TABULATED = 10**6  # posteriors


class Bandit(Arms, Model):
    """Arms that move only when played, and one budget of time for all of them."""

    family = "bandits"

    def same_optimum(self) -> Model:
        return self

    @built_once
    def process(self) -> Rules:
        return Rules(self)


@dataclass(frozen=True, eq=False)
class MarkovArms(Arms):
    """Arms given as rows that are known to be sound."""

    arms: tuple[tuple[rows.Row, ...], ...]
    budget: int
    preemption: bool

    def locate(self, features: Array) -> Array:
        values = reductions.digit_values(self._most_nodes).astype(np.float32)
        return np.asarray(np.rint(features @ values))

    def describe(self, arm: int, node: int) -> str:
        return str(self._nodes[self._distinct[1][arm]][node - 1][0])

    @cached_property
    def _distinct(self) -> tuple[list[tuple[rows.Row, ...]], Ints]:
        return _kinds(self.arms)

    @cached_property
    def _nodes(self) -> list[list[tuple[Hashable, int]]]:
        return [reductions.reachable(arm, self.preemption) for arm in self._distinct[0]]

    @cached_property
    def _most_nodes(self) -> int:
        return max(map(len, self._nodes))

    def _tabulate(self) -> Graph:
        distinct, kinds = self._distinct
        nodes, outcomes = sum(map(len, self._nodes)), sum(map(len, distinct))
        require_room(nodes, outcomes, reductions.MOST_ONE_HOT, "Use fewer or smaller arms.")
        arms = [
            reductions.markov_arm(arm, reached, self._most_nodes, self.budget)
            for arm, reached in zip(distinct, self._nodes, strict=True)
        ]
        return Graph.of(arms, kinds, self.budget, self.preemption)


@dataclass(frozen=True, eq=False)
class MarkovBandit(MarkovArms, Bandit, tag="bandits.markov"):
    def __post_init__(self) -> None:
        vars(self).update(
            budget=checked_budget(self.budget, 1),
            preemption=checks.flag(self.preemption, "preemption"),
            arms=tuple(rows.checked_arm(arm, at) for at, arm in enumerate(rows.some(self.arms, "arms"))),
        )


@dataclass(frozen=True, eq=False)
class StochasticKnapsack(Bandit, tag="bandits.knapsack"):
    jobs: tuple[tuple[rows.JobOutcome, ...], ...]
    budget: int
    interruption: str
    names: tuple[str, ...]

    def __post_init__(self) -> None:
        jobs = rows.some(self.jobs, "jobs")
        names = checks.names(self.names, "names", len(jobs))
        vars(self).update(
            budget=checked_budget(self.budget, 1),
            interruption=checks.choice(self.interruption, "interruption", INTERRUPTIONS),
            jobs=tuple(rows.checked_job(job, at, names[at]) for at, job in enumerate(jobs)),
            names=names,
        )

    def locate(self, features: Array) -> Array:
        if self.interruption == "none":
            return features[..., 0]
        numbers: Array = features[..., 0] + np.rint(features[..., 1] * self._longest)
        return numbers

    def describe(self, arm: int, node: int) -> str:
        return "waiting" if node == 1 else f"run for {node - 1}"

    def arm_name(self, arm: int) -> str:
        return f"job {arm}" if self.names[arm] == str(arm) else self.names[arm]

    @cached_property
    def _longest(self) -> int:
        return max(reductions.job_length(job, self.budget) for job in self.jobs)

    def _tabulate(self) -> Graph:
        distinct, kinds = _kinds(tuple(sorted(job)) for job in self.jobs)
        if self.interruption == "none":
            arms = [reductions.whole_job(job, self.budget) for job in distinct]
        else:
            nodes = sum(reductions.job_length(job, self.budget) for job in distinct)
            require_room(nodes, nodes + sum(map(len, distinct)), 2, "Count sizes and budget in larger units.")
            arms = [reductions.stepwise_job(job, self.budget, self._longest) for job in distinct]
        return Graph.of(arms, kinds, self.budget, self.interruption == "resume")


@dataclass(frozen=True, eq=False)
class BetaBandit(Bandit):
    """Arms that succeed with an unknown chance. A node is a Beta posterior."""

    priors: tuple[tuple[float, float], ...]
    budget: int
    preemption: bool

    def __post_init__(self) -> None:
        priors = rows.some(self.priors, "priors")
        vars(self).update(
            budget=checked_budget(self.budget, 1 if isinstance(self, BernoulliBandit) else 0),
            preemption=checks.flag(self.preemption, "preemption"),
            priors=tuple(rows.checked_prior(prior, at) for at, prior in enumerate(priors)),
        )

    @property
    def pull_costs(self) -> tuple[int, ...]:
        return (1,) * len(self.priors)

    def locate(self, features: Array) -> Array:
        successes, failures = (np.rint(features[..., at] * self._scale).astype(np.int64) for at in (2, 3))
        return np.where(features[..., 0] > 0, reductions.posterior_node(successes + failures, successes), 0)

    def describe(self, arm: int, node: int) -> str:
        pulls = (math.isqrt(8 * node - 7) - 1) // 2
        successes = node - 1 - pulls * (pulls + 1) // 2
        a, b = self.priors[arm]
        return f"Beta({a + successes:g}, {b + pulls - successes:g})"

    @cached_property
    def _scale(self) -> int:
        return max(1, self.budget // min(self.pull_costs))

    def _arms(self, build: Callable[[Floats, int, int, int], list[Arm]]) -> tuple[list[Arm], Ints]:
        """The different arms, and which of them each arm is. Those of one cost are built together."""
        costs = [min(cost, self.budget + 1) for cost in self.pull_costs]
        distinct, kinds = _kinds(zip(self.priors, costs, strict=True))
        nodes = sum(math.comb(self.budget // cost + 2, 2) for _, cost in distinct)
        require_room(nodes, 2 * nodes, 4, "Lower the budget, or use fewer different priors.")
        by_cost: defaultdict[int, list[tuple[float, float]]] = defaultdict(list)
        for prior, cost in distinct:
            by_cost[cost].append(prior)
        built = {
            cost: iter(build(np.array(priors), cost, self.budget, self._scale))
            for cost, priors in by_cost.items()
        }
        return [next(built[cost]) for _, cost in distinct], kinds


@dataclass(frozen=True, eq=False)
class BernoulliBandit(BetaBandit, tag="bandits.bernoulli"):
    def _tabulate(self) -> Graph:
        arms, kinds = self._arms(reductions.bernoulli_arms)
        return Graph.of(arms, kinds, self.budget, self.preemption)

    @property
    def is_huge(self) -> bool:
        """Whether its posteriors are too many to tabulate unasked."""
        nodes = len(set(self.priors)) * math.comb(self.budget + 2, 2)
        return nodes > min(_MOST_TABULATED, limits.states, limits.memory // 600)

    @built_once
    def process(self) -> Rules:
        limits.require("actions", len(self.priors), "The number of actions")
        arms = self.priors, _kinds(self.priors)[1], self.budget, self.preemption
        rules = PosteriorRules(self, *arms) if self.is_huge else Rules(self)
        rules.widening = self.preemption
        return rules


class FuturisticBandit(Bandit):
    """Pulls are unpaid. Then one arm is chosen, and pays the value of its node."""

    budget: int

    @property
    @abstractmethod
    def pull_costs(self) -> tuple[int, ...]: ...

    @built_once
    def process(self) -> Rules:
        return ChoiceRules(self, [max(-1, self.budget - cost) for cost in self.pull_costs])


@dataclass(frozen=True, eq=False)
class FuturisticBetaBandit(BetaBandit, FuturisticBandit, tag="bandits.futuristic"):
    def _tabulate(self) -> Graph:
        arms, kinds = self._arms(reductions.chosen_arms)
        return Graph.of(arms, kinds, self.budget + 1, self.preemption)  # one more step, for the choice


@dataclass(frozen=True, eq=False)
class BudgetedBetaBandit(FuturisticBetaBandit, tag="bandits.budgeted"):
    costs: tuple[int, ...]

    def __post_init__(self) -> None:
        super().__post_init__()
        vars(self).update(costs=checked_costs(self.costs, len(self.priors), "priors"))

    @property
    def pull_costs(self) -> tuple[int, ...]:
        return self.costs


def checked_budget(value: object, least: int) -> int:
    budget = checks.whole(value, "budget", least)
    limits.require("horizon", budget, "budget", "Count time in larger units.")
    return budget


def checked_costs(value: object, count: int, field: str) -> tuple[int, ...]:
    costs = checks.items(value, "costs")
    if len(costs) != count:
        raise InvalidModel(f"costs must hold one cost for each of the {count} {field}, not {shown(costs)}.")
    return tuple(checks.whole(cost, f"The cost of arm {at}", 1) for at, cost in enumerate(costs))


def _kinds(arms: Iterable[Kind]) -> tuple[list[Kind], Ints]:
    """The different arms, and which of them each arm is."""
    numbers: dict[Kind, int] = {}
    kinds = np.array([numbers.setdefault(arm, len(numbers)) for arm in arms])
    return list(numbers), kinds
