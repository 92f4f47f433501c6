"""An environment's spec as JSON, which is how Minari stores an environment."""

import copy
import json

from gymnasium.envs.registration import EnvSpec

from solvedgym.core.model import Model


class SolvedSpec(EnvSpec):
    """`kwargs` stay as given. Where JSON cannot hold one, `to_json` writes the model's own data."""

    model: Model | None = None

    def to_json(self) -> str:
        from solvedgym.formats.json_data import plain  # the readers stay out of `import solvedgym`

        kept = {key: value for key, value in self.kwargs.items() if _is_json(value)}
        if self.model is None or len(kept) == len(self.kwargs):
            return super().to_json()
        data = self.model.to_data()
        others = {key: value for key, value in self.kwargs.items() if key not in data and key != "file"}
        written = copy.copy(self)
        written.kwargs = plain(data | others | {key: kept[key] for key in data if kept.get(key) is not None})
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
