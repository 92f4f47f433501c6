"""Self-play of two window policies by optimistic mirror descent with a shrinking entropy bonus.

Cen, Wei and Chi, "Fast Policy Extragradient Methods for Competitive Games with Entropy Regularization".
Players who forget have no convergence proof, so only best responses say how good the result is.
"""

from collections.abc import Sequence

import numpy as np

from solvedgym.core.clock import Clock
from solvedgym.core.types import Array, Floats
from solvedgym.models.posg.model import ZeroSumPOSG
from solvedgym.models.posg.policies import Controller
from solvedgym.planners.posg.equilibrium import scale
from solvedgym.planners.posg.window_game import WindowGame
from solvedgym.planners.posg.windows import SymbolClasses, Windows

STAGES = 24  # a longer game repeats the rule of the middle stage
_MIDDLE = slice(7, 17)  # the stages that then share it
_FIRST_BONUS, _LAST_BONUS = 0.02, 0.002  # in spreads of the reward
_LEAST_LOGIT = -12.0  # so that single precision can hold the chance of a window
_STEP_SHARE, _LONGEST_STEP = 0.4, 30.0


class MirrorDescent:
    """Both players' rules for up to STAGES stages. Each call of `train` goes on from the one before."""

    def __init__(self, model: ZeroSumPOSG) -> None:
        self._model, self._stages = model, min(model.horizon, STAGES)
        self.classes = [SymbolClasses.of(model, player) for player in (0, 1)]
        self.windows = [Windows(side, 1) for side in self.classes]
        shapes = [(self._stages, len(side), side.classes.view.actions) for side in self.windows]
        self._logits: list[Array] = [np.zeros(shape, np.float32) for shape in shapes]
        self._played: list[Floats] = [np.ones(shape) for shape in shapes]
        self._step, self._bonus = 0.5, _FIRST_BONUS

    def entries(self, lengths: Sequence[int]) -> float:
        """The size of the occupancies of all stages, with windows of these lengths."""
        first, second = (float(len(c)) ** n + len(c) + 1 for c, n in zip(self.classes, lengths, strict=True))
        return self._stages * len(self._model.start) * first * second

    def work(self, lengths: Sequence[int]) -> float:
        """About the nanoseconds of an iteration."""
        model, (first, second) = self._model, map(len, self.classes)
        mixing = len(model.moves.chance) / (len(model.start) * first * second)
        each = 2 + (first + second + mixing) / 4
        return each * self.entries(lengths) + self._stages * (100_000 + 20 * len(model.moves.chance))

    def train(self, lengths: Sequence[int], iterations: int, clock: Clock) -> None:
        """With windows of these lengths, no shorter than before."""
        windows = [Windows(*each) for each in zip(self.classes, lengths, strict=True)]
        for player, (shorter, longer) in enumerate(zip(self.windows, windows, strict=True)):
            nodes = shorter.nodes_of(longer)
            self._logits[player] = self._logits[player].take(nodes, axis=1)
            self._played[player] = _softmax(self._logits[player].astype(np.float64)) * 1e-300
        self.windows, rewards = windows, self._model.rewards
        game = WindowGame(
            self._model, windows, ((rewards - rewards.mean()) / scale(self._model)).astype("f4")
        )
        last: Sequence[list[Array]] = ()
        for iteration in range(iterations):
            if clock.expired:
                break
            rules = [_softmax(logits) for logits in self._logits]
            worths, chances = game.action_values(rules)
            if self._model.horizon > STAGES:  # a rule that will follow itself must learn to
                for table in (*worths, *chances):
                    table[_MIDDLE] = table[_MIDDLE].mean(axis=0)
            values = [
                sign * w / (c[..., None] + 1e-36) for sign, w, c in zip((1, -1), worths, chances, strict=True)
            ]
            played = [rule * chance[..., None] for rule, chance in zip(rules, chances, strict=True)]
            for total, each in zip(self._played, played, strict=True):
                total += (iteration + 1.0) ** 3 * each
            now = [values, list(self._logits)]
            if last:
                self._adapt(_change(now[0], last[0], rules, played), _change(now[1], last[1], rules, played))
            self._bonus = max(_LAST_BONUS, self._bonus * (_LAST_BONUS / _FIRST_BONUS) ** (0.7 / iterations))
            for player, logits in enumerate(self._logits):
                predicted = 2 * values[player] - (last or now)[0][player]
                logits = (logits + self._step * predicted) / (1 + self._step * self._bonus)
                self._logits[player] = np.maximum(logits - _over_actions(np.maximum, logits), _LEAST_LOGIT)
            last = now

    def _adapt(self, of_values: float, of_logits: float) -> None:
        """Keep the step below the inverse of how sharply the values answer to the rules."""
        if of_values > 0:
            stable = _STEP_SHARE * (of_logits / of_values) ** 0.5
            self._step = min(max(stable, 0.7 * self._step), 1.03 * self._step, _LONGEST_STEP)

    def policy(self, player: int) -> Controller:
        """The average play of the latest training, with weights that grow as the cube of the iteration."""
        repeats, played = np.ones(self._stages, dtype=np.int64), self._played[player]
        repeats[self._stages // 2] += self._model.horizon - self._stages
        rules = played / played.sum(axis=2, keepdims=True)
        return self.windows[player].controller(np.repeat(rules, repeats, axis=0))


def _over_actions(operation: np.ufunc, table: Array) -> Array:
    """NumPy reduces a short last axis slowly."""
    reduced: Array = operation.reduce(np.moveaxis(table, -1, 0).copy())[..., None]
    return reduced


def _softmax(logits: Array) -> Array:
    weights = np.exp(logits)
    rule: Array = weights / _over_actions(np.add, weights)
    return rule


def _change(now: Sequence[Array], last: Sequence[Array], rules: list[Array], played: list[Array]) -> float:
    """The variance over actions of a change, summed over the windows by their chances."""
    total = 0.0
    for after, before, rule, weights in zip(now, last, rules, played, strict=True):
        change = after - before
        total += float(np.vdot(weights, (change - _over_actions(np.add, change * rule)) ** 2))
    return total
