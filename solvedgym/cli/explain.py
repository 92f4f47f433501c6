"""`solvedgym explain`."""

import dataclasses
from typing import Annotated, Any

import typer

from solvedgym.cli import options as shared
from solvedgym.cli.evaluate import Deterministic, Episodes, PolicyName, chosen_policy, fitting, score_fields
from solvedgym.cli.json_output import print_json
from solvedgym.cli.printing import fields, heading, show, text_table
from solvedgym.core.errors import InvalidModel
from solvedgym.evaluation.explaining.explain import explain as explanation_of
from solvedgym.evaluation.explaining.mistakes import Mistakes
from solvedgym.formats import archive
from solvedgym.formats.atomic import require_writable


def explain(
    target: shared.Target,
    policy: PolicyName,
    file: shared.File = None,
    settings: shared.Settings = None,
    episodes: Episodes = None,
    seed: shared.Seed = None,
    deterministic: Deterministic = False,
    top: Annotated[int, typer.Option(metavar="N", min=1, help="How many mistakes to print.")] = 10,
    csv: Annotated[
        str | None, typer.Option(metavar="FILE", help="Write every mistake to a CSV file.")
    ] = None,
    exploiter: Annotated[
        str | None, typer.Option(metavar="FILE", help="In a zero-sum game, save the exploiter as .sgz.")
    ] = None,
    option: shared.Options = None,
    as_json: shared.AsJson = False,
) -> None:
    """Say where a policy loses: its regret by step, and its costliest mistakes."""
    for path in filter(None, (csv, exploiter)):
        require_writable(path)
    name, model = shared.chosen_model(target, file, settings)
    player = chosen_policy(policy, model, shared.planner_options(option), seed)
    with fitting(policy):
        found = explanation_of(model, player, deterministic=deterministic, episodes=episodes, seed=seed)
    if as_json:
        tables = {key: _records(getattr(found, key), top) for key in ("mistakes", "exploits")}
        score = dataclasses.asdict(found.score)
        print_json({"id": name, "policy": policy, **score, "by_step": found.by_step, **tables})
    else:
        summary = [
            ("policy", policy),
            *score_fields(found.score).items(),
            ("by step", found.steps_in_words()),
        ]
        show(heading(name), fields(summary))
        for title, table in found.tables():
            show("", heading(title), text_table(table.columns, table.cells(top)) if table else "None.")
    if csv:
        found.mistakes.to_csv(csv)
    if exploiter:
        if found.exploiter is None:
            raise InvalidModel(
                "There is no exploiter to save: that needs a zero-sum game and a listed policy."
            )
        archive.save(found.exploiter, exploiter)


def _records(table: Mistakes, count: int) -> list[dict[str, Any]]:
    return [dict(zip(table.columns, row, strict=True)) for row in table[:count]]
