"""A game's dynamics as a sparse list."""

import numpy as np

from solvedgym.core.limits import limits
from solvedgym.core.types import Array, Floats, Ints


class Moves:
    """Every (state, actions, next state, observations) of positive chance, sorted in that order.

    An *event* is what is public of a move: both actions and both observations. Only the events
    that can happen are numbered.
    """

    def __init__(self, transitions: Floats, observations: Floats) -> None:
        self.states, first, second, _ = transitions.shape
        self.sizes = (first, observations.shape[-2], second, observations.shape[-1])
        signals = observations.reshape(*observations.shape[:-2], -1)
        heard_after = np.broadcast_to(np.count_nonzero(signals, axis=-1), transitions.shape)
        count = int(heard_after.sum(where=transitions != 0))
        limits.require("memory", 128 * count, "The list of the game's moves")
        steps = np.nonzero(transitions)
        rows = np.ravel_multi_index(steps[4 - (signals.ndim - 1) :], signals.shape[:-1])
        signals = signals.reshape(-1, signals.shape[-1])
        holders, heard = np.nonzero(signals)
        bounds = np.searchsorted(holders, np.arange(len(signals) + 1))
        step, signal = fan_out(bounds, rows)

        self.source, own, other, self.target = (axis[step] for axis in steps)
        self.actions = own, other
        self.chance: Floats = transitions[steps][step] * signals[holders, heard][signal]
        seen, also_seen = np.divmod(heard[signal], self.sizes[3])
        codes, self.event = np.unique(
            np.ravel_multi_index((own, seen, other, also_seen), self.sizes), return_inverse=True
        )
        #: Rows of (action 0, observation 0, action 1, observation 1).
        self.events: Ints = np.stack(np.unravel_index(codes, self.sizes), axis=1)
        #: A *choice* numbers a (state, action 0, action 1); its moves are bounds[choice]:bounds[choice + 1].
        self.choice = (self.source * first + own) * second + other
        self.bounds: Ints = np.searchsorted(self.choice, np.arange(self.states * first * second + 1))
        self._by_state = self.bounds[:: first * second]
        # Running totals within each choice, raised by its number: one search then serves a batch.
        before = np.concatenate([[0.0], np.cumsum(self.chance - (np.diff(self.choice, append=-1) != 0))])
        within = before[:-1] + self.chance - before[self.bounds[self.choice]]
        self.totals: Floats = self.choice + np.minimum(within, 1.0)
        self.totals[self.bounds[1:] - 1] = np.arange(1, len(self.bounds))

    def count_from(self, states: Array) -> int:
        return int(np.diff(self._by_state)[states].sum())

    def leaving(self, states: Array) -> tuple[Ints, Ints]:
        """Each (position in `states`, move from that state)."""
        return fan_out(self._by_state, states)


def fan_out(bounds: Array, groups: Array) -> tuple[Ints, Ints]:
    """Each (position in `groups`, member of that group), where group g is bounds[g]:bounds[g + 1]."""
    begins = bounds[groups]
    counts = bounds[groups + 1] - begins
    positions = np.repeat(np.arange(len(groups)), counts)
    return positions, np.arange(len(positions)) + (begins - (np.cumsum(counts) - counts))[positions]
