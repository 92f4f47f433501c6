"""A finite Markov decision process, given as tables."""

import functools
from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy import sparse

from solvedgym.core import checks
from solvedgym.core.errors import InvalidModel, shown
from solvedgym.core.limits import limits
from solvedgym.core.model import Model, built_once
from solvedgym.core.process import Process
from solvedgym.core.types import Array, Floats, Ints

#: The keys of sparse transitions as plain data: four lists, with an item for each possible transition.
SPARSE_KEYS = ("state", "action", "next_state", "chance")
_MOST_ONE_HOT = 1024
_ROUNDING = 1e-6  # of a sum of chances; they may be in single precision


class TabularMDP(Model, tag="process.tabular"):
    """`transitions` has a row for each state and action in turn. It is an array, or a sparse one."""

    family = "process"

    def __init__(self, transitions: Any, rewards: Any, start: Any, horizon: int, discount: float) -> None:
        self.rewards = checks.floats(_dense(rewards), "rewards", ("state", "action"))
        states, actions = self.rewards.shape
        limits.require("states", states, "The number of states")
        limits.require("actions", actions, "The number of actions")
        self.transitions = _matrix(transitions, states, actions)
        self._totals = _checked_totals(self.transitions, actions)
        self.start = _start(start, states)
        self.horizon = checks.whole(horizon, "horizon", 1)
        limits.require("horizon", self.horizon, "horizon")
        self.discount = float(checks.rational(discount, "discount"))
        if not 0 <= self.discount <= 1:
            raise InvalidModel(f"discount must be from 0 to 1, not {shown(discount)}.")
        if np.abs(self.rewards).max() > 1e300 / self.horizon:
            raise InvalidModel("rewards could add up to more than 1e300. Rescale them.")

    @functools.cached_property
    def moves(self) -> Any:
        """`transitions`, with rows that sum to 1, in the form that multiplies fastest."""
        moves = self.transitions
        if not _is_sparse(moves) and moves.size > 2**16 and np.count_nonzero(moves[::17]) < moves.size / 170:
            moves = sparse.csr_array(moves)
        exact = np.abs(self._totals - 1).max() < 1e-14
        return moves if exact else sparse.diags_array(1 / self._totals, format="csr") @ moves

    @built_once
    def process(self) -> "TabularRules":
        return TabularRules(self)

    def to_data(self) -> dict[str, Any]:
        states, actions = self.rewards.shape
        if _is_sparse(self.transitions):
            cells = self.transitions.tocoo()
            parts = *divmod(cells.row.astype(np.int64), actions), cells.col.astype(np.int64), cells.data
            transitions = dict(zip(SPARSE_KEYS, parts, strict=True))
        else:
            transitions = self.transitions.reshape(states, actions, states)
        others = {name: getattr(self, name) for name in ("rewards", "start", "horizon", "discount")}
        return {"transitions": transitions, **others}


class TabularRules(Process):
    """A state is the table's state and the steps so far."""

    def __init__(self, model: TabularMDP) -> None:
        self._moves, self._rewards, self._start = model.moves, model.rewards, model.start
        self._count, self.actions = model.rewards.shape
        self._horizon = self.most_steps = model.horizon
        self._weights = model.discount ** np.arange(model.horizon)
        width = self._count if self._count <= _MOST_ONE_HOT else (self._count - 1).bit_length()
        self.low, self.high = np.zeros(width + 1, np.float32), np.ones(width + 1, np.float32)

    def starts(self) -> tuple[Array, Floats]:
        states = np.flatnonzero(self._start)
        return np.column_stack([states, np.zeros_like(states)]), self._start[states] / self._start.sum()

    def chances(self, states: Array, actions: Ints) -> Floats:
        pairs, moves = states[:, 0] * self.actions + actions, self._moves
        if not _is_sparse(moves):
            return np.asarray(moves[pairs])
        begins, ends = moves.indptr[pairs, None], moves.indptr[pairs + 1, None]
        cells = begins + np.arange((ends - begins).max(initial=1))
        return np.where(cells < ends, moves.data.take(cells, mode="clip"), 0.0)

    def advance(self, states: Array, actions: Ints, outcomes: Ints) -> tuple[Array, Floats, Array]:
        here, steps = states.T
        if _is_sparse(self._moves):
            outcomes = self._moves.indices[self._moves.indptr[here * self.actions + actions] + outcomes]
        rewards = self._rewards[here, actions] * self._weights[steps]
        return np.column_stack([outcomes, steps + 1]), rewards, steps + 1 == self._horizon

    def observe(self, states: Array) -> Array:
        seen = np.zeros((len(states), len(self.low)), np.float32)
        if self._count <= _MOST_ONE_HOT:
            seen[np.arange(len(states)), states[:, 0]] = 1
        else:
            seen[:, :-1] = states[:, :1] >> np.arange(len(self.low) - 1) & 1
        seen[:, -1] = 1 - states[:, 1] / self._horizon
        return seen


def read_observations(observations: Array, states: int, horizon: int) -> tuple[Ints, Ints]:
    """The states and the steps left that they show."""
    width = states if states <= _MOST_ONE_HOT else (states - 1).bit_length()
    if np.shape(observations)[1:] != (width + 1,):
        raise InvalidModel(f"This policy is for a TabularMDP of {states:,} states, and this is another.")
    marks = observations[:, :-1] > 0.5
    found = marks.argmax(axis=1) if states <= _MOST_ONE_HOT else marks @ (1 << np.arange(width))
    left = np.rint(observations[:, -1].astype(np.float64) * horizon).astype(np.int64)
    return np.minimum(found, states - 1), left


def _is_sparse(value: Any) -> bool:
    return sparse.issparse(value)  # whose type guard would hide the members of every format from mypy


def _dense(value: Any) -> Any:
    return value.toarray() if _is_sparse(value) else value


def _matrix(given: Any, states: int, actions: int) -> Any:
    shape = states * actions, states
    if isinstance(given, Mapping):
        return _from_lists(given, states, actions)
    listed = isinstance(given, list | tuple) or (isinstance(given, np.ndarray) and given.dtype == object)
    if listed and len(given) and all(map(_is_sparse, given)):
        shapes = {(len(given), *each.shape) for each in given}
        if shapes == {(states, actions, states)}:
            return _tidied(sparse.vstack(list(given)))
        if shapes == {(actions, states, states)}:
            by_action = _tidied(sparse.vstack(list(given)))
            return by_action[np.arange(states * actions).reshape(actions, states).T.ravel()]
        found = max(shapes)
    elif _is_sparse(given):
        if (found := given.shape) in (shape, (states, actions, states)):
            return _tidied(given.reshape(shape))
    else:
        numeric = isinstance(given, np.ndarray) and given.dtype.kind in "biuf"  # the sums show any NaN
        dense = given if numeric else checks.floats(given, "transitions", ("state", "action", "next state"))
        if (found := dense.shape) == (states, actions, states):
            return checks.frozen(np.array(dense, np.float64, order="C").reshape(shape))
    hint = " If actions come first, use transitions.swapaxes(0, 1)." * (found == (actions, states, states))
    raise InvalidModel(
        f"rewards has {states} states and {actions} actions, so transitions must have shape "
        f"{(states, actions, states)}, as [state][action][next state], or be a sparse matrix of shape "
        f"{shape}. It has shape {found}.{hint}"
    )


def _from_lists(given: Mapping[str, Any], states: int, actions: int) -> Any:
    if set(given) != set(SPARSE_KEYS):
        raise InvalidModel(
            f"As a dict, transitions must have the keys {SPARSE_KEYS}, not {shown(list(given))}."
        )
    *places, chances = (checks.floats(given[key], f"transitions[{key!r}]", ("item",)) for key in SPARSE_KEYS)
    for key, place, count in zip(SPARSE_KEYS, places, (states, actions, states), strict=False):
        if len(place) != len(chances) or place.min() < 0 or place.max() >= count or (place % 1).any():
            raise InvalidModel(
                f"transitions[{key!r}] must hold, for each chance, a whole number from 0 to {count - 1}."
            )
    here, action, there = (place.astype(np.int64) for place in places)
    return _tidied(
        sparse.coo_array((chances, (here * actions + action, there)), shape=(states * actions, states))
    )


def _tidied(given: Any) -> Any:
    if given.dtype.kind not in "biuf":
        raise InvalidModel(f"transitions must hold real numbers, not {given.dtype}.")
    matrix = sparse.csr_array(given, dtype=np.float64, copy=True)
    matrix.sum_duplicates()
    matrix.eliminate_zeros()
    return matrix


def _checked_totals(matrix: Any, actions: int) -> Floats:
    totals: Floats = matrix @ np.ones(matrix.shape[1])
    wrong = ~(np.abs(totals - 1) <= _ROUNDING)
    if wrong.any() or (matrix.data if _is_sparse(matrix) else matrix).min() < 0:
        row = int(wrong.argmax() if wrong.any() else _dense(matrix.min(axis=1)).argmin())
        fault = f"sums to {totals[row]:.9g}" if wrong.any() else "holds a negative number"
        raise InvalidModel(
            f"transitions[{row // actions}][{row % actions}] {fault}. The chances of the next states must be "
            "at least 0 and sum to 1. A state that is never left leads to itself."
        )
    return totals


def _start(given: Any, states: int) -> Floats:
    if given is None:
        return checks.frozen(np.full(states, 1 / states))
    if np.isscalar(given):
        if (state := checks.whole(given, "start")) >= states:
            raise InvalidModel(
                f"start must be a state from 0 to {states - 1}, or a chance for each, not {state}."
            )
        return checks.frozen((np.arange(states) == state) * 1.0)
    start = checks.floats(_dense(given), "start", ("state",))
    if len(start) != states or start.min() < 0 or abs(start.sum() - 1) > _ROUNDING:
        raise InvalidModel(f"start must hold {states} chances that sum to 1, not {shown(start.tolist())}.")
    return start
