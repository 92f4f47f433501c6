"""When these kernels serve, and what they give."""

import functools

import numpy as np

from solvedgym.core.clock import Clock
from solvedgym.core.limits import limits
from solvedgym.core.solution import Solution
from solvedgym.core.types import Array, Floats
from solvedgym.models.bandits.counts import Counts
from solvedgym.models.bandits.model import Bandit, BernoulliBandit
from solvedgym.planners.bandits.exact_beta.few_arms import FewArmPolicy
from solvedgym.planners.bandits.exact_beta.policy import CountsPolicy
from solvedgym.planners.bandits.exact_beta.two_arms import TwoArmPolicy
from solvedgym.planners.bandits.timing import Deadline

_MOST_ARMS = 12  # with more, listing joint nodes gains more from like arms than the kernel does from speed
_FEWEST_STATES = 10**5  # fewer are listed in less time than Numba takes to load
_MOST_SECONDS = 20.0  # for `auto`
_REMEDY = "Use the planner 'index'."


def applies(model: Bandit) -> bool:
    return isinstance(model, BernoulliBandit) and model.preemption and 2 <= len(model.priors) <= _MOST_ARMS


def is_preferred(model: Bandit) -> bool:
    """Whether `exact` uses these kernels."""
    return (
        isinstance(model, BernoulliBandit)
        and applies(model)
        and _kind(model).cost(model).states > _FEWEST_STATES
    )


def is_quick(model: Bandit, clock: Clock) -> bool:
    """Whether `exact` uses these kernels, fits in memory and takes seconds."""
    if not (isinstance(model, BernoulliBandit) and is_preferred(model)):
        return False
    cost = _kind(model).cost(model)
    return cost.memory <= limits.memory and cost.seconds <= min(_MOST_SECONDS, clock.remaining)


def solve(model: BernoulliBandit, clock: Clock, grace: float) -> Solution:
    """Raises OutOfTime, and does so at once where there is no hope of finishing."""
    kind = _kind(model)
    cost = kind.cost(model)
    limits.require("memory", cost.memory, "Planner 'exact'", _REMEDY)
    Deadline(clock, grace).require(cost.seconds / 2)
    _compile(min(len(model.priors), 3))
    policy = kind.solve(model, Deadline(clock, grace))
    clock.report(policy.value, policy.value)
    # The kernels' states are those without a wasted pull, so each is a joint node of its own.
    details = dict.fromkeys(("joint_nodes", "states"), round(cost.states))
    return Solution(policy, policy.value, policy.value, policy.value, details=details)


def action_values(model: BernoulliBandit, observations: Array) -> Floats:
    """The best return after each action, idling last, from plain observations of a model that `applies`.

    Each different observation is solved afresh, with its posteriors as priors.
    """
    arms = len(model.priors)
    time, successes, pulls, _ = Counts.read(observations, arms, model.budget)
    posteriors = np.array(model.priors) + np.stack([successes, pulls - successes], axis=2)
    values = np.zeros((len(time), arms + 1))
    for row, (left, priors) in enumerate(
        zip((model.budget - time).tolist(), posteriors.tolist(), strict=True)
    ):
        key = tuple(map(tuple, priors))
        values[row] = *_first_values(key, left), max(_first_values(key, left - 1))
    return values


@functools.lru_cache(maxsize=4096)
def _first_values(priors: tuple[tuple[float, float], ...], budget: int) -> tuple[float, ...]:
    if budget <= 0:
        return (0.0,) * len(priors)
    model = BernoulliBandit(priors, budget, True)
    limits.require("memory", _kind(model).cost(model).memory, "Finding the action values")
    return tuple(_kind(model).solve(model).first_values.tolist())


def _kind(model: BernoulliBandit) -> type[CountsPolicy]:
    return TwoArmPolicy if len(model.priors) == 2 else FewArmPolicy


@functools.cache
def _compile(arms: int) -> None:
    """Run a kernel on a tiny bandit, so that compiling it does not use up the grace."""
    model = BernoulliBandit(((1, 1),) * arms, 2, True)
    _kind(model).solve(model)
