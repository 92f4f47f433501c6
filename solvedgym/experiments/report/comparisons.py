"""Methods against each other: over all environments, and where one environment cannot tell them apart."""

import itertools
import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.special import stdtrit

from solvedgym.experiments.published.joining import BASELINES
from solvedgym.experiments.records import PLANNER
from solvedgym.experiments.report import statistics
from solvedgym.experiments.report.scales import floor_of
from solvedgym.experiments.report.summary import MEASURES, Measure, Result, Summary

_THRESHOLDS = np.arange(101) / 100


@dataclass(frozen=True)
class ProfilePoint:
    """The share of a method's runs that score above a threshold, with its 95% interval."""

    measure: Measure
    method: str
    threshold: float
    share: float
    low: float | None
    high: float | None


@dataclass(frozen=True)
class Improvement:
    """The probability that a run of `method` beats one of `other`, with its 95% interval."""

    measure: Measure
    method: str
    other: str
    envs: int  # on which both have scores
    probability: float
    low: float | None
    high: float | None


@dataclass(frozen=True)
class Tie:
    """Two methods that one environment's runs cannot tell apart."""

    measure: Measure
    env: str
    method: str
    other: str
    cause: str  # "equal", "slack", "noise" or "one seed"


class _Mean(NamedTuple):
    """Over seeds, with its standard error and that error's degrees of freedom."""

    value: float
    stderr: float
    freedom: float


class Comparisons:
    def __init__(self, summary: Summary) -> None:
        self.summary = summary

    @cached_property
    def profiles(self) -> list[ProfilePoint]:
        found = []
        for measure, method in itertools.product(MEASURES, self.summary.configuration.methods):
            if strata := list(self.summary.strata(measure, method.name).values()):
                points = zip(_THRESHOLDS.tolist(), statistics.profile(strata, _THRESHOLDS), strict=True)
                found += [
                    ProfilePoint(measure, method.name, at, share, *ends) for at, (share, ends) in points
                ]
        return found

    @cached_property
    def improvements(self) -> list[Improvement]:
        """Each pair once, in the order of the methods."""
        names = [method.name for method in self.summary.configuration.methods if method.name not in BASELINES]
        found = []
        for measure in MEASURES:
            strata = {name: self.summary.strata(measure, name) for name in names}
            for pair in itertools.combinations(names, 2):
                if shared := [env for env in strata[pair[0]] if env in strata[pair[1]]]:
                    scores = ([strata[name][env] for env in shared] for name in pair)
                    probability, ends = statistics.improvement(*scores)
                    found.append(Improvement(measure, *pair, len(shared), probability, *ends))
        return found

    @cached_property
    def ties(self) -> list[Tie]:
        found = []
        for env in self.summary.scales:
            for measure in self.summary.measures(env):
                results = [result for result in self.summary.results_on(env) if result.method != PLANNER]
                ranges = {result.method: self._bounds(measure, result) for result in results}
                for pair in itertools.combinations(ranges, 2):
                    if cause := _cause(*ranges[pair[0]], *ranges[pair[1]], self.summary.rounding(env)):
                        found.append(Tie(measure, env, *pair, cause))
        return found

    def _bounds(self, measure: Measure, result: Result) -> tuple[_Mean, _Mean]:
        """The least and the most that a method loses. The slack of a regret cancels between methods."""
        points = self.summary.finals(result.env, result.method)
        learns = self.summary.learns(result.method)
        if measure == "return":
            loss = _mean([-point.value for point in points], result.stderr, learns)
            return loss, loss
        floors = [floor_of(point) or 0.0 for point in points]
        ceilings = [math.inf if point.exploitability is None else point.exploitability for point in points]
        return _mean(floors, 0.0, learns), _mean(ceilings, 0.0, learns)


def _mean(figures: list[float], sampling_error: float, learns: bool) -> _Mean:
    count, mean = len(figures), sum(figures) / len(figures)
    if count == 1:
        return _Mean(mean, sampling_error, 0.0 if learns else math.inf)
    stderr = math.hypot(*(figure - mean for figure in figures)) / math.sqrt(count * (count - 1))
    # The spread between seeds includes the sampling, but a few seeds may agree by luck.
    return (
        _Mean(mean, stderr, count - 1) if stderr > sampling_error else _Mean(mean, sampling_error, math.inf)
    )


def _cause(least: _Mean, most: _Mean, other_least: _Mean, other_most: _Mean, rounding: float) -> str | None:
    """Why neither method is shown to lose less than the other, by Welch's t-test at 95%."""
    better, worse = max((most, other_least), (other_most, least), key=lambda two: two[1].value - two[0].value)
    lead, stderr = worse.value - better.value, math.hypot(better.stderr, worse.stderr)
    if lead <= rounding and max(most.value - least.value, other_most.value - other_least.value) > rounding:
        return "slack"
    if not (better.freedom and worse.freedom):
        return "one seed"
    if stderr <= rounding:
        return "equal" if lead <= rounding else None
    inverse = sum((each.stderr / stderr) ** 4 / each.freedom for each in (better, worse))
    return None if lead > stdtrit(1 / max(inverse, 1e-9), 0.975) * stderr else "noise"
