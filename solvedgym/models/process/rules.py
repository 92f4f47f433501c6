"""A user's rules, with every answer checked. A message names the method and the state."""

import functools
import math
from typing import Any

import numpy as np

from solvedgym.core import checks
from solvedgym.core.errors import InvalidModel, TooLarge, shown
from solvedgym.core.limits import limits
from solvedgym.core.process import Process
from solvedgym.core.types import Array, Floats, Ints

_ROUNDING = 1e-6  # of a sum of chances; they may be in single precision
_SUM_RULE = "They must be at least 0 and sum to 1."


class CheckedRules(Process):
    """Lists become arrays of one dtype, and the user's methods get copies, which they may write to.

    Any other attribute is that of `rules`, the user's own object.
    """

    def __init__(self, rules: Process) -> None:
        self.rules, self._name = rules, type(rules).__name__
        for member in ("actions", "low", "high"):
            if not hasattr(rules, member):
                raise InvalidModel(f"{self._name} has no {member}. A Process sets actions, low and high.")
        self.actions = checks.whole(rules.actions, f"{self._name}.actions", 1)
        limits.require("actions", self.actions, f"{self._name}.actions")
        self.most_steps, self.most_return = rules.most_steps, rules.most_return
        self.low, self.high = self._bounds()
        self._starts = self._checked_starts()
        self._dtype = self._starts[0].dtype

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_") or name == "rules":
            raise AttributeError(name)
        return getattr(self.rules, name)

    @functools.cached_property
    def recurs(self) -> bool | None:
        """Whether states recur, or None if they are too many to tell. `dp` sets it, to save a listing."""
        from solvedgym.models.process.graph import list_states

        try:
            return self.most_steps == math.inf and list_states(self, guess=True).backwards is None
        except TooLarge:
            return None

    @property
    def cyclic(self) -> bool:  # type: ignore[override]
        return self.most_steps == math.inf if self.recurs is None else self.recurs

    @property
    def unbounded(self) -> bool:  # type: ignore[override]
        return self.recurs is None

    def starts(self) -> tuple[Array, Floats]:
        return self._starts[0].copy(), self._starts[1].copy()

    def chances(self, states: Array, actions: Ints) -> Floats:
        given = self._call("chances", states, actions)
        table = self._array(given, "chances", "[state][outcome]", (len(states), None), states, actions)
        table = table.astype(np.float64, copy=False)
        totals = table @ np.ones(table.shape[1])
        if len(states) and not (np.abs(totals - 1).max() <= _ROUNDING and table.min() >= 0):
            at = int(np.argmin((np.abs(totals - 1) <= _ROUNDING) & (table >= 0).all(axis=1)))
            fault = f"gave {shown(table[at].tolist())}, with sum {totals[at]:.9g}"
            raise self._mistake("chances", states, actions, at, fault, _SUM_RULE)
        return table / totals[:, None]

    def advance(self, states: Array, actions: Ints, outcomes: Ints) -> tuple[Array, Floats, Array]:
        given, place = self._call("advance", states, actions, outcomes), (states, actions)
        if not isinstance(given, tuple | list) or len(given) != 3:
            rule = "It must return next states, rewards, and whether each episode has ended."
            raise self._mistake("advance", *place, 0, f"gave {shown(given)}", rule)
        after = self._array(given[0], "advance", "next states as [state][part]", states.shape, *place)
        rewards = self._array(given[1], "advance", "a reward for each state", (len(states),), *place)
        ended = self._array(given[2], "advance", "an end flag for each state", (len(states),), *place)
        kept = _cast(after, self._dtype)
        if (after.dtype != self._dtype or after.dtype.kind == "f") and (wrong := kept != after).any():
            at = int(wrong.any(axis=1).argmax())
            rule = f"States must be numbers that fit the dtype of those from starts, {self._dtype}."
            raise self._mistake("advance", *place, at, f"led to {shown(after[at].tolist())}", rule)
        if not (finite := np.isfinite(rewards)).all():
            at = int(finite.argmin())
            raise self._mistake("advance", *place, at, f"paid {rewards[at]}", "Rewards must be finite.")
        if ended.dtype != np.bool_ and (wrong := (ended != 0) & (ended != 1)).any():
            at, rule = int(wrong.argmax()), "Its third result says whether the episode has ended."
            raise self._mistake("advance", *place, at, f"gave {ended[at]} for True or False", rule)
        return kept, rewards.astype(np.float64), ended.astype(np.bool_)

    def observe(self, states: Array) -> Array:
        shape = len(states), len(self.low)
        given = self._array(self._call("observe", states), "observe", "[state][feature]", shape, states)
        seen = _cast(given, self.low.dtype)
        inside = (seen >= self.low) & (seen <= self.high)
        if seen.dtype.kind != "f":
            inside &= seen == given
        if not inside.all():
            at, feature = np.argwhere(~inside)[0]
            fault = f"gave {given[at, feature]} as feature {feature}, which is out of bounds"
            rule = f"By low and high it is a {seen.dtype} from {self.low[feature]} to {self.high[feature]}."
            raise self._mistake("observe", states, None, at, fault, rule)
        return seen

    def legal(self, states: Array) -> Array:
        if getattr(self.rules.legal, "__func__", None) is Process.legal:
            return super().legal(states)
        shape = len(states), self.actions
        masks: Array = (
            self._array(self._call("legal", states), "legal", "[state][action]", shape, states) != 0
        )
        if not (some := masks.any(axis=1)).all():
            rule = "Every state needs a legal action, also a final one."
            raise self._mistake("legal", states, None, int(some.argmin()), "allowed no action", rule)
        return masks.astype(np.int8)

    def facts(self, states: Array, actions: Ints) -> dict[str, Array]:
        return {key: np.array(each) for key, each in self._call("facts", states, actions).items()}

    def facts_one(self, state: Any, action: int) -> dict[str, Any]:
        facts = self.facts(np.array([state]), np.array([action]))
        return {key: each[0] if each.ndim > 1 else each[0].item() for key, each in facts.items()}

    def _bounds(self) -> tuple[Array, Array]:
        low, high = np.array(self.rules.low), np.array(self.rules.high)
        numeric = {low.dtype.kind, high.dtype.kind} <= set("biuf")
        if not (numeric and low.ndim == 1 and low.size and low.shape == high.shape and (low <= high).all()):
            raise InvalidModel(
                f"{self._name}.low and high must each hold a number for every feature of the observation, "
                f"with low at most high, not {shown(self.rules.low)} and {shown(self.rules.high)}."
            )
        typed = [each for each in (self.rules.low, self.rules.high) if isinstance(each, np.ndarray)]
        dtype = np.result_type(*typed, np.int8) if len(typed) == 2 else np.dtype(np.float32)
        return low.astype(dtype), high.astype(dtype)

    def _checked_starts(self) -> tuple[Array, Floats]:
        given = self.rules.starts()
        try:
            states, chances = np.array(given[0]), np.array(given[1], np.float64)
        except (TypeError, ValueError, LookupError):
            states = chances = np.empty(0)
        if not (states.ndim == 2 and states.size and states.dtype.kind in "biuf") or (
            chances.shape != states.shape[:1] or not np.isfinite(states).all()
        ):
            raise InvalidModel(
                f"{self._name}.starts must return the first states, as numbers in the shape [state][part], "
                f"and a chance for each, such as ([[0, 5]], [1.0]). It gave {shown(given)}."
            )
        if not (abs(chances.sum() - 1) <= _ROUNDING and chances.min() >= 0):
            raise InvalidModel(
                f"{self._name}.starts gave the states {shown(states.tolist())} the chances "
                f"{shown(chances.tolist())}, with sum {chances.sum():.9g}. {_SUM_RULE}"
            )
        return _cast(states[chances > 0], states.dtype), chances[chances > 0] / chances.sum()

    def _call(self, method: str, states: Array, *others: Array) -> Any:
        def attempt(rows: slice) -> Any:
            copies = (each[rows].copy() for each in others)
            return getattr(self.rules, method)(states[rows].astype(self._dtype), *copies)

        try:
            return attempt(slice(None))
        except MemoryError:
            raise
        except Exception as error:
            begin, end = 0, len(states)
            while end - begin > 1:  # bisect for a state that fails alone
                try:
                    attempt(slice(begin, middle := (begin + end) // 2))
                    begin = middle
                except Exception:
                    end = middle
            fault, rule = f"raised {type(error).__name__}: {error}", f"It was given a batch of {len(states)}."
            raise self._mistake(method, states, next(iter(others), None), begin, fault, rule) from error

    def _array(
        self,
        given: Any,
        method: str,
        layout: str,
        shape: tuple[int | None, ...],
        states: Array,
        actions: Ints | None = None,
    ) -> Array:
        try:
            array = np.asarray(given)
        except ValueError:  # ragged
            array = np.array(None)
        if array.dtype.kind not in "biuf":
            fault = f"gave {shown(given)}"
        elif array.ndim != len(shape) or any(
            a not in (None, b) for a, b in zip(shape, array.shape, strict=True)
        ):
            fault = f"gave shape {array.shape}"
        else:
            return array
        rule = f"For this batch it must give {layout}: numbers in shape {str(shape).replace('None', 'any')}."
        raise self._mistake(method, states, actions, 0, fault, rule)

    def _mistake(
        self, method: str, states: Array, actions: Ints | None, at: int, fault: str, rule: str
    ) -> InvalidModel:
        place = f"In state {states[at].tolist()}" if len(states) else "For no states"
        if actions is not None and len(states):
            place += f" with action {actions[at]}"
            if not self.legal(states[at : at + 1])[0, actions[at]]:
                rule += " That action is illegal there, but needs an outcome, since an agent may take it."
        return InvalidModel(f"{place}, {self._name}.{method} {' '.join(fault.split()).rstrip('.')}. {rule}")


def _cast(array: Array, dtype: np.dtype[Any]) -> Array:
    """A copy in which equal numbers have equal bits."""
    with np.errstate(invalid="ignore", over="ignore"):
        cast = array.astype(dtype, order="C")
    return cast + 0.0 if dtype.kind == "f" else cast
