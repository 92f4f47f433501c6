"""`solvedgym list`."""

import inspect
from typing import Annotated, Any

import typer
from rich.padding import Padding

from solvedgym import registry
from solvedgym.cli.json_output import print_json
from solvedgym.cli.options import AsJson
from solvedgym.cli.printing import fields, heading, show
from solvedgym.planners.dispatch import planner_names


def listing(
    name: Annotated[str | None, typer.Argument(metavar="[ID]", help="Describe this one in full.")] = None,
    as_json: AsJson = False,
) -> None:
    """List the environments, with their keywords and planners (the default first)."""
    names = list(registry.IDS) if name is None else [registry.short_id(name)]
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
        print((inspect.getdoc(registry.entry(name).build) or "").partition("\n")[2].strip())


def _facts(name: str) -> dict[str, Any]:
    entry = registry.entry(name)
    return {
        "id": f"{registry.NAMESPACE}/{name}",
        "summary": entry.summary,
        "keywords": entry.keywords,
        "planners": planner_names(entry.model()),
        "pettingzoo": registry.IDS[name][1],
    }
