"""`solvedgym list`."""

import inspect
from typing import Annotated, Any

import typer
from rich.padding import Padding

from solvedgym.agents.imported import imported_id
from solvedgym.cli.json_output import print_json
from solvedgym.cli.options import AsJson
from solvedgym.cli.printing import fields, heading, show
from solvedgym.core import families
from solvedgym.core.lazy import loaded
from solvedgym.models.keywords import keywords_of, make_model
from solvedgym.planners.dispatch import planner_names


def listing(
    name: Annotated[str | None, typer.Argument(metavar="[ID]", help="Describe this one in full.")] = None,
    as_json: AsJson = False,
) -> None:
    """List the environments, with their keywords and planners (the default first)."""
    names = list(families.ids()) if name is None else [families.short_id(imported_id(name))]
    if as_json:
        print_json([_facts(each) for each in names])
        return
    for each in names:
        facts = _facts(each)
        lists = fields(
            (key, ", ".join(facts[key])) for key in ("keywords", "planners", "pettingzoo") if facts[key]
        )
        show(heading(facts["id"]), Padding(facts["summary"], (0, 2)), Padding(lists, (0, 2)), "")
    if name is not None:
        print(_description(name).partition("\n")[2].strip())


def _description(name: str) -> str:
    return inspect.getdoc(loaded(families.find_id(name).build)) or ""


def _facts(name: str) -> dict[str, Any]:
    entry = families.find_id(name)
    return {
        "id": families.full_id(name),
        "summary": _description(name).partition("\n")[0],
        "keywords": keywords_of(entry),
        "planners": planner_names(make_model(name)),
        "pettingzoo": entry.pettingzoo,
    }
