"""`solvedgym report`."""

import os
from typing import TYPE_CHECKING, Annotated

import typer

from solvedgym.cli import options as shared
from solvedgym.cli.json_output import print_json
from solvedgym.cli.printing import note, show

if TYPE_CHECKING:
    from solvedgym.experiments.report.report import Report


def report(
    folder: Annotated[
        str, typer.Argument(metavar="FOLDER", help="One that `compare` writes or has written.")
    ],
    out: Annotated[
        str | None, typer.Option("--out", "-o", metavar="FOLDER", help="Write the files here instead.")
    ] = None,
    as_json: shared.AsJson = False,
) -> None:
    """Print the tables of stored runs, and write their HTML page, CSV and JSON."""
    from solvedgym.experiments.report.report import Report

    loaded = Report.load(folder)
    loaded.save(out or folder)
    print_report(loaded, out or folder, as_json)


def print_report(found: "Report", folder: str, as_json: bool) -> None:
    from solvedgym.experiments.store import PAGE

    if as_json:
        print_json(found.to_dict())
    else:
        show(found)
    note(f"The report is {os.path.join(folder, PAGE)}, with CSV and JSON beside it.")
