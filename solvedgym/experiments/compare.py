"""`sg.compare`: train and score a grid."""

import contextlib
import warnings
from typing import Any

from solvedgym.core import checks
from solvedgym.experiments import store
from solvedgym.experiments.grid import Grid, make_grid
from solvedgym.experiments.published import files, joining
from solvedgym.experiments.records import Run
from solvedgym.experiments.report.notes import change_notes
from solvedgym.experiments.report.report import Report
from solvedgym.experiments.running import executors, serialization
from solvedgym.experiments.running.progress import ProgressDisplay
from solvedgym.formats.atomic import PathLike, as_path


def compare(
    envs: Any,
    agents: Any = None,
    *,
    planners: Any = None,
    seeds: Any = None,
    steps: int | None = None,
    checkpoints: int | None = None,
    deterministic: bool | None = None,
    episodes: int | None = None,
    published: bool | None = None,
    out: PathLike | None = None,
    executor: Any = None,
    workers: int | None = None,
    retry: bool = False,
    progress: bool = True,
) -> Report:
    """Train each agent on each environment with each seed, and score it beside the planner and random play.

    Args:
        envs: Ids, pairs (id, keywords) or environments, as a list or a dict by name; or the name of a
            suite or of a TOML file, whose settings hold wherever none is given here.
        agents: Names, functions of (env, seed), "module:name", or pairs (agent, options). Default: "ppo".
        planners: More planners beside the default one. A name runs on the environments that have it, and
            a function from a model to a Solution on all.
        seeds: A count (default 3), or the seeds themselves.
        steps: Environment steps for each run (default 50,000).
        checkpoints: How often a learner is scored after its start (default 10).
        deterministic, episodes: As for `sg.evaluate`.
        published: Show the suite's published results beside yours. Only the agents that you name train.
        out: A folder for the runs and the report. The same call resumes from it.
        executor: A Dask client, a scheduler's address, or a `concurrent.futures.Executor`.
        workers: How many local processes; by default one a core. 0 runs in this process, for debugging.
        retry: Repeat the stored runs that failed.
        progress: Show progress on standard error.

    Returns:
        A `sg.Report`.
    """
    grid = make_grid(
        envs,
        agents=agents,
        planners=planners,
        seeds=seeds,
        steps=steps,
        checkpoints=checkpoints,
        deterministic=deterministic,
        episodes=episodes,
        published=published,
    )
    return run_grid(
        grid, out, executor, workers, checks.flag(retry, "retry"), checks.flag(progress, "progress")
    )


def run_grid(
    grid: Grid, out: PathLike | None, executor: Any, workers: int | None, retry: bool, progress: bool
) -> Report:
    configuration, folder = grid.configuration, None if out is None else as_path(out)
    jobs = serialization.make_jobs(grid, remote=executor is not None)
    with contextlib.ExitStack() as stack:
        run_all = stack.enter_context(executors.runner(executor, workers))
        runs, published = {}, grid.published
        if folder is not None:
            configuration = stack.enter_context(store.open_folder(folder, configuration))
            for message in change_notes(configuration):
                warnings.warn(message, stacklevel=3)
            stored = store.read_runs(folder, configuration)
            runs = {run.key: run for run in stored if run.error is None or not retry}
            if published:
                files.write(folder / store.PUBLISHED, published)
            published = joining.of_folder(folder, configuration)
        given = joining.borrowed(configuration, published) - runs.keys()
        jobs = [job for job in jobs if job.key not in given]
        display = ProgressDisplay(len(jobs), len(runs), progress)

        def done(run: Run) -> None:
            if folder is not None:
                store.write_run(folder, configuration, run)
            runs[run.key] = run
            display.finish(run)

        with display.showing():
            run_all([job for job in jobs if job.key not in runs], display.advance, done)
        report = Report(configuration, [runs[key] for key in configuration.runs() if key in runs], published)
        if folder is not None:
            report.save(folder)
    return report
