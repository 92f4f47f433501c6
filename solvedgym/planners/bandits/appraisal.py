"""From an approximate policy to a Solution: its value, and bounds that do not rest on sampling."""

from typing import Any

import numpy as np

from solvedgym.models import checks
from solvedgym.models.bandits.model import Bandit
from solvedgym.models.clock import Clock
from solvedgym.models.limits import limits
from solvedgym.models.policy import Policy
from solvedgym.models.returns.exact import exact_return
from solvedgym.models.returns.measure import Estimate
from solvedgym.models.returns.queries import NotListable
from solvedgym.models.returns.sampled import sampled_returns
from solvedgym.models.solution import Solution, Table
from solvedgym.models.types import Array, Floats
from solvedgym.planners.bandits import kernels
from solvedgym.planners.bandits.relaxation import Relaxation
from solvedgym.planners.bandits.steadied import Steadied

_FEWEST_EPISODES, _MOST_EPISODES = 100, 1000
_MOST_STATES = 20_000  # for an exact value, and fewer where there are many actions
_LISTING_WORK = 10**8
_SAMPLING_WORK = 2 * 10**7  # actions weighed, over all steps of all episodes
_QUEUE_WORK = 5 * 10**8  # outcomes weighed for the lower bound


class Appraisal:
    """Made before planning, so that a bad option fails at once."""

    def __init__(self, model: Bandit, clock: Clock, episodes: int | None, seed: int) -> None:
        self._model, self._clock, self.rng = model, clock, np.random.default_rng(seed)
        self._listing = episodes is None
        if episodes is None:
            affordable = _SAMPLING_WORK // (model.process().actions * model.graph.steps)
            episodes = max(_FEWEST_EPISODES, min(_MOST_EPISODES, affordable))
        self._episodes = checks.whole(episodes, "episodes", 2)
        limits.require("memory", 24 * self._episodes, "Sampling that many episodes")

    def of(
        self, policy: Policy, relaxation: Relaxation, value: float | None = None, **details: Any
    ) -> Solution:
        """`value` is the policy's exact value, where the planner knows it."""
        estimate = self._measure(policy, relaxation) if value is None else Estimate(value)
        lower = max(_queue_worth(relaxation), 0.0 if estimate.episodes else estimate.value)
        upper = max(relaxation.upper, lower) * (1 + 1e-13)  # rounding must not take it below the optimum
        self._clock.report(lower, upper)
        details |= {
            "episodes": estimate.episodes,
            "relaxation_gap": max(upper - relaxation.attained, 0.0),
            "prices": Table(("time", "price"), list(enumerate(relaxation.prices.tolist()))),
        }
        return Solution(policy, estimate.value, lower, upper, estimate.stderr, details=details)

    def _measure(self, policy: Policy, relaxation: Relaxation) -> Estimate:
        rules = self._model.process()
        if self._listing and not policy.private_randomness:
            try:
                states = min(_MOST_STATES, _LISTING_WORK // rules.actions**2)
                return Estimate(exact_return(rules, _Rationed(policy, states, self._clock)))
            except NotListable:
                pass
        steady = Steadied(rules, relaxation.values())
        returns = [sampled_returns(steady, policy, min(self._episodes, _FEWEST_EPISODES), self.rng)]
        while (left := self._episodes - sum(map(len, returns))) and not self._clock.expired:
            returns.append(sampled_returns(steady, policy, min(left, 1000), self.rng))
        return Estimate.of(np.concatenate(returns))


class _Rationed(Policy):
    """A policy that answers for so many states, and while there is time."""

    def __init__(self, policy: Policy, states: int, clock: Clock) -> None:
        self._policy, self._states, self._clock = policy, states, clock

    def probabilities(self, observations: Array) -> Floats:
        self._states -= len(observations)
        if self._states < 0 or self._clock.expired:
            raise NotListable
        return self._policy.probabilities(observations)


def _queue_worth(relaxation: Relaxation) -> float:
    """The exact value of running arms in turn, each for as long as pays, in the relaxation's order."""
    graph = relaxation.graph
    most = int(_QUEUE_WORK * len(graph.copies) / (len(graph.chance) * graph.steps))
    queue = graph.roots[relaxation.order()[: max(1, most)]]
    start, scratch = np.zeros(1, dtype=np.int64), np.zeros((len(graph.depth), graph.steps + 1))
    return float(kernels.look_ahead(relaxation.tables, start, queue[None], 1, scratch)[2][0])
