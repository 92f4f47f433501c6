"""The report's tables as text, for the terminal and the page alike."""

import numpy as np

from solvedgym.core.printable import printable
from solvedgym.experiments.published.joining import BASELINES
from solvedgym.experiments.records import PLANNER
from solvedgym.experiments.report.comparisons import Comparisons
from solvedgym.experiments.report.statistics import ROUNDING
from solvedgym.experiments.report.summary import MEASURES, Aggregate, Measure, Result, Summary

TITLES = {"return": "normalised return", "exploitability": "exploitability score"}
ENDS = {"return": "random play 0, optimal 1", "exploitability": "random play 0, unexploitable 1"}
_ABOVE = {level: f"> {level:g}" for level in (0.0, 0.9, 0.99)}
#: The columns that are set to the right.
NUMERIC = ("value", "regret", "exploitability", "floor", "time", "CPU time", "runs", *_ABOVE.values())


def figure(number: float | None, scale: float = 0.0) -> str:
    """Five digits, or two of a tiny number. What is mere rounding beside `scale` shows as 0."""
    if number is None:
        return ""
    if abs(number) <= 1e-12 * scale:
        return "0"
    return f"{number:.2g}" if abs(number) < 1e-3 * scale else f"{number:.5g}"


def share(number: float | None, *interval: float | None, digits: int = 3) -> str:
    if number is None:
        return ""
    middle, *ends = (f"{each:z.{digits}f}" for each in (number, *interval) if each is not None)
    return middle if set(ends) <= {middle} else f"{middle} [{', '.join(ends)}]"


def duration(seconds: float) -> str:
    return f"{seconds * 1000:.1f} ms" if seconds < 0.1 else f"{seconds:.{1 + (seconds < 10)}f} s"


def seconds(summary: Summary, result: Result) -> float:
    """Beside another machine's times, CPU time leaves out at least what else the machines were doing."""
    return result.cpu_seconds if summary.published and result.cpu_seconds is not None else result.seconds


def score(summary: Summary, result: Result, measure: Measure) -> str:
    """With its interval. An exploitability score says so where it is only a bound."""
    (mean, *ends), ceiling = result.score(measure), result.exploitability_score_ceiling
    if (
        measure == "return"
        or summary.is_estimated(result)
        or ceiling is None
        or share(ceiling) == share(mean)
    ):
        return share(mean, *ends)
    if mean is None:
        return f"at most {share(-rounded_down(-ceiling, 3))}"
    return "at least " + share(*(each and rounded_down(each, 3) for each in (mean, *ends)))


def rounded_down(number: float, digits: int) -> float:
    """So that a bound still holds as it is printed."""
    return float(np.floor((number + ROUNDING) * 10**digits) / 10**digits)


def _result_cells(summary: Summary, result: Result) -> dict[str, str]:
    """A row of an environment's table, by column."""
    scale = max(abs(result.value), summary.scales[result.env].distance or 0.0)
    algorithm = summary.finished[result.env, result.method][0].algorithm
    details = [str(algorithm)] * (result.method == PLANNER)
    details += ["published"] * (result.published and result.method in BASELINES)
    worked = result.kind == "planner" or result.seconds > 0
    exploitability, floor = (
        figure(each, scale) for each in (result.exploitability, result.exploitability_floor)
    )
    time = duration(seconds(summary, result)) + "*" * result.published
    return {
        "method": printable(result.method + (f" ({', '.join(details)})" if details else "")),
        "value": figure(result.value, scale),
        "regret": figure(result.regret, scale),
        "exploitability": exploitability,
        "floor": "" if floor == exploitability else floor,
        **{TITLES[measure]: score(summary, result, measure) for measure in MEASURES},
        "CPU time" if summary.published else "time": time if worked else "",
        "scoring": "exact" if result.exact else f"sampled +/- {result.stderr:.2g}",
    }


def env_table(summary: Summary, env: str) -> list[dict[str, str]]:
    """An environment's rows, without the columns that are empty."""
    rows = [_result_cells(summary, result) for result in summary.results_on(env)]
    return [{key: row[key] for key in row if any(other[key] for other in rows)} for row in rows]


def ranked(summary: Summary, measure: Measure) -> list[Aggregate]:
    """The best first, among those that cover as many environments. Others cannot be compared."""
    return sorted(summary.aggregates[measure], key=lambda each: (-each.envs, -round(each.iqm, 9)))


def envs_of(summary: Summary, measure: Measure) -> list[str]:
    return list(summary.scales) if measure == "return" else summary.games


def aggregate_table(comparisons: Comparisons, measure: Measure) -> list[dict[str, str]]:
    summary = comparisons.summary
    sampled = {each.method for each in summary.results if measure == "return" or summary.is_estimated(each)}
    above = {(at.method, at.threshold): at.share for at in comparisons.profiles if at.measure == measure}
    return [
        {
            "method": printable(each.method),
            "IQM [95% interval]": share(each.iqm, each.low, each.high),
            "environments": f"{each.envs} of {len(envs_of(summary, measure))}",
            "runs": str(each.runs),
            **{column: f"{above[each.method, level]:.0%}" for level, column in _ABOVE.items()},
            "scoring": "exact" if each.exact else "sampled" if each.method in sampled else "lower bound",
        }
        for each in ranked(summary, measure)
    ]


def improvement_table(comparisons: Comparisons) -> list[dict[str, str]]:
    """A row for each pair. Where the user has methods beside published ones, only the pairs with those."""
    columns = dict.fromkeys((f"by {each.measure}" for each in comparisons.improvements), "")
    rows: dict[tuple[str, str], dict[str, str]] = {}
    for each in comparisons.improvements:
        if comparisons.summary.is_of_interest(each.method):
            names = {"method": printable(each.method), "beats": printable(each.other)}
            row = rows.setdefault((each.method, each.other), names | columns)
            row[f"by {each.measure}"] = share(each.probability, each.low, each.high, digits=2)
    return list(rows.values())


def optimum(summary: Summary, env: str) -> str:
    scale = summary.scales[env]
    if scale.lower is None or scale.upper is None:
        return "optimum unknown"
    lower, upper = (figure(bound, scale.distance or 0.0) for bound in (scale.lower, scale.upper))
    return f"optimum {upper}" if lower == upper else f"optimum between {lower} and {upper}"
