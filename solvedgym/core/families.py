"""What a family of problems declares, and the table in which every layer finds those parts.

A part may be lazy (see `lazy.py`): it can be called as it is, and `loaded` gives the real object.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Protocol

from solvedgym.core.action_values import ActionValues, Seat
from solvedgym.core.errors import unknown
from solvedgym.core.model import Model
from solvedgym.core.policy import Policy
from solvedgym.core.returns.measure import Estimate
from solvedgym.core.solution import Score, Solution
from solvedgym.core.storable import Storable

NAMESPACE = "solvedgym"

#: Called as (model, clock, *, its own options).
Planner = Callable[..., Solution]


class Picture(Protocol):
    """A module that renders an episode, given the rules and the steps so far."""

    def text(self, rules: Any, trail: Any, /) -> str: ...

    def draw(self, figure: Any, rules: Any, trail: Any, /) -> None: ...


class Words(Protocol):
    """A module that puts one state of `ActionValues.process`, and an action there, in the model's terms."""

    def situation(self, rules: Any, state: Any, /) -> str: ...

    def action(self, rules: Any, state: Any, action: int, /) -> str: ...


@dataclass(frozen=True)
class Id:
    """One environment id."""

    #: Keywords, each with a default, to a model. Its docstring describes the id.
    build: Callable[..., Model]
    #: A file to keywords for `build`. Files written by `sg.save` never reach it.
    read: Callable[..., dict[str, Any]]
    #: Whether its files may be tables. Then the id takes `sheet` and `as_is`, which go to `read`.
    tables: bool = False
    #: Groups of keywords that say the same thing, such as a matrix and its pairs. One that the
    #: caller gives replaces the whole group in a file.
    alternatives: tuple[tuple[str, ...], ...] = ()
    #: Gymnasium shells in place of the usual ones, for rewards that are vectors.
    env: Callable[..., Any] | None = None
    vector_env: Callable[..., Any] | None = None
    #: PettingZoo shells, called as (model, render_mode=..., **their own keyword-only options).
    parallel: Callable[..., Any] | None = None
    aec: Callable[..., Any] | None = None
    #: A user's id as Gymnasium knows it. The built-in ones are in this library's namespace.
    registered_as: str = ""

    @property
    def pettingzoo(self) -> tuple[str, ...]:
        return tuple(name for name in ("parallel", "aec") if getattr(self, name) is not None)


@dataclass(frozen=True)
class Family:
    """Each built-in family has one, as `FAMILY` in its public module."""

    name: str  # its models' `family`
    ids: Mapping[str, Id]
    #: For each class of model, its planners by name, the default first.
    planners: Mapping[type[Any], Mapping[str, Planner]]
    picture: Picture
    #: (model, path): the text that `Id.read` reads.
    write: Callable[..., None]
    #: One line on a model, from which a user sees whether a file was read as meant.
    describe: Callable[[Any], str]
    #: The classes that a saved file may name. A file can cause the import of nothing else.
    stored: Sequence[type[Storable]] = ()
    #: (model, policy, episodes, rng): a quicker way to a policy's return, or None where there is none.
    quick_return: Callable[..., Estimate | None] | None = None
    #: (model, policy, rng): the same for a policy that cannot be listed, by sampling with less noise.
    sampled_return: Callable[..., Estimate | None] | None = None
    #: (model, policy, sampling) and (model, policies, sampling): one seat's Score, and a PettingZoo game's.
    score: Callable[..., Score] | None = None
    score_game: Callable[..., Score] | None = None
    #: Where the environment holds an opponent: the default one's Solution, and a user's as a Policy.
    default_opponent: Callable[[Any], Solution] | None = None
    given_opponent: Callable[[Any, Any], Policy] | None = None
    #: (model, seconds): its action values, where states are hidden or there is a quicker way than to list
    #: them all; otherwise None. It raises TooLarge if they would take much longer than `seconds`.
    action_values: Callable[[Any, float], ActionValues | None] | None = None
    #: (model, policies, seconds): the same in a PettingZoo game, for the agent whose regret is scored.
    seat: Callable[..., Seat] | None = None
    words: Words | None = None
    #: (model, policies, sampling): in a zero-sum game, the best response to the scored policy, and the
    #: other seat's action values with the present opponent's visits. Either is None if out of reach.
    exploit: Callable[..., tuple[Policy | None, Any]] | None = None


FAMILIES: dict[str, Family] = {}


def family_of(model: Model) -> Family:
    return FAMILIES[model.family]


def ids() -> dict[str, Id]:
    return {name: entry for family in FAMILIES.values() for name, entry in family.ids.items()}


def short_id(name: str) -> str:
    """An id as its family lists it, from one with or without its namespace and version."""
    short, known = str(name).removeprefix(f"{NAMESPACE}:").removeprefix(f"{NAMESPACE}/"), ids()
    matches = [short] if short in known else [each for each in known if short == each.rsplit("-v", 1)[0]]
    if not matches:
        raise unknown("environment", short, known)
    return matches[-1]


def full_id(name: str) -> str:
    """An id as Gymnasium knows it."""
    return find_id(name).registered_as or f"{NAMESPACE}/{short_id(name)}"


def find_id(name: str) -> Id:
    return ids()[short_id(name)]
