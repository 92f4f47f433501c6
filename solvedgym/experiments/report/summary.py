"""From runs to the figures of the report."""

from collections.abc import Sequence
from dataclasses import dataclass
from statistics import fmean
from typing import Literal

import numpy as np

from solvedgym.agents.named import FOR_BANDITS, RANDOM
from solvedgym.experiments.published import joining
from solvedgym.experiments.published.files import Published
from solvedgym.experiments.records import Configuration, Point, Run
from solvedgym.experiments.report import statistics
from solvedgym.experiments.report.scales import Scale, floor_of, mean_of_all, scale_of, stderr_of
from solvedgym.experiments.report.statistics import ROUNDING

#: What a score normalises.
Measure = Literal["return", "exploitability"]
MEASURES: tuple[Measure, ...] = ("return", "exploitability")


@dataclass(frozen=True)
class Result:
    """One method on one environment: means over the seeds that finished."""

    env: str
    method: str
    kind: str
    seeds: int
    steps: int
    seconds: float
    value: float
    stderr: float  # from sampling episodes, not from the choice of seeds
    exact: bool
    regret: float
    slack: float
    exploitability: float | None
    normalised: float | None
    low: float | None  # a 95% interval of `normalised`
    high: float | None
    exploitability_floor: float | None = None
    exploitability_score: float | None = None  # 0 for random play, 1 for unexploitable; never overstated
    exploitability_score_low: float | None = None  # its 95% interval
    exploitability_score_high: float | None = None
    exploitability_score_ceiling: float | None = None  # the most that the bounds allow it to be
    cpu_seconds: float | None = None
    published: bool = False

    def score(self, measure: Measure) -> tuple[float | None, float | None, float | None]:
        """The mean score, and its interval."""
        if measure == "return":
            return self.normalised, self.low, self.high
        return self.exploitability_score, self.exploitability_score_low, self.exploitability_score_high


@dataclass(frozen=True)
class Aggregate:
    """One method's scores over all environments and seeds."""

    method: str
    envs: int
    runs: int
    iqm: float
    low: float | None
    high: float | None
    exact: bool
    measure: Measure = "return"


class Summary:
    def __init__(self, own: Configuration, runs: Sequence[Run], published: Published | None = None) -> None:
        self.own, self.published = own, published
        self.configuration, self.runs, self._published = joining.join(own, runs, published)
        self.missing = len(set(own.runs()) - joining.borrowed(own, published) - {run.key for run in runs})
        #: The runs that succeeded, by environment and method.
        self.finished: dict[tuple[str, str], list[Run]] = {}
        for run in self.runs:
            if run.error is None:
                self.finished.setdefault((run.env, run.method), []).append(run)
        self.scales = {env.name: scale_of(env.name, self.runs) for env in own.envs}
        #: Published regrets rest on the published bounds, so they are normalised by those.
        self.published_scales = {env: scale_of(env, published.runs) for env in self.scales if published}
        self.games = list(dict.fromkeys(run.env for run in self.runs if _is_of_a_game(run)))
        self.results = [self._result(env, method) for env, method in self.finished]
        self.aggregates = {measure: self._aggregates(measure) for measure in MEASURES}

    def is_published(self, env: str, method: str) -> bool:
        return (env, method) in self._published

    def is_of_interest(self, name: str) -> bool:
        """Whether a method is the user's own, or the user has none beside the published ones."""
        own = {method.name for method in self.own.methods} - set(joining.BASELINES)
        return name in own or not own

    def learns(self, name: str) -> bool:
        """Whether a method's policy may differ from seed to seed."""
        method = self.configuration.method(name)
        return method.kind == "agent" and method.source not in (RANDOM, *FOR_BANDITS)

    def measures(self, env: str) -> tuple[Measure, ...]:
        """Those that differ. Where the opponent is always the worst, regret is exploitability."""
        finals = (runs[0].curve[-1] for (place, _), runs in self.finished.items() if place == env)
        differ = env in self.games and any(point.exploitability != point.regret for point in finals)
        return MEASURES if differ else MEASURES[:1]

    def results_on(self, env: str) -> list[Result]:
        return [result for result in self.results if result.env == env]

    def finals(self, env: str, method: str) -> list[Point]:
        return [run.curve[-1] for run in self.finished.get((env, method), [])]

    def scale(self, env: str, method: str) -> Scale:
        return (self.published_scales if self.is_published(env, method) else self.scales)[env]

    def score(self, measure: Measure, env: str, method: str, point: Point) -> float | None:
        scale = self.scale(env, method)
        if measure == "return":
            return scale.normalised(point)
        if method == RANDOM and scale.random_exploitability_floor is not None:
            return 0.0  # by definition, however wide its bounds are
        return scale.exploitability_score(point)

    def ceiling(self, env: str, method: str, point: Point) -> float | None:
        """Of the exploitability score."""
        ceiling = self.scale(env, method).exploitability_score_ceiling(point)
        return 0.0 if method == RANDOM and ceiling is not None else ceiling

    def scores(self, measure: Measure, env: str, method: str) -> list[float]:
        """One for each seed, or none at all: to leave out the seeds without one might flatter."""
        scores = [self.score(measure, env, method, point) for point in self.finals(env, method)]
        return [] if None in scores else [score for score in scores if score is not None]

    def strata(self, measure: Measure, method: str) -> dict[str, list[float]]:
        return {env: scores for env in self.scales if (scores := self.scores(measure, env, method))}

    def slack(self, env: str) -> float:
        """The most by which regrets are overstated. In a game a run's slack may be its exploitability's."""
        results = self.results_on(env)
        return max(
            min((result.slack for result in results if result.published == published), default=0.0)
            for published in (False, True)
        )

    def rounding(self, env: str) -> float:
        """Returns that differ by less are equal."""
        sizes = [abs(point.value) for method in joining.BASELINES for point in self.finals(env, method)]
        return ROUNDING * max([*sizes, 1e-3])

    def _result(self, env: str, method: str) -> Result:
        points = self.finals(env, method)
        returns, exploited = (self.scores(measure, env, method) for measure in MEASURES)
        low, high = statistics.interval([returns], statistics.mean)
        exploited_low, exploited_high = statistics.interval([exploited], statistics.mean)
        return Result(
            env,
            method,
            self.configuration.method(method).kind,
            seeds=len(points),
            steps=max(point.steps for point in points),
            seconds=fmean(point.seconds for point in points),
            value=fmean(point.value for point in points),
            stderr=stderr_of(points),
            exact=all(point.exact for point in points),
            regret=fmean(point.regret for point in points),
            slack=max(point.slack for point in points),
            exploitability=mean_of_all([point.exploitability for point in points]),
            normalised=fmean(returns) if returns else None,
            low=low,
            high=high,
            exploitability_floor=mean_of_all([point.exploitability_floor for point in points]),
            exploitability_score=fmean(exploited) if exploited else None,
            exploitability_score_low=exploited_low,
            exploitability_score_high=exploited_high,
            exploitability_score_ceiling=mean_of_all([self.ceiling(env, method, point) for point in points]),
            cpu_seconds=mean_of_all([point.cpu_seconds for point in points]),
            published=self.is_published(env, method),
        )

    def _aggregates(self, measure: Measure) -> list[Aggregate]:
        found = []
        for method in (method.name for method in self.configuration.methods):
            if strata := list(self.strata(measure, method).values()):
                pooled = np.concatenate(strata)
                iqm = float(statistics.interquartile_mean(pooled))
                low, high = statistics.interval(strata, statistics.interquartile_mean)
                own = (result for result in self.results if result.method == method)
                exact = all(self.is_exact(measure, one) for one in own if one.score(measure)[0] is not None)
                found.append(Aggregate(method, len(strata), len(pooled), iqm, low, high, exact, measure))
        return found

    def is_exact(self, measure: Measure, result: Result) -> bool:
        """Whether a score is exact, for which random play's figure must be so too."""
        if measure == "return":
            return result.exact and self.scale(result.env, result.method).random_exact
        if self.is_estimated(result):
            return False
        least, most = result.exploitability_score, result.exploitability_score_ceiling
        return least is not None and most is not None and most - least <= ROUNDING * max(1.0, abs(least))

    def is_estimated(self, result: Result) -> bool:
        """Whether an exploitability score rests on sampled returns, and so is no bound."""
        alike = result.env in self.games and len(self.measures(result.env)) == 1
        return alike and not self.is_exact("return", result)


def _is_of_a_game(run: Run) -> bool:
    return run.error is None and floor_of(run.curve[-1]) is not None
