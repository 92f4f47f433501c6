"""An environment's spec as JSON, which is how Minari stores an environment."""

import copy
import enum
import json
from collections.abc import Iterable, Mapping
from fractions import Fraction
from typing import Any

import numpy as np
from gymnasium.envs.registration import EnvSpec

from solvedgym.core.model import Model


class SolvedSpec(EnvSpec):
    """`kwargs` stay as given. Where JSON cannot hold one, `to_json` writes the model's own data."""

    model: Model | None = None

    def to_json(self) -> str:
        kept = {key: value for key, value in self.kwargs.items() if _is_json(value)}
        if self.model is None or len(kept) == len(self.kwargs):
            return super().to_json()
        data = self.model.to_data()
        others = {key: value for key, value in self.kwargs.items() if key not in data and key != "file"}
        written = copy.copy(self)
        written.kwargs = _plain(data | others | {key: kept[key] for key in data if kept.get(key) is not None})
        return EnvSpec.to_json(written)


class KeepsSpec:
    """Turns the spec that `gym.make` sets into a `SolvedSpec`. Mix it in first."""

    model: Model
    _spec: EnvSpec | None = None

    @property
    def spec(self) -> EnvSpec | None:
        return self._spec

    @spec.setter
    def spec(self, given: EnvSpec | None) -> None:
        if given is not None:
            fields, given = vars(given), SolvedSpec(given.id)
            vars(given).update(fields, model=self.model)
        self._spec = given


def _is_json(value: object) -> bool:
    try:
        json.dumps(value)
    except TypeError:
        return False
    return True


def _plain(data: Any) -> Any:
    """Arrays as lists, and a Fraction as text such as "1/3", which every keyword reads."""
    if isinstance(data, np.ndarray | np.generic):
        return _plain(data.tolist())
    if isinstance(data, Fraction):
        return data.numerator if data.denominator == 1 else str(data)
    if isinstance(data, enum.Enum):
        return data.value
    if isinstance(data, Mapping):
        return {_plain(key): _plain(value) for key, value in data.items()}
    if isinstance(data, Iterable) and not isinstance(data, str):
        return [_plain(item) for item in data]
    return data
