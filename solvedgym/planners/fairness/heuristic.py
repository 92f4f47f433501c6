"""How a beam ranks its states: by how near the risks are to the floor, and by harm that lasts.

At the prices that prove the shares fair, the mix's actions leave the priced sum of the risks as it is, and
all others lower it for good: that is waste. Playing a rare action too early does harm until its turn has
come. Nothing here touches a bound.
"""

from typing import NamedTuple

import numpy as np

from solvedgym.core.types import Floats, Ints
from solvedgym.models.fairness.ledger import Ledger
from solvedgym.models.fairness.model import Fairness
from solvedgym.planners.fairness.kernels import Ranking

_MOST_RARE = 6
_MOST_SOLVED = 10**8  # operations of linear algebra
_LEAD_WEIGHT = 0.1


class Setting(NamedTuple):
    sharpness: float  # times the size of the worst risk that is aimed at
    waste_weight: float  # the weight of waste, over the root of the steps left
    allowance: float = 4.0  # the most waste, as a part of that size, times the root of the steps left


class Heuristic:
    """For the `ledger` of some `actions` of a model."""

    def __init__(self, model: Fairness, actions: Ints, ledger: Ledger) -> None:
        self._horizon, self._changes = model.horizon, ledger.changes
        used, count = model.fair.used, len(model.beneficiaries)
        self._prices, self._rare = fair_prices(model), np.empty(0, dtype=np.int64)
        self._leads, self._penalties = np.empty((0, count)), np.empty(0)
        changes = model.ledger.changes[used]
        self._size = size = float(np.abs(changes).max())
        if size and len(used) ** 2 * count <= _MOST_SOLVED:
            mix = np.array([float(model.fair.mix[action]) for action in used])
            rare = np.argsort(np.where(np.isin(used, actions), mix, 1), kind="stable")[:_MOST_RARE]
            rare = rare[np.isin(used[rare], actions) & (mix[rare] < 0.5 / len(used))]
            # Leads sum to zero and make up the risks, apart from waste, which lowers all alike.
            leads = np.linalg.pinv(np.column_stack([changes / size, np.ones(len(used))]).T)[rare, :-1]
            leads -= np.outer(leads.sum(axis=1), self._prices)
            lasting = np.sqrt(1 / np.maximum(mix[rare], 1 / model.horizon) / len(used))
            self._rare = np.searchsorted(actions, used[rare])
            self._leads = leads / size
            self._penalties = _LEAD_WEIGHT * lasting / (2 * count * (leads**2).sum(axis=1) + 1e-9)
        self._costs = np.maximum(-self._changes @ self._prices, 0.0)

    def ranking(self, setting: Setting, aim: float) -> Ranking:
        """For all steps of the horizon, where the worst risk is hoped to be about `aim`."""
        sharpness = setting.sharpness / -aim
        # An action that gains more than this lifts a risk out of the score, and one that loses more is out.
        exponents = np.clip(self._changes, 30 / -sharpness, 30 / sharpness) * -sharpness
        # Roots of the steps left, in few grades, since each new weight costs a pass over the actions.
        grades = np.frexp(np.arange(self._horizon, 0, -1.0) ** 2)[1]
        roots = (2 ** (np.arange(grades[0] + 1) / 4 - 0.25))[grades]
        return Ranking(
            sharpness=sharpness,
            factors=np.exp(exponents, dtype=np.float32),
            prices=self._prices,
            costs=self._costs,
            weights=sharpness * setting.waste_weight * roots,
            allowances=-aim * setting.allowance / roots,
            rare=self._rare,
            leads=self._leads,
            penalties=self._penalties * min(1e6, sharpness * self._size) ** 2,
        )


def fair_prices(model: Fairness) -> Floats:
    """Weights on the poorest that sum to 1, at which the mix's actions change nothing; or else zeros."""
    changes = model.ledger.changes[model.fair.used]
    if not (size := np.abs(changes).max()) or len(changes) * changes.size > _MOST_SOLVED:
        return np.zeros(changes.shape[1])
    changes = changes / size
    shares = np.array(model.fair.shares, dtype=np.float64)
    poorest = shares - shares.min() <= 1e-12 * np.abs(model.rewards[model.fair.used]).max(axis=0)
    system = np.vstack([changes[:, poorest], np.ones(poorest.sum())])
    prices = np.zeros(len(shares))
    prices[poorest] = np.linalg.lstsq(system, np.eye(len(system))[-1])[0]
    # Where ties leave a choice of prices, these may be the wrong ones, and none are better than those.
    right = prices.min() > -1e-9 and np.abs(changes @ prices).max() < 1e-9
    return prices if right else np.zeros(len(shares))
