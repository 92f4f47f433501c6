"""Files of zero-sum games: .dpomdp, .pomdp for one player, or a JSON object of keywords."""

from typing import Any

from solvedgym.core.errors import InvalidModel
from solvedgym.formats.atomic import PathLike
from solvedgym.formats.json_data import parse_keywords, write_json
from solvedgym.formats.text import read_text, suffix, write_text
from solvedgym.formats.words import named
from solvedgym.models.posg.dpomdp.cassandra import parse_pomdp
from solvedgym.models.posg.dpomdp.reader import parse_dpomdp
from solvedgym.models.posg.dpomdp.writer import dpomdp_lines, pomdp_lines
from solvedgym.models.posg.model import ZeroSumPOSG
from solvedgym.models.posg.pomdp import POMDP


def read(path: PathLike) -> dict[str, Any]:
    """The keywords in a file, which is JSON if it is named or begins so, and otherwise .dpomdp."""
    text = read_text(path)
    if suffix(path) == ".json" or text.lstrip().startswith("{"):
        return parse_keywords(text, path)
    if suffix(path) == ".pomdp":
        raise InvalidModel(f"{path} is in Cassandra's one-agent POMDP format. Read it with POMDP-v0.")
    return parse_dpomdp(text, str(path), per_agent=suffix(path) == ".posg")


def read_pomdp(path: PathLike) -> dict[str, Any]:
    text = read_text(path)
    if suffix(path) == ".json" or text.lstrip().startswith("{"):
        return parse_keywords(text, path)
    return parse_pomdp(text, str(path))


def write(model: ZeroSumPOSG, path: PathLike) -> None:
    """JSON holds the whole model. A .dpomdp file lacks the horizon, information, seat and opponent."""
    if suffix(path) != ".json":
        lines = pomdp_lines if isinstance(model, POMDP) else dpomdp_lines
        write_text(path, "\n".join(lines(model.to_data())) + "\n")
    elif isinstance(model.opponent, str):
        write_json(path, model.to_data())
    else:
        raise InvalidModel("JSON has no place for an opponent's policy. Leave it out, or use sg.save.")


def describe(model: ZeroSumPOSG) -> str:
    players = 1 if isinstance(model, POMDP) else 2
    actions, observations = (
        " and ".join(map(str, pair[:players])) for pair in (model.actions, model.observations.shape[-2:])
    )
    return f"{named(model.state_names, 'state')}, {actions} actions, {observations} observations"
