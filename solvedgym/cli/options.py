"""The options that commands share, and the model that they describe."""

import os
from collections.abc import Sequence
from typing import Annotated, Any

import typer

from solvedgym.agents.imported import imported_id
from solvedgym.cli.literals import parse_pairs
from solvedgym.cli.printing import note
from solvedgym.core import families
from solvedgym.core.errors import InvalidModel
from solvedgym.core.families import family_of
from solvedgym.core.model import Model
from solvedgym.formats import archive
from solvedgym.formats.remarks import collected_remarks
from solvedgym.formats.text import suffix
from solvedgym.models.keywords import make_model

Target = Annotated[
    str,
    typer.Argument(
        metavar="ID", help="An id from `solvedgym list`, module:id, a .dpomdp file or a saved model."
    ),
]
File = Annotated[
    str | None, typer.Option("--file", "-f", metavar="FILE", help="Read the instance from a file.")
]
Settings = Annotated[
    list[str] | None,
    typer.Option("--set", "-s", metavar="KEY=VALUE", help="A keyword of the environment. Repeat for more."),
]
Options = Annotated[
    list[str] | None,
    typer.Option("--option", metavar="KEY=VALUE", help="An option of the planner. Repeat for more."),
]
Gap = Annotated[str | None, typer.Option(metavar="NUMBER", help="Stop once the bounds are this close.")]
TimeLimit = Annotated[
    float | None, typer.Option(metavar="SECONDS", help="Stop planning then, with the best found so far.")
]
Epsilon = Annotated[
    str | None, typer.Option(metavar="NUMBER", help="The accuracy of an approximation scheme.")
]
Seed = Annotated[int | None, typer.Option(metavar="N", help="The seed of any sampling.")]
AsJson = Annotated[bool, typer.Option("--json", help="Print JSON.")]

ID_BY_SUFFIX = dict.fromkeys((".dpomdp", ".posg", ".zsposg"), "ZeroSumPOSG-v0") | {".pomdp": "POMDP-v0"}


def chosen_model(target: str, file: str | None, settings: list[str] | None) -> tuple[str, Model]:
    """A name to show, and the model."""
    keywords = parse_pairs(settings, "--set")
    target = target if os.path.exists(target) else imported_id(target)
    is_path = not _is_id(target) and bool(suffix(target) or os.path.isfile(target))
    files = [
        each for each in (file, keywords.pop("file", None), target if is_path else None) if each is not None
    ]
    if len(files) > 1:
        raise InvalidModel(f"Give one file, not both {files[0]} and {files[1]}.")
    if not is_path:
        name = families.short_id(target)
    elif suffix(target) in ID_BY_SUFFIX:
        name = ID_BY_SUFFIX[suffix(target)]
    elif not keywords and (suffix(target) == archive.SUFFIX or archive.is_archive(target)):
        if not isinstance(stored := archive.load(target), Model):
            raise InvalidModel(f"{target} holds no model. To score it, use: evaluate ID --policy {target}")
        print_file_summary(target, stored)
        return target, stored
    else:
        raise InvalidModel(f"Name the environment that {target} is for, as in: ID --file {target}")
    with collected_remarks() as remarks:
        model = make_model(name, file=next(iter(files), None), **keywords)
    if files:
        print_file_summary(files[0], model, remarks)
    return name, model


def print_file_summary(file: object, model: Model, remarks: Sequence[str] = ()) -> None:
    """One line, so that a transposed table or a lost column is seen at once."""
    note("; ".join([f"Read {file}: {family_of(model).describe(model)}", *dict.fromkeys(remarks)]) + ".")


def _is_id(target: str) -> bool:
    try:
        return bool(families.short_id(target))
    except InvalidModel:
        return False


def planner_options(pairs: list[str] | None, **shared: Any) -> dict[str, Any]:
    """The options for `sg.solve`: those of `--option`, and those of the shared ones that were given."""
    options = parse_pairs(pairs, "--option")
    given = {key: value for key, value in shared.items() if value is not None}
    if twice := options.keys() & given.keys():
        raise InvalidModel(f"{min(twice)} is given twice. Keep one.")
    if reserved := options.keys() & {"env", "model", "planner", "name", "clock"}:
        raise InvalidModel(f"{min(reserved)} is not an option of a planner. Remove it from --option.")
    return options | given
