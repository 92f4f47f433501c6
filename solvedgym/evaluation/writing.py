"""Instances as the text files that `file=` reads."""

from typing import Any

from solvedgym.core.errors import InvalidModel
from solvedgym.core.families import family_of
from solvedgym.evaluation.play.stack import model_of
from solvedgym.formats.atomic import PathLike, as_path
from solvedgym.formats.text import suffix


def write(env: Any, path: PathLike) -> None:
    """Write an instance as text, which `file=` reads back.

    Args:
        env: An environment or a model.
        path: A `.json` file holds every keyword. Any other suffix gives the model's own format, which
            holds only its data: a table, `.graphml`, `.dpomdp` or `.pomdp`. A further `.gz` compresses it.
    """
    model, path = model_of(env), as_path(path)
    if suffix(path) == ".sgz":
        raise InvalidModel(f"sg.write writes text. Use sg.save for {path}.")
    family_of(model).write(model, path)
