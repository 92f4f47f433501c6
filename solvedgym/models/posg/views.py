"""What one player sees, and how that is laid out as an observation."""

from functools import cached_property

import numpy as np

from solvedgym.core.limits import limits
from solvedgym.core.types import Array, Ints
from solvedgym.models.posg.moves import Moves


class View:
    """A *symbol* is what a player learns in one stage; a history is a row of symbols, padded with -1.

    An observation is the share of the horizon that is left, and then for each stage the one-hot own
    action and own observation (in public, the other's too). With full information the one-hot state
    takes the place of the history. With `recall`, only that many of the latest stages are shown.
    """

    def __init__(
        self, moves: Moves, player: int, information: str, horizon: int, recall: int | None = None
    ) -> None:
        self.recall = min(recall or horizon, horizon)
        self.horizon, self.full, self.states = horizon, information == "full", moves.states
        columns = [2 * player, 2 * player + 1, 2 - 2 * player, 3 - 2 * player]
        columns = columns if information == "public" else columns[:2]
        self.sizes = tuple(moves.sizes[column] for column in columns)
        self.actions = self.sizes[0]
        #: The symbols that can occur, as rows of (own action, own observation, ...), and each event's.
        self.symbols, self.of_event = np.unique(moves.events[:, columns], axis=0, return_inverse=True)
        self.of_event = self.of_event.reshape(-1)
        self.of_move: Ints = self.of_event[moves.event]
        self.action_of: Ints = self.symbols[:, 0]
        self.width = 1 + (self.states if self.full else self.recall * sum(self.sizes))
        needed = 64 * self.width + 4 * len(moves.events) * sum(self.sizes)
        limits.require("memory", needed, "An observation at this horizon")
        self.low, self.high = np.zeros(self.width, np.float32), np.ones(self.width, np.float32)
        self._time_left = (1 - np.arange(horizon + 1) / horizon).astype(np.float32)

    @cached_property
    def blocks(self) -> Array:
        """Each symbol's part of an observation, and last the padding's."""
        blocks = np.zeros((len(self.symbols) + 1, sum(self.sizes)), dtype=np.float32)
        offsets = np.cumsum((0, *self.sizes[:-1]))
        blocks[np.arange(len(self.symbols))[:, None], self.symbols + offsets] = 1
        return blocks

    def of_histories(self, stages: Array | int, histories: Array, blocks: Array | None = None) -> Array:
        """Observations. `blocks` lets the histories be numbered in another way, such as by event."""
        if histories.shape[1] > self.recall:
            first = np.maximum(np.reshape(stages, (-1, 1)) - self.recall, 0)
            histories = np.take_along_axis(histories, first + np.arange(self.recall), axis=1)
        seen = (self.blocks if blocks is None else blocks).take(histories, axis=0)
        used = 1 + seen.shape[1] * seen.shape[2]
        observations = (np.empty if used == self.width else np.zeros)((len(seen), self.width), np.float32)
        observations[:, 0] = self._time_left[stages]
        observations[:, 1:used] = seen.reshape(len(seen), used - 1)
        return observations

    def of_states(self, stages: Array | int, states: Array) -> Array:
        observations = np.zeros((len(states), self.width), dtype=np.float32)
        observations[:, 0] = self._time_left[stages]
        observations[np.arange(len(states)), 1 + states] = 1
        return observations


def stages_of(observations: Array, horizon: int) -> Ints:
    """How many stages have been played. The last stage stands in for the end."""
    played = np.rint((1 - observations[:, 0].astype(np.float64)) * horizon)
    stages: Ints = np.clip(played, 0, horizon - 1).astype(np.int64)
    return stages


def histories_of(observations: Array, sizes: tuple[int, ...], symbols: Array) -> Ints:
    """The symbol at each stage, or -1 for one that is not among `symbols`."""
    stages = (observations.shape[1] - 1) // sum(sizes)
    blocks = observations[:, 1:].reshape(len(observations), stages, sum(sizes))
    places = np.cumprod((1, *sizes[:0:-1]))[::-1]
    digits = np.concatenate([np.arange(size) * place for size, place in zip(sizes, places, strict=True)])
    codes, known = (blocks @ digits.astype(np.float64)).astype(np.int64), symbols @ places
    found = np.minimum(np.searchsorted(known, codes), len(known) - 1)
    return np.where(known[found] == codes, found, -1)
