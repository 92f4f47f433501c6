"""The cheaper form of a game's payoff, or a refusal that says which horizon would fit."""

import contextlib
import dataclasses
import functools
from typing import NoReturn

import numpy as np

from solvedgym.core.errors import InvalidModel
from solvedgym.core.limits import limits
from solvedgym.models.posg.model import ZeroSumPOSG
from solvedgym.planners.posg.factored_payoff import FactoredPayoff
from solvedgym.planners.posg.merging import OverBudget
from solvedgym.planners.posg.sparse_payoff import SparsePayoff, sparse_payoff

_LP_ENTRY_BYTES = 400  # what HiGHS holds for each entry of the payoff
_QUICK_PROGRAM = 2**27  # bytes; such a program takes a second or two
Payoff = SparsePayoff | FactoredPayoff


@functools.lru_cache(maxsize=2)  # scoring asks again and again, but a payoff may be large
def payoff_of(model: ZeroSumPOSG) -> Payoff:
    require_histories(model, "This planner")
    factored = FactoredPayoff(model)
    needed = factored.bytes_needed(model.horizon)
    if needed <= limits.memory:
        with contextlib.suppress(OverBudget):
            listed = sparse_payoff(model, min(limits.memory, 2**20 + 256 * factored.work))
            if listed.work < factored.work:
                return listed
        return factored
    try:
        return sparse_payoff(model, limits.memory)
    except OverBudget as over_budget:
        fits = over_budget.reached
        while factored.bytes_needed(fits + 1) <= limits.memory:
            fits += 1
        refuse(
            model, OverBudget(needed if fits > over_budget.reached else over_budget.needed, fits), "Solving"
        )


def centred_payoff(model: ZeroSumPOSG, budget: float) -> SparsePayoff:
    """The payoff without an offset that all rewards share, which would swamp their differences."""
    if offset := reward_offset(model):
        model = dataclasses.replace(model, rewards=model.rewards - offset)
    return sparse_payoff(model, budget, _LP_ENTRY_BYTES)


def reward_offset(model: ZeroSumPOSG) -> float:
    return float(np.clip(0, model.rewards.min(), model.rewards.max()))


def small_lp_payoff(model: ZeroSumPOSG) -> SparsePayoff | None:
    """The centred payoff, if the linear program over it is quick to solve."""
    try:
        return centred_payoff(model, min(_QUICK_PROGRAM, limits.memory))
    except OverBudget:
        return None


def require_histories(model: ZeroSumPOSG, who: str) -> None:
    if model.information == "full":
        raise InvalidModel(f'{who} works on histories. With information="full", use the planner "backward".')


def refuse(model: ZeroSumPOSG, over_budget: OverBudget, doing: str, remedy: str = "") -> NoReturn:
    remedy = remedy or ('The planners "auto", "window" and "pbvi" give bounds at longer horizons.')
    what = f"{doing} this game at horizon {model.horizon:,}"
    raise limits.excess(
        "memory", over_budget.needed, what, f"Horizon {over_budget.reached} fits. {remedy}"
    ) from None
