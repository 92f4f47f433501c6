"""What an environment's scores are measured between: random play at 0, and the optimum at 1."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from statistics import fmean

from solvedgym.agents.named import RANDOM
from solvedgym.experiments.records import PLANNER, Point, Run
from solvedgym.experiments.report.statistics import ROUNDING


@dataclass(frozen=True)
class Scale:
    """A figure is None until its run is there."""

    random: float | None
    lower: float | None
    upper: float | None
    distance: float | None  # the regret of random play; None also where that is as good as optimal
    random_exploitability: float | None = None  # in a game, an upper bound
    random_exploitability_floor: float | None = None  # None also where random play may be unexploitable
    random_exact: bool = False

    def normalised(self, point: Point) -> float | None:
        """0 for random play and 1 for the upper bound, so that no gain over random play is overstated."""
        return None if self.distance is None else 1 - point.regret / self.distance

    def exploitability_score(self, point: Point) -> float | None:
        """1 minus the exploitability as a share of random play's: the least that their bounds allow."""
        if point.exploitability is None or self.random_exploitability_floor is None:
            return None
        return 1 - point.exploitability / self.random_exploitability_floor

    def exploitability_score_ceiling(self, point: Point) -> float | None:
        """The most that their bounds allow."""
        if (floor := floor_of(point)) is None or self.random_exploitability_floor is None:
            return None
        return 1 - floor / (self.random_exploitability or math.inf)


def scale_of(env: str, runs: Iterable[Run]) -> Scale:
    finished = [run for run in runs if run.env == env and run.error is None]
    planned = [(run.lower, run.upper) for run in finished if run.method == PLANNER] or [(None, None)]
    lower, upper = (None if bound is None or math.isinf(bound) else bound for bound in planned[0])
    if not (random := [run.curve[-1] for run in finished if run.method == RANDOM]):
        return Scale(None, lower, upper, None)
    value, distance = fmean(point.value for point in random), fmean(point.regret for point in random)
    rounding = ROUNDING * max(abs(value), abs(value + distance), 1e-3)
    floor = mean_of_all([floor_of(point) for point in random])
    noise = 3 * stderr_of(random) + rounding
    least = noise if random[0].exploitability == random[0].regret else max(rounding, ROUNDING)
    return Scale(
        value,
        lower,
        upper,
        distance if distance > noise else None,
        mean_of_all([point.exploitability for point in random]),
        floor if floor is not None and floor > least else None,
        all(point.exact for point in random),
    )


def floor_of(point: Point) -> float | None:
    """A lower bound on the exploitability. Release 0.1 stored only the slack.

    Where the exploitability is a sampled regret, both it and this are estimates.
    """
    estimated = not point.exact and point.exploitability == point.regret
    if point.exploitability is not None and (estimated or point.exploitability_floor is None):
        return max(0.0, point.exploitability - point.slack)
    return point.exploitability_floor


def mean_of_all(figures: Sequence[float | None]) -> float | None:
    known = [each for each in figures if each is not None]
    return fmean(known) if len(known) == len(figures) else None


def stderr_of(points: Sequence[Point]) -> float:
    """Of the mean of their values, from the sampling of episodes."""
    return math.hypot(*(point.stderr for point in points)) / len(points)
