"""What can be saved: an object that is rebuilt from plain data under a fixed tag."""

import dataclasses
from typing import Any, ClassVar, Self

TAGGED: dict[str, type["Storable"]] = {}


class Storable:
    """Declare `class Rota(Policy, tag="fairness.rota")` and `sg.save` can store it.

    The tag and the keys of `to_data` are part of the stored format. Data is None, bools, numbers,
    Fractions, text, numeric arrays, other Storables, and lists, tuples and dicts of these.
    """

    tag: ClassVar[str | None] = None

    def __init_subclass__(cls, tag: str | None = None) -> None:
        cls.tag = tag
        if tag is not None:
            TAGGED[tag] = cls

    def to_data(self) -> dict[str, Any]:
        """The constructor's keywords; by default, a dataclass's fields."""
        fields = dataclasses.fields(self)  # type: ignore[arg-type]
        return {field.name: getattr(self, field.name) for field in fields if field.init}

    @classmethod
    def from_data(cls, data: dict[str, Any]) -> Self:
        """Rebuild from what `to_data` gave."""
        return cls(**data)
