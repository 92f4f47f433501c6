"""Instances as the text files that `file=` reads."""

from typing import Any

from solvedgym.core.errors import InvalidModel
from solvedgym.core.families import family_of
from solvedgym.evaluation.play.stack import model_of
from solvedgym.formats.atomic import PathLike, as_path
from solvedgym.formats.text import suffix


def write(env: Any, path: PathLike) -> None:
    """Write an environment's instance, or a model, as text.

    A `.json` file holds every keyword. Any other suffix gives the model's own format, which holds only
    its data: a table, `.graphml` or `.dpomdp`. A further `.gz` compresses the file.
    """
    model, path = model_of(env), as_path(path)
    if suffix(path) == ".sgz":
        raise InvalidModel(f"sg.write writes text. Use sg.save for {path}.")
    family_of(model).write(model, path)
