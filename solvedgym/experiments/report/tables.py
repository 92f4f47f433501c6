"""The report's tables and notes as text, for the terminal and the page alike."""

from collections import defaultdict
from collections.abc import Sequence

from solvedgym.core.printable import printable
from solvedgym.experiments.records import PLANNER, Configuration, Run
from solvedgym.experiments.report.summary import Aggregate, Result, Summary

NUMERIC = ("value", "regret", "exploitability", "floor", "time", "runs")  # columns set to the right


def figure(number: float | None, scale: float = 0.0) -> str:
    """Five digits, or two of a tiny number. What is mere rounding beside `scale` shows as 0."""
    if number is None:
        return ""
    if abs(number) <= 1e-12 * scale:
        return "0"
    return f"{number:.2g}" if abs(number) < 1e-3 * scale else f"{number:.5g}"


def share(number: float | None, low: float | None = None, high: float | None = None) -> str:
    if number is None:
        return ""
    return f"{number:z.3f}" + ("" if low is None or low == high else f" [{low:z.3f}, {high:z.3f}]")


def duration(seconds: float) -> str:
    return f"{seconds * 1000:.1f} ms" if seconds < 0.1 else f"{seconds:.{1 + (seconds < 10)}f} s"


def result_cells(summary: Summary, result: Result) -> dict[str, str]:
    """A row of an environment's table, by column."""
    scale = max(abs(result.value), summary.scales[result.env].distance or 0.0)
    algorithm = summary.finished[result.env, result.method][0].algorithm
    worked = result.kind == "planner" or result.seconds > 0
    exploitability, floor = (
        figure(each, scale) for each in (result.exploitability, result.exploitability_floor)
    )
    return {
        "method": printable(result.method + (f" ({algorithm})" if result.method == PLANNER else "")),
        "value": figure(result.value, scale),
        "regret": figure(result.regret, scale),
        "exploitability": exploitability,
        "floor": "" if floor == exploitability else floor,
        "normalised": share(result.normalised, result.low, result.high),
        "time": duration(result.seconds) if worked else "",
        "scoring": "exact" if result.exact else f"sampled +/- {result.stderr:.2g}",
    }


def env_table(summary: Summary, env: str) -> list[dict[str, str]]:
    """An environment's rows, without the columns that are empty."""
    rows = [result_cells(summary, result) for result in summary.results if result.env == env]
    return [{key: row[key] for key in row if any(other[key] for other in rows)} for row in rows]


def aggregate_cells(summary: Summary, aggregate: Aggregate) -> dict[str, str]:
    return {
        "method": printable(aggregate.method),
        "IQM [95% interval]": share(aggregate.iqm, aggregate.low, aggregate.high),
        "environments": f"{aggregate.envs} of {len(summary.scales)}",
        "runs": str(aggregate.runs),
        "scoring": "exact" if aggregate.exact else "sampled",
    }


def optimum(summary: Summary, env: str) -> str:
    scale = summary.scales[env]
    if scale.lower is None or scale.upper is None:
        return "optimum unknown"
    lower, upper = (figure(bound, scale.distance or 0.0) for bound in (scale.lower, scale.upper))
    return f"optimum {upper}" if lower == upper else f"optimum between {lower} and {upper}"


def versions(runs: Sequence[Run]) -> dict[str, list[str]]:
    found = defaultdict(set)
    for run in runs:
        for library, version in run.versions.items():
            found[library].add(version)
    return {library: sorted(seen) for library, seen in found.items()}


def change_notes(configuration: Configuration) -> list[str]:
    return [
        f"{printable(name)} may have changed since its first runs were stored, and those were kept. "
        "If you changed it or a value that it reads, choose another folder."
        for name in configuration.changed
    ]


def notes(summary: Summary, runs: Sequence[Run]) -> list[str]:
    """What a reader must know before trusting the tables."""
    found = change_notes(summary.configuration)
    if missing := len(list(summary.configuration.runs())) - len(runs):
        found.append(f"Runs still to do: {missing}. The same compare command resumes.")
    for env, scale in summary.scales.items():
        if scale.random is not None and scale.distance is None:
            found.append(
                f"On {env}, random play cannot be told from optimal, so it has no normalised scores."
            )
    sampled: dict[tuple[str, str], list[str]] = defaultdict(list)
    for (env, method), finished in summary.finished.items():
        for reason in dict.fromkeys(run.curve[-1].reason for run in finished if not run.curve[-1].exact):
            if reason and summary.configuration.episodes is None:
                sampled[method, reason].append(env)
    found += [f"{method} is sampled on {', '.join(envs)}: {why}" for (method, why), envs in sampled.items()]
    for library, seen in versions(runs).items():
        if len(seen) > 1:
            found.append(f"The runs used different versions of {library}: {', '.join(seen)}.")
    failures: dict[tuple[str, str], dict[str, list[str]]] = defaultdict(dict)
    for run in runs:
        if run.error is not None:
            failures[run.env, run.error].setdefault(run.method, []).append(str(run.seed))
    for (env, cause), methods in failures.items():
        who = ", ".join(f"{method} (seed {', '.join(seeds)})" for method, seeds in methods.items())
        found.append(f"{who} failed on {env}: {cause}")
    if failures:
        found.append("Failed runs are left out of every figure. --retry, or retry=True, repeats them.")
    return [printable(note) for note in found]
