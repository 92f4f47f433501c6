"""Sequences of actions as (action, count) runs. The last run goes on for ever, and has count 1."""

from collections.abc import Iterable, Sequence
from itertools import accumulate
from typing import TypeAlias

import numpy as np

from solvedgym.core import checks
from solvedgym.core.errors import InvalidModel, shown

Runs: TypeAlias = tuple[tuple[int, int], ...]


def joined(runs: Iterable[tuple[int, int]]) -> Runs:
    """The same sequence with no empty run, and no two neighbours of one action."""
    merged: list[tuple[int, int]] = []
    for action, count in runs:
        if merged and merged[-1][0] == action:
            merged[-1] = action, merged[-1][1] + count
        elif count:
            merged.append((action, count))
    return (*merged[:-1], (merged[-1][0], 1))


def first_rounds(runs: Runs) -> list[int]:
    """The round at which each run begins, counting from 0."""
    return [0, *accumulate(count for _, count in runs[:-1])]


def checked_runs(sequence: object, names: Sequence[str]) -> Runs:
    """A user's sequence. Each entry is an action's number or name, or an (action, count) run."""
    if not (runs := checked_stretch(sequence, "sequence", names)):
        raise InvalidModel("sequence is empty. Give at least the action that repeats for ever.")
    return joined(runs)


def checked_stretch(entries: object, label: str, names: Sequence[str]) -> Runs:
    """A finite stretch of a user's rounds, with every count as given."""
    runs, numbers = [], {name: number for number, name in enumerate(names)}
    for place, entry in enumerate(checks.items(entries, label)):
        field = f"{label}[{place}]"
        is_run = isinstance(entry, list | tuple) or (isinstance(entry, np.ndarray) and entry.ndim > 0)
        if is_run and len(entry) != 2:
            raise InvalidModel(f"{field} must be an action or an (action, count) run, not {shown(entry)}.")
        action, count = entry if is_run else (entry, 1)
        if isinstance(action, str):
            action = numbers[action if action in numbers else checks.choice(action, f"{field} action", names)]
        elif (action := checks.whole(action, field)) >= len(names):
            raise InvalidModel(f"{field} must be an action from 0 to {len(names) - 1}, not {shown(action)}.")
        runs.append((action, checks.whole(count, f"The count in {field}", 1)))
    return tuple(runs)
