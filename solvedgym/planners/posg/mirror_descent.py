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
from solvedgym.planners.posg.contexts import Contexts
from solvedgym.planners.posg.equilibrium import scale
from solvedgym.planners.posg.window_game import WindowGame
from solvedgym.planners.posg.windows import SymbolClasses, Windows

STAGES = 24  # a longer game repeats the rule of the middle stage
_MIDDLE = slice(7, 17)  # the stages that then share it
# The entropy bonus times the step, which sets the rate of convergence whatever the game's scale.
_FIRST_PULL, _LAST_PULL = 0.08, 0.008
# The bonus blurs the policy, so it pulls it towards this power of its earlier self, as in Sokota et al., "A
# Unified Approach to Reinforcement Learning, Quantal Response Equilibria, and Two-Player Zero-Sum Games".
# The opponent stays blurred, which makes the policy guard against replies that are nearly best.
_MAGNET = 0.6
_LEAST_LOGIT = -12.0  # so that single precision can hold the chance of a window
_CANDIDATES = 4  # for each new context
# Contexts are chosen under a flatter rule, since an opponent may leave the usual paths at little cost.
_FLATTENING, _EXPLORING = 0.4, 0.05
_SMOOTHING, _LEAST_GAIN = 0.004, 0.005  # of a context's gain; and its floor, in smoothings
_STEP_SHARE, _LONGEST_STEP = 0.4, 30.0


class MirrorDescent:
    """The rules of `player` and its opponent for up to STAGES stages. Each training goes on from the last."""

    def __init__(self, model: ZeroSumPOSG, player: int) -> None:
        self._model, self._player, self._stages = model, player, min(model.horizon, STAGES)
        self.classes = [SymbolClasses.of(model, seat) for seat in (0, 1)]
        self.windows = [Windows(side, Contexts.single(len(side))) for side in self.classes]
        shapes = [(self._stages, len(side), side.classes.view.actions) for side in self.windows]
        self._logits: list[Array] = [np.zeros(shape, np.float32) for shape in shapes]
        self._played: list[Floats] = [np.ones(shape) for shape in shapes]
        self._rewards = ((model.rewards - model.rewards.mean()) / scale(model)).astype("f4")
        self._step, self._pull, self._bonus = 0.5, _FIRST_PULL, 1.0

    def entries(self, sizes: Sequence[int]) -> float:
        """The size of the occupancies of all stages, with so many contexts."""
        return float(self._stages * len(self._model.start) * sizes[0] * sizes[1])

    def work(self, sizes: Sequence[int] = ()) -> float:
        """About the nanoseconds of an iteration, by default with the present contexts."""
        model, (first, second) = self._model, map(len, self.classes)
        mixing = len(model.moves.chance) / (len(model.start) * first * second)
        entries = self.entries(sizes or [len(side.tree) for side in self.windows])
        each = 3 + (first + second + mixing) / 4
        return each * entries + self._stages * (100_000 + 20 * len(model.moves.chance))

    def grow(self, sizes: Sequence[int]) -> bool:
        """Give the players about so many contexts, and say whether any is new."""
        before = list(self.windows)
        for player, (size, now) in enumerate(zip(sizes, before, strict=True)):
            if size > len(now.tree):
                self.windows[player] = Windows(now.classes, self._grown(player, size))
                nodes = now.nodes_of(self.windows[player])
                for tables in (self._logits, self._played):
                    tables[player] = tables[player].take(nodes, axis=1)
        return any(len(now.tree) > len(old.tree) for now, old in zip(self.windows, before, strict=True))

    def _grown(self, player: int, size: int) -> Contexts:
        """Of the likeliest new contexts, those where the player gains most by a rule of their own."""
        now, known = self.windows[player], len(self.windows[player].tree)
        chances = now.by_context(self._explore(player, now)[1].sum(axis=0))
        tried = known + _CANDIDATES * (size - known)
        finer = Windows(now.classes, now.tree.grown(chances, np.ones(known), tried, self._stages - 1))
        worths, chances = self._explore(player, finer)
        played = self._rules(player).take(now.nodes_of(finer), axis=1) * chances[..., None]
        worths, played = (finer.by_context(each.swapaxes(0, 1)) for each in (worths, played))
        chances = played.sum(axis=2, keepdims=True) + 1e-300
        values, rules = (1 - 2 * player) * worths / chances, played / chances
        changes = (values - values[finer.tree.parents]) / _SMOOTHING
        changes -= (rules * changes).sum(axis=2, keepdims=True)
        gains = np.logaddexp.reduce(changes + np.log(rules + 1e-300), axis=2).clip(0) + _LEAST_GAIN
        return finer.tree.pruned((chances[..., 0] * gains).sum(axis=1), known, size)

    def _explore(self, player: int, finer: Windows) -> tuple[Array, Array]:
        """The player's action values and chances with `finer` windows, and a flatter rule."""
        windows, rules = list(self.windows), [self._rules(each) for each in (0, 1)]
        flat = (1 - _EXPLORING) * self._rules(player, _FLATTENING) + _EXPLORING / rules[player].shape[2]
        windows[player], rules[player] = finer, flat.take(windows[player].nodes_of(finer), axis=1)
        game = WindowGame(self._model, windows, self._rewards)
        worths, chances = game.action_values([rule.astype(np.float32) for rule in rules])
        return worths[player], chances[player]

    def _rules(self, player: int, power: float = 1.0) -> Floats:
        weights = self._played[player] ** power
        rules: Floats = weights / weights.sum(axis=2, keepdims=True)
        return rules

    def train(self, iterations: int, clock: Clock) -> None:
        magnets: list[Array | float] = [0.0, 0.0]
        if self._pull <= _LAST_PULL:
            own = np.log(self._rules(self._player) + 1e-30).clip(_LEAST_LOGIT)
            magnets[self._player] = (_MAGNET * own).astype(np.float32)
        self._played = [_softmax(logits.astype(np.float64)) * 1e-300 for logits in self._logits]
        game = WindowGame(self._model, self.windows, self._rewards)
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
            self._pull = max(_LAST_PULL, self._pull * (_LAST_PULL / _FIRST_PULL) ** (0.7 / iterations))
            self._bonus = min(self._bonus, self._pull / self._step)
            pull = self._step * self._bonus
            for player, logits in enumerate(self._logits):
                predicted = 2 * values[player] - (last or now)[0][player]
                logits = (logits + self._step * predicted + pull * magnets[player]) / (1 + pull)
                self._logits[player] = np.maximum(logits - _over_actions(np.maximum, logits), _LEAST_LOGIT)
            last = now

    def _adapt(self, of_values: float, of_logits: float) -> None:
        """Keep the step below the inverse of how sharply the values answer to the rules."""
        if of_values > 0:
            stable = _STEP_SHARE * (of_logits / of_values) ** 0.5
            self._step = min(max(stable, 0.7 * self._step), 1.03 * self._step, _LONGEST_STEP)

    def policy(self, power: float = 1.0) -> Controller:
        """The average play of the latest training, with weights that grow as the cube of the iteration.

        A `power` below 1 flattens its rules.
        """
        repeats = np.ones(self._stages, dtype=np.int64)
        repeats[self._stages // 2] += self._model.horizon - self._stages
        return self.windows[self._player].controller(
            np.repeat(self._rules(self._player, power), repeats, axis=0)
        )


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
