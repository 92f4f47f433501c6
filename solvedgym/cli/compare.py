"""`solvedgym compare`."""

from typing import Annotated, Any

import typer

from solvedgym.cli import options as shared
from solvedgym.cli.literals import parse_pairs, parse_value
from solvedgym.cli.options import print_file_summary
from solvedgym.cli.printing import note
from solvedgym.cli.report import print_report
from solvedgym.core.errors import InvalidModel
from solvedgym.formats.text import suffix

_TARGETS = "Ids or .dpomdp files; or one suite (quick, standard, hard); or one .toml file."
_AGENTS = (
    "ppo (default), a2c, dqn, maskable-ppo, recurrent-ppo, self-play, mmd, q-learning, thompson, ucb, "
    "bayes-ucb, random or module:name."
)


def _option(*names: str, metavar: str | None = None, help: str) -> Any:
    return typer.Option(*names, metavar=metavar, help=help, show_default=False)


def compare(
    targets: Annotated[list[str], typer.Argument(metavar="ID...", help=_TARGETS)],
    agents: Annotated[list[str] | None, _option("--agent", "-a", metavar="NAME", help=_AGENTS)] = None,
    planners: Annotated[
        list[str] | None, _option("--planner", "-p", metavar="NAME", help="A planner beside the default one.")
    ] = None,
    file: shared.File = None,
    settings: shared.Settings = None,
    seeds: Annotated[
        str | None, _option(metavar="N", help="A count (default 3), or a list as 4,5,6.")
    ] = None,
    steps: Annotated[str | None, _option(metavar="N", help="Steps of each run (default 50000).")] = None,
    checkpoints: Annotated[int | None, _option(metavar="N", help="Scores along a run (default 10).")] = None,
    episodes: Annotated[
        int | None, _option(metavar="N", help="Score by sampling this many episodes.")
    ] = None,
    deterministic: Annotated[
        bool, _option("--deterministic", help="Score a network's most likely action.")
    ] = False,
    published: Annotated[
        bool, _option("--published", help="Show the suite's published results, and train only --agent.")
    ] = False,
    out: Annotated[
        str | None, _option("--out", "-o", metavar="FOLDER", help="By default, runs/ and the grid's digest.")
    ] = None,
    workers: Annotated[
        int | None, _option(metavar="N", help="Local processes (default: one a core).")
    ] = None,
    scheduler: Annotated[str | None, _option(metavar="ADDRESS", help="Run on this Dask scheduler.")] = None,
    retry: Annotated[bool, _option("--retry", help="Repeat the stored runs that failed.")] = False,
    as_json: shared.AsJson = False,
) -> None:
    """Train agents, and score them beside the planner. Run it again to resume; it exits 1 if a run failed."""
    from solvedgym.experiments.compare import run_grid
    from solvedgym.experiments.grid import make_grid
    from solvedgym.experiments.store import default_folder

    grid = make_grid(
        _envs(targets, file, settings),
        agents=_names(agents),
        planners=_names(planners),
        seeds=None if seeds is None else parse_value(seeds),
        steps=steps,
        checkpoints=checkpoints,
        deterministic=deterministic or None,
        episodes=episodes,
        published=published or None,
    )
    for instance in grid.configuration.envs:
        if "file" in instance.keywords:
            print_file_summary(instance.keywords["file"], grid.models[instance.name])
    folder = out or str(default_folder(grid.configuration))
    try:
        report = run_grid(grid, folder, scheduler, workers, retry, progress=True)
    except KeyboardInterrupt:
        note(f"Stopped. The finished runs are in {folder}, and the same command resumes.")
        raise typer.Exit(130) from None
    print_report(report, folder, as_json)
    if report.failures:
        raise typer.Exit(1)


def _names(given: list[str] | None) -> list[str] | None:
    return [name.strip() for each in given for name in each.split(",")] if given else None


def _envs(targets: list[str], file: str | None, settings: list[str] | None) -> Any:
    from solvedgym.experiments.grid import is_preset

    keywords = parse_pairs(settings, "--set")
    if not any(map(is_preset, targets)):
        return [_entry(target, file, keywords) for target in targets]
    if len(targets) > 1 or keywords or file is not None:
        raise InvalidModel(
            "A suite or a .toml file lists its own environments. Give no other, --file or --set."
        )
    return targets[0]


def _entry(target: str, file: str | None, keywords: dict[str, Any]) -> tuple[str, dict[str, Any]]:
    name = shared.ID_BY_SUFFIX.get(suffix(target))
    files = [each for each in (name and target, file, keywords.get("file")) if each is not None]
    if len(files) > 1:
        raise InvalidModel(f"Give one file, not both {files[0]} and {files[1]}.")
    return name or target, keywords | ({"file": files[0]} if files else {})
