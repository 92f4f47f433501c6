"""`solvedgym solve`."""

import os
import sys
from typing import Annotated, Any

import typer

from solvedgym.agents.imported import imported, is_reference
from solvedgym.cli import options as shared
from solvedgym.cli.interrupts import run_interruptible
from solvedgym.cli.json_output import exact_part, print_json
from solvedgym.cli.printing import fields, heading, note, show, table_preview
from solvedgym.core.errors import InvalidModel
from solvedgym.core.limits import limits
from solvedgym.core.solution import Solution, Table
from solvedgym.evaluation import solve as solving
from solvedgym.formats import archive
from solvedgym.formats.atomic import require_writable
from solvedgym.formats.table import write_table
from solvedgym.formats.words import format_value


def solve(
    target: shared.Target,
    planner: Annotated[
        str | None,
        typer.Option("--planner", "-p", metavar="NAME", help="One that `list` names, or module:function."),
    ] = None,
    file: shared.File = None,
    settings: shared.Settings = None,
    gap: shared.Gap = None,
    time_limit: shared.TimeLimit = None,
    epsilon: shared.Epsilon = None,
    seed: shared.Seed = None,
    option: shared.Options = None,
    as_json: shared.AsJson = False,
    save: Annotated[
        str | None, typer.Option(metavar="FILE.sgz", help="Save the solution and its policy.")
    ] = None,
    csv: Annotated[str | None, typer.Option(metavar="FILE.csv", help="Save the last table in full.")] = None,
) -> None:
    """Plan, and print the value with proven bounds. Ctrl-C stops with the best found so far."""
    options = shared.planner_options(option, gap=gap, time_limit=time_limit, epsilon=epsilon, seed=seed)
    options.setdefault("progress", sys.stderr.isatty())
    _check_outputs([path for path in (save, csv) if path is not None], file or target)
    name, model = shared.chosen_model(target, file, settings)
    chosen = imported(planner) if planner and is_reference(planner) else planner
    solution, stopped = run_interruptible(lambda: solving.solve(model, chosen, **options))
    try:
        if save is not None:  # first, so that a closed pipe cannot lose a long solve
            archive.save(solution, save)
        if csv is not None:
            _save_table(solution, csv)
    finally:
        (_print_json if as_json else _print_text)(name, solution, stopped)


def _check_outputs(outputs: list[str], source: str) -> None:
    taken = {os.path.realpath(source)}
    for path in outputs:
        require_writable(path)
        if os.path.realpath(path) in taken:
            raise InvalidModel(
                f"{path} is another file of this command, and would be overwritten. Rename it."
            )
        taken.add(os.path.realpath(path))


def _tables(solution: Solution) -> dict[str, Table]:
    return {key: value for key, value in solution.details.items() if isinstance(value, Table)}


def _save_table(solution: Solution, path: str) -> None:
    if not (tables := _tables(solution)):
        raise InvalidModel(
            f"The planner {solution.planner!r} gives no table for {path}. Use --json or --save."
        )
    key, table = tables.popitem()
    limits.require("memory", 32 * len(table.rows) * len(table.columns), f"Writing the table {key!r}")
    write_table(path, table.columns, table.rows)
    note(f"Saved the table {key!r} to {path}.")


def _print_text(name: str, solution: Solution, stopped: bool) -> None:
    sampled = f" +/- {solution.stderr:.2g} (sampled)" if solution.stderr else ""
    summary: dict[str, Any] = {
        "value": format_value(solution.value) + sampled,
        **({"against": solution.opponent} if solution.opponent else {}),
        "lower bound": solution.lower,
        "upper bound": solution.upper,
        "gap": f"{float(solution.gap):.3g}",
        **({"confidence": f"{solution.confidence:.7f} (sampled)"} if solution.confidence < 1 else {}),
        "planner": solution.planner + (" (interrupted)" if stopped else ""),
        "seconds": f"{solution.seconds:.3f}",
    }
    show(heading(name), fields(summary.items()))
    tables = _tables(solution)
    if rest := [(_label(key), value) for key, value in solution.details.items() if key not in tables]:
        show("", fields(rest))
    for key, table in tables.items():
        show("", heading(_label(key)), *table_preview(table))


def _label(key: str) -> str:
    return key.replace("_", " ")


def _print_json(name: str, solution: Solution, stopped: bool) -> None:
    numbers = {
        key: getattr(solution, key) for key in ("value", "stderr", "lower", "upper", "gap", "confidence")
    }
    run = {"planner": solution.planner, "seconds": solution.seconds, "interrupted": stopped}
    run |= {"opponent": solution.opponent} if solution.opponent else {}
    exact = exact_part(numbers) | {"details": exact_part(solution.details)}
    print_json({"id": name, **numbers, **run, "details": solution.details, "exact": exact})
