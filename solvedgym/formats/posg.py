"""Files of zero-sum games: .dpomdp, or a JSON object of keywords."""

from typing import Any

from solvedgym.formats.atomic import PathLike
from solvedgym.formats.dpomdp.reader import parse_dpomdp
from solvedgym.formats.dpomdp.writer import dpomdp_lines
from solvedgym.formats.json_data import parse_keywords
from solvedgym.formats.text import read_text, suffix, write_text
from solvedgym.models.errors import InvalidModel, shown
from solvedgym.models.model import Model


def read(path: PathLike) -> dict[str, Any]:
    """The keywords in a file, which is JSON if it is named or begins so, and otherwise .dpomdp."""
    text = read_text(path)
    if suffix(path) == ".json" or text.lstrip().startswith("{"):
        return parse_keywords(text, path)
    return parse_dpomdp(text, str(path))


def write_dpomdp(model: Any, path: PathLike) -> None:
    """Write a game, or an environment's, as .dpomdp; gzipped if the name ends in `.gz`.

    The format has no place for the horizon, the information, the seat or the opponent.
    """
    game = getattr(getattr(model, "unwrapped", None), "model", model)
    if not isinstance(game, Model) or game.family != "posg":
        raise InvalidModel(f"write_dpomdp takes a zero-sum game and then a path, not {shown(model)}.")
    write_text(path, "\n".join(dpomdp_lines(game.to_data())) + "\n")
