"""Publish the runs of a suite: write them into the package, and docs/results.md anew from there."""

import argparse
import contextlib
import dataclasses
import os
import platform
import re
from pathlib import Path

import numpy as np

import solvedgym as sg
from benchmarks.results import page
from solvedgym.experiments.published import files
from solvedgym.experiments.records import Losses
from solvedgym.experiments.report import explanations, notes
from solvedgym.experiments.report.summary import Summary

SCORES = ("value", "stderr", "regret", "slack", "exploitability", "exploitability_floor")
MOST_STEPS = 200


def published(report, machine):
    """The report's runs made small. Each result keeps every digit."""
    summary = Summary(report.configuration, report.runs)
    medians = {
        explanations.median(runs).key
        for env in summary.scales
        for _, runs in explanations.explained(summary, env)
    }
    runs = tuple(
        dataclasses.replace(
            run,
            curve=tuple(_point(point, point is run.curve[-1]) for point in run.curve if not run.error),
            losses=run.losses and _losses(run.losses, run.key in medians),
            traceback=None,
            versions={},
        )
        for run in report.runs
    )
    return files.Published(report.configuration, machine, notes.versions(report.runs), runs)


def _rounded(number, digits):
    return number and float(f"{number:.{digits}g}")


def _point(point, last):
    times = {name: _rounded(getattr(point, name), 3) for name in ("seconds", "cpu_seconds")}
    scores = {} if last else {name: _rounded(getattr(point, name), 6) for name in SCORES} | {"reason": None}
    return dataclasses.replace(point, **times, **scores)


def _losses(losses, with_mistakes):
    """The last entry holds all later steps: those that add less than a thousandth, or come too late."""
    by_step = np.array(losses.by_step)
    remaining = np.abs(by_step)[::-1].cumsum()[::-1]
    kept = min(np.count_nonzero(remaining > 1e-3 * np.abs(by_step).sum()), MOST_STEPS - 1)
    folded = [*by_step[:kept], *[by_step[kept:].sum()] * int(kept < len(by_step))]
    mistakes = tuple(
        (situation, _rounded(chance, 4), played, best, _rounded(cost, 4))
        for situation, chance, played, best, cost in losses.mistakes * with_mistakes
    )
    return Losses(tuple(_rounded(float(loss), 4) for loss in folded), mistakes, losses.exact)


def _this_machine():
    processor = platform.machine()
    with contextlib.suppress(OSError, TypeError):
        processor = re.search(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())[1]
    return f"{processor}, {os.cpu_count()} cores, {platform.system()}"


def main(arguments=None):
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folders", nargs="+", metavar="FOLDER", help="what `solvedgym compare SUITE` wrote")
    parser.add_argument("--machine", default=_this_machine(), help="where it ran, if not here")
    parser.add_argument("--unfinished", action="store_true", help="allow missing and failed runs")
    chosen = parser.parse_args(arguments)
    for folder in chosen.folders:
        try:
            report = sg.Report.load(folder)
        except sg.InvalidModel as error:
            parser.error(str(error))
        setup = report.configuration
        if setup.suite is None or setup.changed:
            parser.error(f"{folder} is not a suite with its own settings and unchanged agents")
        lacking = len(list(setup.runs())) - len(report.runs) + len(report.failures)
        if lacking and not chosen.unfinished:
            parser.error(f"{lacking} runs of {folder} are missing or failed; finish it, or pass --unfinished")
        files.write(path := files.FOLDER / f"{setup.suite}.json", published(report, chosen.machine))
        print(f"{path.name}: {len(report.runs)} runs in {path.stat().st_size / 1000:.0f} kB")
    page.write()


if __name__ == "__main__":
    main()
