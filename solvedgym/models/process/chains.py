"""Listing a long chain of states many steps at a time.

Breadth-first search calls the rules once for each step from the start. Where the latest states are those
before them with the same change, as with a counter or a queue, the next ones are guessed and then checked
in one batch. A guess counts only if a state that is known to be reached leads to it.
"""

import numpy as np

from solvedgym.core.errors import InvalidModel
from solvedgym.core.process import Process
from solvedgym.core.types import Array
from solvedgym.models.process.numbering import Numbering


def states_ahead(process: Process, before: Array, latest: Array, steps: int) -> Array:
    """Up to `steps` more sets like `latest`, one below another, each reached from the last in one step."""
    while steps > 1 and latest.dtype.kind != "b":
        try:
            with np.errstate(all="ignore"):  # the rules need not hold for a wrong guess
                return _reached(process, before, latest, steps)
        except InvalidModel:
            steps //= 4
    return latest[:0]


def _reached(process: Process, before: Array, latest: Array, steps: int) -> Array:
    width, multiples = len(latest), np.arange(steps + 1).astype(latest.dtype)[:, None, None]
    guesses, numbers = (
        (latest + multiples * (latest - before)).reshape(-1, latest.shape[1]),
        Numbering(latest),
    )
    numbers.add(guesses)
    if len(numbers) < len(guesses):
        return latest[:0]
    sources, actions = np.divmod(np.arange(steps * width * process.actions), process.actions)
    pairs, outcomes = np.nonzero(process.chances(guesses[sources], actions))
    after, _, ended = process.advance(guesses[sources[pairs]], actions[pairs], outcomes)
    targets, reached = numbers.find(after), np.zeros(len(guesses) + width, np.bool_)
    reached[targets[~ended & (targets // width == sources[pairs] // width + 1)]] = True
    found: Array = guesses[width : width + reached[width:].argmin() // width * width]
    return found
