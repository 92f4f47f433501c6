"""The usual baselines for Bernoulli arms. They need no training.

Thompson, "On the Likelihood that One Unknown Probability Exceeds Another in View of the Evidence of Two
Samples". Auer, Cesa-Bianchi and Fischer, "Finite-time Analysis of the Multiarmed Bandit Problem" (UCB1).
Kaufmann, Cappé and Garivier, "On Bayesian Upper Confidence Bounds for Bandit Problems" (with c = 0).
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy import special

from solvedgym.core import checks
from solvedgym.core.policy import Policy, one_hot
from solvedgym.core.types import Array, Floats, Ints
from solvedgym.models.bandits.counts import Counts
from solvedgym.models.bandits.model import BernoulliBandit
from solvedgym.models.bandits.reductions import posterior_counts, posterior_node

# Past any of these, Thompson sampling draws from its posteriors and gives no probabilities.
_MOST_STATES, _MOST_CELLS, _MOST_WORK = 5 * 10**6, 5 * 10**6, 3 * 10**9
_BATCH_CELLS = 2**16
_TIE = 1e-12


@dataclass(frozen=True, eq=False)
class BaselinePolicy(Policy, tag="bandits.baseline"):
    model: BernoulliBandit
    name: str
    why_sampled = (
        "Thompson sampling reaches too many states to list; fewer arms or pulls give an exact score."
    )

    def __post_init__(self) -> None:
        checks.choice(self.name, "name", ("thompson", "ucb", "bayes-ucb"))
        vars(self).update(private_randomness=self.name == "thompson" and not self._can_list())

    def decide(
        self, observations: Array, masks: Array | None, memory: Any, rng: np.random.Generator
    ) -> tuple[Floats, Any]:
        arms, budget = len(self._kinds), self.model.budget
        time, successes, pulls, present = Counts.read(observations, arms, budget)
        if self.name == "ucb":
            tried = np.maximum(pulls, 1)
            bonus = np.sqrt(2 * np.log(np.maximum(time[:, None], 1)) / tried)
            indices = np.where(pulls > 0, successes / tried + bonus, np.inf)
        elif self.name == "bayes-ucb":
            indices = self._quantiles(successes, pulls, time + 1)
        elif self.private_randomness:
            indices = _log_odds(*self._posteriors(self._kinds, successes, pulls), rng)
        else:
            return self._chances_of_being_best(successes, pulls, present), memory
        indices = np.where(present, indices, -np.inf)
        best = indices >= indices.max(axis=1, keepdims=True) - _TIE * (self.name != "thompson")
        return one_hot(best.argmax(axis=1), arms + 1), memory

    @cached_property
    def _priors(self) -> Floats:
        return np.unique(self.model.priors, axis=0)

    @cached_property
    def _kinds(self) -> Ints:
        return np.unique(self.model.priors, axis=0, return_inverse=True)[1].ravel()

    def _posteriors(self, kinds: Ints, successes: Ints, pulls: Ints) -> tuple[Floats, Floats]:
        return self._priors[kinds, 0] + successes, self._priors[kinds, 1] + (pulls - successes)

    def _quantiles(self, successes: Ints, pulls: Ints, rounds: Ints) -> Floats:
        """Each posterior's quantile 1 - 1/round. These are dear, so equal ones are found once."""
        found = np.empty(pulls.shape)
        keys = posterior_node(pulls, successes) * len(self._priors) + self._kinds
        for number in np.unique(rounds).tolist():
            rows = np.flatnonzero(rounds == number)
            _, first, which = np.unique(keys[rows], return_index=True, return_inverse=True)
            kinds = self._kinds[first % len(self._kinds)]
            a, b = self._posteriors(kinds, successes[rows].take(first), pulls[rows].take(first))
            found[rows] = special.betaincinv(a, b, 1 - 1 / number)[which].reshape(len(rows), -1)
        return found

    def _chances_of_being_best(self, successes: Ints, pulls: Ints, present: Array) -> Floats:
        """For each arm, the integral of its density times the others' distribution functions."""
        (densities, below), (count, arms) = self._tables, pulls.shape
        nodes = posterior_node(pulls, successes) + self._kinds * (len(below) // len(self._priors))
        nodes, chances = np.minimum(nodes, len(below) - 1) * present, np.zeros((count, arms + 1))
        size = max(1, _BATCH_CELLS // (arms * below.shape[1]))
        for begin in range(0, count, size):
            batch = nodes[begin : begin + size].T
            weights, others = densities[batch], below[batch]
            for arm in range(1, arms):  # `others` becomes the product up to each arm
                weights[:arm] *= others[arm]
                weights[arm] *= others[arm - 1]
                others[arm] *= others[arm - 1]
            chances[begin : begin + size, :-1] = weights.sum(axis=2).T
        chances[~present.any(axis=1), -1] = 1
        chances /= chances.sum(axis=1, keepdims=True)
        return chances

    @cached_property
    def _grid(self) -> tuple[float, float]:
        """The step and the reach of the trapezoidal rule in u, where the log odds are 2 sinh(u).

        The integrand is analytic, and falls off doubly exponentially in u. The step resolves the narrowest
        one, and the reach covers the longest tail, to double precision.
        """
        weight = sum(map(sum, self.model.priors)) + self.model.budget
        tail = (40 + math.log1p(weight)) / min(1.0, float(self._priors.min()))
        return 0.4 / math.sqrt(weight + 60), math.asinh(tail / 2)

    def _can_list(self) -> bool:
        """It reaches every state, so their number is known."""
        (step, reach), arms, budget = self._grid, len(self._kinds), self.model.budget
        if step == 0 or min(2 * arms, budget) > 100:
            return False
        states = math.comb(budget - 1 + 2 * arms, 2 * arms)
        if not self.model.preemption:
            states = min(states, 2 ** min(arms, 100) * arms * budget**3 // 12)
        points, posteriors = 2 * reach / step, len(self._priors) * math.comb(budget + 2, 2)
        return (
            states <= min(_MOST_STATES, _MOST_WORK / (arms * points)) and posteriors * points <= _MOST_CELLS
        )

    @cached_property
    def _tables(self) -> tuple[Floats, Floats]:
        """Weights and distribution functions, as [posterior][point]. Row 0 is for arms that are gone."""
        step, reach = self._grid
        u = step * np.arange(-math.ceil(reach / step), math.ceil(reach / step) + 1)
        pulls, successes = posterior_counts(self.model.budget)
        kinds = np.arange(len(self._priors))[:, None]
        a, b = (each.reshape(-1, 1) for each in self._posteriors(kinds, successes, pulls))
        log_p, log_q = special.log_expit(2 * np.sinh(u)), special.log_expit(-2 * np.sinh(u))
        logs = a * log_p + b * log_q
        weights = special.softmax(logs + np.log(np.cosh(u)), axis=1)
        below = np.hstack([_below(a, b, log_p[u < 0]), 1 - _below(b, a, log_q[u >= 0])])
        return np.vstack([0 * u, weights]), np.vstack([np.ones_like(u), below])


def _below(a: Floats, b: Floats, logs: Floats) -> Floats:
    """Beta's distribution function at exp(logs). Where that underflows, it goes on as a power law."""
    floored = np.maximum(logs, -600)
    found: Array = special.betainc(a, b, np.exp(floored)) * np.exp(a * (logs - floored))
    return found


def _log_odds(a: Floats, b: Floats, rng: np.random.Generator) -> Floats:
    """Of a draw from each Beta. Under small priors the draws themselves would tie, at 0 or 1."""
    shapes = np.stack([a, b])
    if shapes.min() >= 1:
        logs = np.log(rng.standard_gamma(shapes))
    else:
        logs = np.log(rng.standard_gamma(shapes + 1)) - rng.standard_exponential(shapes.shape) / shapes
    odds: Floats = logs[0] - logs[1]
    return odds
