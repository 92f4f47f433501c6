"""The model behind an id that a user registers."""

import inspect
import pickle
import types
from collections.abc import Callable
from typing import Any, ClassVar

from solvedgym.core.errors import InvalidModel, shown
from solvedgym.core.model import Model
from solvedgym.core.process import Process
from solvedgym.core.solution import Table
from solvedgym.models.process.rules import CheckedRules


class Registered(Model):
    """Each id has a subclass, from `model_class`. Its data is the keywords: code is never stored."""

    family = "process"
    id: ClassVar[str]
    build: ClassVar[Callable[..., Process]]

    def __init__(self, /, **keywords: Any) -> None:
        build = type(self).build
        signature = inspect.signature(build)
        try:
            signature.bind(**keywords)
        except TypeError as error:
            raise InvalidModel(f"{self.id} cannot be built: {error}.") from None
        self.keywords = keywords
        rules = build(**keywords)
        if not isinstance(rules, Process):
            raise InvalidModel(
                f"The function that builds {self.id} must return an sg.Process, not {shown(rules)}."
            )
        self._process = rules if isinstance(rules, CheckedRules) else CheckedRules(rules)

    def process(self) -> CheckedRules:
        return self._process

    def to_data(self) -> dict[str, Any]:
        """Plain defaults are spelt out, so that equal instances have equal data."""
        parameters = inspect.signature(type(self).build).parameters.items()
        plain = bool | int | float | str | None
        return {
            name: each.default for name, each in parameters if isinstance(each.default, plain)
        } | self.keywords

    def problem(self) -> dict[str, Any]:
        return {
            "id": self.id,
            "keywords": {key: _storable(each) for key, each in sorted(self.to_data().items())},
        }

    def __reduce__(self) -> tuple[Any, ...]:
        build: Any = type(self).build
        if "<" in getattr(build, "__qualname__", ""):  # a lambda or a local function, which pickle refuses
            import cloudpickle

            build = cloudpickle.dumps(build)
        return _rebuilt, (self.id, build, self.keywords)


def model_class(name: str, build: Callable[..., Process], stored: bool = True) -> type[Registered]:
    """With `stored`, saved files that name this id open as this class from now on."""
    tag = f"registered.{name}"
    members = {"id": name, "build": staticmethod(build), "__module__": __name__}
    kind: type[Registered] = types.new_class(
        name, (Registered,), {"tag": tag if stored else None}, lambda body: body.update(members)
    )
    kind.tag = tag
    return kind


def _rebuilt(name: str, build: Any, keywords: dict[str, Any]) -> Registered:
    return model_class(name, pickle.loads(build) if isinstance(build, bytes) else build, False)(**keywords)


def _storable(value: Any) -> Any:
    from solvedgym.formats.manifest import Flattened

    try:
        Flattened(Table((), [[value]]))
    except InvalidModel:
        return type(value).__name__
    return value
