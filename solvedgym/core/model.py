"""The base of every model."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any, ClassVar, Self, TypeVar

from solvedgym.core.policy import Policy
from solvedgym.core.process import Process
from solvedgym.core.storable import Storable

_Model = TypeVar("_Model", bound="Model")
_Process = TypeVar("_Process", bound=Process)


def built_once(build: Callable[[_Model], _Process]) -> Callable[[_Model], _Process]:
    """For `Model.process`: keep the first result on the model, which all its environments share."""
    return lambda model: vars(model).get("_process") or vars(model).setdefault("_process", build(model))


class Model(Storable, ABC):
    """One validated, immutable instance of a problem."""

    family: ClassVar[str]  # its key in `families.FAMILIES`

    @property
    def agent(self) -> str | None:
        """In a game with several seats, the one that `process` is about."""
        return None

    @abstractmethod
    def process(self) -> Process:
        """The decision process that one agent faces. Nothing is solved to build it."""

    def planned(self) -> "Model":
        """The model that planners solve in its place. `playable` brings their policies back."""
        return self

    def playable(self, policy: Policy) -> Policy:
        """A planner's policy in the form that plays from this model's observations. Others stay as given."""
        return policy

    def same_optimum(self) -> "Model | None":
        """The model under whose content this one's bounds are cached. With None they last only as it does."""
        return None

    def problem(self) -> dict[str, Any]:
        """The data that a Solution is for: no names, and in a game no choice of seat or opponent."""
        apart = ("names", "actions", "beneficiaries", "player", "opponent", "population")
        return {key: value for key, value in self.to_data().items() if not key.endswith(apart)}

    def __deepcopy__(self, memo: dict[int, Any]) -> Self:
        return self  # immutable, and tree search copies environments often
