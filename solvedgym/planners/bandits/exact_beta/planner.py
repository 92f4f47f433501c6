"""When these kernels serve, and what they give."""

import functools

from solvedgym.core.clock import Clock
from solvedgym.core.limits import limits
from solvedgym.core.solution import Solution
from solvedgym.models.bandits.model import Bandit, BernoulliBandit
from solvedgym.planners.bandits.exact_beta.few_arms import FewArmPolicy
from solvedgym.planners.bandits.exact_beta.policy import CountsPolicy
from solvedgym.planners.bandits.exact_beta.two_arms import TwoArmPolicy
from solvedgym.planners.bandits.timing import Deadline

_MOST_ARMS = 12  # with more, listing joint nodes gains more from like arms than the kernel does from speed
_FEWEST_STATES = 10**5  # fewer are listed in less time than Numba takes to load
_MOST_SECONDS = 20.0  # for `auto`
_REMEDY = "Use the planner 'auto', or 'index'."


def applies(model: Bandit) -> bool:
    return isinstance(model, BernoulliBandit) and model.preemption and 2 <= len(model.priors) <= _MOST_ARMS


def is_preferred(model: Bandit) -> bool:
    """Whether `exact` uses these kernels."""
    return (
        isinstance(model, BernoulliBandit)
        and applies(model)
        and policy_class(model).cost(model).states > _FEWEST_STATES
    )


def is_quick(model: Bandit, clock: Clock) -> bool:
    """Whether `exact` uses these kernels, fits in memory and takes seconds."""
    if not (isinstance(model, BernoulliBandit) and is_preferred(model)):
        return False
    cost = policy_class(model).cost(model)
    return cost.memory <= limits.memory and cost.seconds <= min(_MOST_SECONDS, clock.remaining)


def solve(model: BernoulliBandit, clock: Clock, grace: float) -> Solution:
    """Raises OutOfTime, and does so at once where there is no hope of finishing."""
    kind = policy_class(model)
    cost = kind.cost(model)
    limits.require("memory", cost.memory, "Planner 'exact'", _REMEDY)
    Deadline(clock, grace).require(cost.seconds / 2)
    _compile(min(len(model.priors), 3))
    policy = kind.solve(model, Deadline(clock, grace))
    clock.report(policy.value, policy.value)
    # The kernels' states are those without a wasted pull, so each is a joint node of its own.
    details = dict.fromkeys(("joint_nodes", "states"), round(cost.states))
    return Solution(policy, policy.value, policy.value, policy.value, details=details)


def policy_class(model: BernoulliBandit) -> type[CountsPolicy]:
    return TwoArmPolicy if len(model.priors) == 2 else FewArmPolicy


@functools.cache
def _compile(arms: int) -> None:
    """Run a kernel on a tiny bandit, so that compiling it does not use up the grace."""
    model = BernoulliBandit(((1, 1),) * arms, 2, True)
    policy_class(model).solve(model)
