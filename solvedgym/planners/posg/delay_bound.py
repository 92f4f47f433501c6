"""An upper bound on the best response to a machine, at a cost that is linear in the horizon.

Tell the responder the hidden pair of `delay` stages ago. That can only help it, and leaves one belief for
each such pair and its own classes since. Over stages that repeat, the values are carried on by the
inequality of MacQueen, "A Modified Dynamic Programming Method for Markovian Decision Problems".
"""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from solvedgym.core import deadline
from solvedgym.core.limits import limits
from solvedgym.core.types import Floats
from solvedgym.planners.posg.equilibrium import ordinary_scale
from solvedgym.planners.posg.reply_pomdp import ReplyPOMDP, Stage

_SETTLED = 1e-5  # what skipping may add to the bound for each stage, in spreads of the reward
_CALL_WORK, _ENTRY_WORK = 30_000, 6  # in multiplications: of a product's overhead, and of writing a number
_ENTRY_BYTES = 24  # for a belief and an action, with the temporaries


def delay_bounds(pomdp: ReplyPOMDP, work: float) -> Iterator[tuple[int, float]]:
    """Ever longer delays, each with its bound, for about `work` multiplications in all."""
    horizon, (actions, classes) = len(pomdp.stages), pomdp.classes.shares.shape
    pairs = max(len(stage.rewards) for stage in pomdp.stages)
    for delay in range(1, max(horizon, 2)):
        sweep = DelaySweep(pomdp, delay)
        yield delay, sweep.bound()
        work -= sweep.work
        if classes * sweep.work > work or (
            _ENTRY_BYTES * pairs * actions * classes ** (delay + 1) > limits.memory / 2
        ):
            return


class DelaySweep:
    """Values are arrays over [pair told][classes since, the oldest first], times those classes' chance."""

    def __init__(self, pomdp: ReplyPOMDP, delay: int) -> None:
        self._stages, self._delay, self._discount = pomdp.stages, delay, pomdp.model.discount
        self._shares = pomdp.model.discount * pomdp.classes.shares
        self._tolerance = _SETTLED * ordinary_scale(pomdp.model)
        self.work = 0.0

    def bound(self) -> float:
        """No policy earns more. With a delay as long as the game, the best response earns just that."""
        stages, delay, stage = self._stages, self._delay, len(self._stages) - 1
        first_alike = list(range(len(stages)))
        for each in range(1, len(stages)):
            if stages[each] is stages[each - 1]:
                first_alike[each] = first_alike[each - 1]
        values = chances = np.zeros(0)
        span: list[Stage] = []
        while stage >= 0:
            deadline.check()
            if (needed := stages[max(stage + 1 - delay, 0) : stage + 1]) != span:
                span, chances = needed, np.zeros(0)
                rewards = self._carried(span[:-1], span[-1].rewards)
            later, totals = values, rewards
            if later.size:
                totals = self._shares @ later.reshape(len(later), -1, self._shares.shape[1]).swapaxes(1, 2)
                totals += rewards
            if stage >= delay:
                totals = self._moved(stages[stage - delay], totals)
            values = totals.max(axis=-2).reshape(len(totals), -1)
            # So many earlier stages make the same step as this one.
            repeats = stage - delay - first_alike[stage]
            if repeats > 1 and stage % 2 == 0:
                if not chances.size:
                    chances = self._carried(span, np.ones((len(values), 1)))[:, 0]
                stage -= repeats * self._skip(values, later, chances, repeats)
            stage -= 1
        return float(values[0, 0])

    def _skip(self, values: Floats, later: Floats, chances: Floats, repeats: int) -> bool:
        """If every belief gains nearly the same in a step, add the greatest gain for each repeat."""
        possible = chances > 0
        gains = (values - later)[possible] / chances[possible]
        if np.ptp(gains) > self._tolerance:
            return False
        values += gains.max() * math.fsum(self._discount ** np.arange(1, repeats + 1)) * chances
        return True

    def _carried(self, stages: Sequence[Stage], last: Floats) -> Floats:
        """From [pair after `stages`][column] to [pair before them][column][their classes]."""
        totals = last[:, :, None]
        for stage in reversed(stages):
            totals = self._moved(stage, totals).swapaxes(1, 2).reshape(len(stage.rewards), last.shape[1], -1)
        return totals

    def _moved(self, stage: Stage, totals: Floats) -> Floats:
        """From [next pair][...] to [pair][class][...]."""
        deadline.check()
        self.work += _CALL_WORK + (stage.moves.nnz + _ENTRY_WORK * stage.moves.shape[0]) * totals[0].size
        moved: Floats = stage.moves @ totals.reshape(len(totals), -1)
        return moved.reshape(len(stage.rewards), -1, *totals.shape[1:])
