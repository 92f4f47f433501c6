"""From runs to the figures of the report."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from statistics import fmean

import numpy as np

from solvedgym.agents.named import RANDOM
from solvedgym.experiments.records import PLANNER, Configuration, Point, Run
from solvedgym.experiments.report import statistics


@dataclass(frozen=True)
class Scale:
    """What an environment's scores are measured between. A figure is None until its run is there."""

    random: float | None
    lower: float | None
    upper: float | None
    distance: float | None  # the regret of random play; None also where that is as good as optimal

    def normalised(self, point: Point) -> float | None:
        """0 for random play and 1 for the upper bound, so that it is never overstated."""
        return None if self.distance is None else 1 - point.regret / self.distance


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


@dataclass(frozen=True)
class Aggregate:
    """One method's normalised scores over all environments and seeds."""

    method: str
    envs: int
    runs: int
    iqm: float
    low: float | None
    high: float | None
    exact: bool


class Summary:
    def __init__(self, configuration: Configuration, runs: Sequence[Run]) -> None:
        self.configuration = configuration
        #: The runs that succeeded, by environment and method.
        self.finished: dict[tuple[str, str], list[Run]] = {}
        for run in runs:
            if run.error is None:
                self.finished.setdefault((run.env, run.method), []).append(run)
        self.scales = {env.name: self._scale(env.name) for env in configuration.envs}
        self.results = [self._result(env, method) for env, method in self.finished]
        self.aggregates = self._aggregates()

    def _finals(self, env: str, method: str) -> list[Point]:
        return [run.curve[-1] for run in self.finished.get((env, method), [])]

    def _scores(self, env: str, method: str) -> list[float]:
        scores = map(self.scales[env].normalised, self._finals(env, method))
        return [score for score in scores if score is not None]

    def _scale(self, env: str) -> Scale:
        planned, random = self.finished.get((env, PLANNER)), self._finals(env, RANDOM)
        found = (planned[0].lower, planned[0].upper) if planned else (None, None)
        lower, upper = (None if bound is None or np.isinf(bound) else bound for bound in found)
        bounds = lower, upper
        if not random:
            return Scale(None, *bounds, None)
        value, distance = fmean(point.value for point in random), fmean(point.regret for point in random)
        noise = 3 * _stderr(random) + 1e-9 * max(abs(value), abs(value + distance), 1e-3)
        return Scale(value, *bounds, distance if distance > noise else None)

    def _result(self, env: str, method: str) -> Result:
        points, scores = self._finals(env, method), self._scores(env, method)
        low, high = statistics.interval([scores], statistics.mean)
        return Result(
            env,
            method,
            self.configuration.method(method).kind,
            seeds=len(points),
            steps=max(point.steps for point in points),
            seconds=fmean(point.seconds for point in points),
            value=fmean(point.value for point in points),
            stderr=_stderr(points),
            exact=all(point.exact for point in points),
            regret=fmean(point.regret for point in points),
            slack=max(point.slack for point in points),
            exploitability=_mean_of_all([point.exploitability for point in points]),
            normalised=fmean(scores) if scores else None,
            low=low,
            high=high,
            exploitability_floor=_mean_of_all([point.exploitability_floor for point in points]),
        )

    def _aggregates(self) -> list[Aggregate]:
        scored = defaultdict(list)
        for result in self.results:
            if result.normalised is not None:
                scored[result.method].append(result)
        aggregates = []
        for method in self.configuration.methods:
            if strata := [self._scores(result.env, method.name) for result in scored[method.name]]:
                pooled = np.concatenate(strata)
                iqm = float(statistics.interquartile_mean(pooled))
                low, high = statistics.interval(strata, statistics.interquartile_mean)
                exact = all(self.is_exact(result) for result in scored[method.name])
                aggregates.append(Aggregate(method.name, len(strata), len(pooled), iqm, low, high, exact))
        return aggregates

    def is_exact(self, result: Result) -> bool:
        """Whether a normalised score is exact, for which random play's value must be so too."""
        return result.exact and all(point.exact for point in self._finals(result.env, RANDOM))


def _mean_of_all(figures: Sequence[float | None]) -> float | None:
    known = [each for each in figures if each is not None]
    return fmean(known) if len(known) == len(figures) else None


def _stderr(points: Sequence[Point]) -> float:
    """Of the mean of their values."""
    return float(np.hypot.reduce([point.stderr for point in points], initial=0.0)) / len(points)
