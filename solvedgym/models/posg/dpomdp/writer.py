"""A zero-sum game as .dpomdp text, in the dialect of the MADP toolbox."""

import json
import re
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from solvedgym.core.errors import InvalidModel
from solvedgym.core.types import Floats

_IDENTIFIER = re.compile(r"[A-Za-z][A-Za-z0-9_-]*")


def dpomdp_lines(game: Mapping[str, Any]) -> Iterator[str]:
    """The lines for the keywords that the reader gives. Every number is written with all its digits."""
    if game["observations"].ndim != 5:
        cause = "This game's observations depend on the state before the move, which .dpomdp cannot express."
        raise InvalidModel(f"{cause} Write it as .json.")
    states = _words(game["state_names"])
    actions = [_words(names) for names in game["action_names"]]
    observations = [_words(names) for names in game["observation_names"]]
    yield "agents: 2"
    yield f"discount: {float(game['discount'])!r}"
    yield "values: reward"
    yield f"states: {_declaration(states)}"
    yield "start:"
    yield " ".join(map(repr, game["start"].tolist()))
    yield "actions:"
    yield from map(_declaration, actions)
    yield "observations:"
    yield from map(_declaration, observations)
    for (state, first, second, after), value in _nonzero(game["transitions"], [states, *actions, states]):
        yield f"T: {first} {second} : {state} : {after} : {value!r}"
    for (first, second, after, *seen), value in _nonzero(
        game["observations"], [*actions, states, *observations]
    ):
        yield f"O: {first} {second} : {after} : {' '.join(seen)} : {value!r}"
    for (state, first, second), value in _nonzero(game["rewards"], [states, *actions]):
        yield f"R: {first} {second} : {state} : * : * : {value!r}"


def _words(names: Sequence[str]) -> list[str]:
    """Indices where the names are just that. Otherwise the names, in quotes if they need them."""
    if _are_indices(names):
        return list(names)
    if "*" in names:
        raise InvalidModel("'*' is the wildcard of .dpomdp, so it cannot be a name there. Rename it.")
    return [
        name if _IDENTIFIER.fullmatch(name) else json.dumps(name, ensure_ascii=not name.isprintable())
        for name in names
    ]


def _are_indices(names: Sequence[str]) -> bool:
    return all(name == str(index) for index, name in enumerate(names))


def _declaration(words: list[str]) -> str:
    return str(len(words)) if _are_indices(words) else " ".join(words)


def _nonzero(table: Floats, axes: Sequence[list[str]]) -> Iterator[tuple[tuple[str, ...], float]]:
    cells = table.nonzero()
    columns = [np.array(words, dtype=object)[indices] for words, indices in zip(axes, cells, strict=True)]
    return zip(zip(*columns, strict=True), table[cells].tolist(), strict=True)


def pomdp_lines(model: Mapping[str, Any]) -> Iterator[str]:
    """The same for a POMDP, in Cassandra's format."""
    states, actions, seen = (_words(model[f"{kind}_names"]) for kind in ("state", "action", "observation"))
    yield f"discount: {float(model['discount'])!r}"
    yield "values: reward"
    for keyword, words in (("states", states), ("actions", actions), ("observations", seen)):
        yield f"{keyword}: {_declaration(words)}"
    yield "start: " + " ".join(map(repr, model["start"].tolist()))
    for (state, action, after), value in _nonzero(model["transitions"], [states, actions, states]):
        yield f"T: {action} : {state} : {after} {value!r}"
    for cell, value in _nonzero(model["observations"], [actions, states, seen]):
        yield f"O: {' : '.join(cell)} {value!r}"
    for (state, action), value in _nonzero(model["rewards"], [states, actions]):
        yield f"R: {action} : {state} : * : * {value!r}"
