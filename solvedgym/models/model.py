"""The base of every model."""

from abc import ABC, abstractmethod
from typing import Any, ClassVar, Self

from solvedgym.models.process import Process
from solvedgym.models.storable import Storable


class Model(Storable, ABC):
    """One validated, immutable instance of a problem."""

    family: ClassVar[str]  # the name of its subpackage in `models`, `planners` and `envs`

    @property
    def agent(self) -> str | None:
        """In a game with several seats, the one that `process` is about."""
        return None

    @abstractmethod
    def process(self) -> Process:
        """The decision process that one agent faces. Nothing is solved to build it."""

    def __deepcopy__(self, memo: dict[int, Any]) -> Self:
        return self  # immutable, and tree search copies environments often
