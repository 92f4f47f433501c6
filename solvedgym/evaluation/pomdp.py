"""A POMDP's Score. It has no other player, and so no exploitability."""

import contextlib

from solvedgym.core.policy import Policy
from solvedgym.core.returns.measure import Estimate
from solvedgym.core.returns.queries import NotListable
from solvedgym.core.solution import Score
from solvedgym.evaluation.optimum import best_return
from solvedgym.evaluation.scoring import Sampling
from solvedgym.models.posg.policies import Controller
from solvedgym.models.posg.pomdp import POMDP
from solvedgym.planners.posg.plans import machine_of
from solvedgym.planners.posg.pomdp import controller_value, listed_beliefs


def score(model: POMDP, policy: Policy, sampling: Sampling) -> Score:
    exact = _exact_value(model, policy) if sampling.may_list else None
    return (exact or sampling.measure(model.process(), policy)).against(*best_return(model))


def _exact_value(model: POMDP, policy: Policy) -> Estimate | None:
    machine = machine_of(policy, model.views[0])
    if isinstance(machine, Controller):
        return Estimate(controller_value(model, machine))
    if (beliefs := listed_beliefs(model)) is not None:
        with contextlib.suppress(NotListable):
            return Estimate(beliefs.value_of(policy))
    return None
