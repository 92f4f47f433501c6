"""The planner `tuned-gittins`: tune the index policy, sample its return, and take the least upper bound.

Every stage does a fixed amount of work, so that a result does not depend on the machine. Whatever is tuned
is then bounded on fresh draws.
"""

import functools
import math
from collections.abc import Callable, Iterator

import numpy as np

from solvedgym.core.clock import Clock
from solvedgym.core.returns.measure import Estimate
from solvedgym.core.solution import Solution
from solvedgym.core.types import Floats
from solvedgym.models.bandits.model import BernoulliBandit
from solvedgym.planners.bandits import sampled_bounds
from solvedgym.planners.bandits.many_pulls import streams, time_prices
from solvedgym.planners.bandits.many_pulls.clairvoyant import Clairvoyant
from solvedgym.planners.bandits.many_pulls.information_relaxation import InformationRelaxation, draw_work
from solvedgym.planners.bandits.many_pulls.policy import TunedGittinsPolicy

# Work, roughly in nanoseconds, and the most repetitions that are worth having.
_TUNING, _MOST_TRIALS = 2e9, 20_000
_PLAYING, _MOST_EPISODES = 4e9, 300_000
_PRICING, _MOST_PASSES, _FEWEST_PASSES = 4e9, 200, 4
_HINDSIGHT, _MOST_DRAWS, _FEWEST_DRAWS = 7e9, 200_000, 4000
_BATCH = 2e7  # between two looks at the clock
_SHARES = 2.0 ** np.arange(-2, 4)
_ROUNDS = 5  # each with twice the work of the one before
_CLOSE = 0.005  # of the value: a gap that is not worth a dearer bound
_AIM = 0.01  # the same, for further rounds under a time limit


def solve(
    model: BernoulliBandit,
    clock: Clock,
    *,
    gap: float | None = None,
    episodes: int | None = None,
    seed: int = 0,
) -> Solution:
    episodes, steps = sampled_bounds.checked_episodes(episodes), model.budget
    if clock.remaining < math.inf:
        with clock.excusing():
            _compile_policy()
            _compile_bounds()
    search = _Search(model, clock, np.random.default_rng(seed))
    policy = search.tuned(clock.portion(0.15))
    hindsight = InformationRelaxation(search.clairvoyant.a, search.clairvoyant.b, steps)
    draws = int(min(_MOST_DRAWS, _HINDSIGHT / draw_work(len(model.priors), steps)))
    passes = int(min(_MOST_PASSES, _PRICING / time_prices.pass_work(model.priors, steps)))
    for done in range(_ROUNDS):
        count = search.affordable(_PLAYING, _MOST_EPISODES) << done
        search.play(policy, count if episodes is None else episodes * (not done), clock.portion(0.3))
        if not done and passes >= _FEWEST_PASSES and not search.is_within(gap or 0.0):
            search.lower_upper(
                "time prices", time_prices.upper_bound(model.priors, steps, passes, clock.portion(0.4))
            )
        enough = _CLOSE * search.lower if gap is None else gap
        if draws << done >= _FEWEST_DRAWS and not (clock.expired or search.is_within(enough)):
            search.relax(hindsight, draws << done)
        if gap is None and (clock.remaining == math.inf or search.is_within(_AIM * search.lower)):
            break
        if clock.expired or search.is_within(gap or 0.0):
            break
    return search.solution(policy)


def solve_untuned(policy: TunedGittinsPolicy, clock: Clock, episodes: int | None, seed: int) -> Solution:
    """A given policy, with the bounds that cost nothing more."""
    with clock.excusing():
        _compile_policy()
    search = _Search(policy.model, clock, np.random.default_rng(seed))
    usual = search.affordable(_PLAYING / 10, _MOST_EPISODES // 10)
    search.play(policy, sampled_bounds.checked_episodes(episodes) or usual, clock)
    return search.solution(policy)


@functools.cache
def _compile_policy() -> None:
    policy = TunedGittinsPolicy(BernoulliBandit(((1, 1),), 2, True), 1.0)
    policy.returns(np.full((1, 1), 0.5), streams.seeds(1, np.random.default_rng(0)))


@functools.cache
def _compile_bounds() -> None:
    time_prices.upper_bound(((1.0, 1.0),) * 2, 4, _FEWEST_PASSES, Clock())
    InformationRelaxation(np.ones(2), np.ones(2), 2).draws(np.full((1, 2), 0.5), np.random.default_rng(0))


class _Search:
    """The bounds so far, and the steps that tighten them."""

    def __init__(self, model: BernoulliBandit, clock: Clock, rng: np.random.Generator) -> None:
        self._model, self._clock, self._rng = model, clock, rng
        self.clairvoyant = Clairvoyant(model.priors, model.budget)
        self._rounding = 1e-12 + 2.0**-50 * model.budget
        self.lower = self._proven = self.clairvoyant.one_arm * (1 - self._rounding)
        self._uppers = {"clairvoyant": self.clairvoyant.upper * (1 + self._rounding)}
        arms = len(model.priors)
        self._episode_work = 35 * model.budget + arms * (
            60 + 2 * min(model.budget, 5 * math.sqrt(model.budget))
        )
        self._regrets = np.zeros(0)

    @property
    def upper(self) -> float:
        return max(self.lower, min(self._uppers.values()))

    def is_within(self, gap: float) -> bool:
        return self.upper - self.lower <= gap + 4 * self._rounding * self.upper

    def affordable(self, work: float, most: int) -> int:
        return int(np.clip(work / self._episode_work, 2, most))

    def lower_upper(self, name: str, bound: float) -> None:
        if bound < self._uppers.get(name, math.inf):
            self._uppers[name] = bound
        self._clock.report(self.lower, self.upper)

    def tuned(self, clock: Clock) -> TunedGittinsPolicy:
        """All horizons meet the same luck, and a parabola through the best three picks one."""
        # An arm that is left for good must be left less readily.
        shares = (
            _SHARES if self._model.preemption else np.geomspace(0.1 / self._model.budget, 2, len(_SHARES))
        )
        policies = [TunedGittinsPolicy(self._model, share) for share in shares.tolist()]
        totals, trials = np.zeros(len(policies)), 0
        for size in _batches(
            self.affordable(_TUNING / len(policies), _MOST_TRIALS), len(policies) * self._episode_work
        ):
            if clock.expired:
                break
            luck = self.clairvoyant.draw(size, self._rng), streams.seeds(size, self._rng)
            totals, trials = totals + [policy.returns(*luck).sum() for policy in policies], trials + size
        best, shift = int(totals.argmax()), 0.0
        if trials < 200:  # too few to beat what is usually best
            best = 2
        elif 0 < best < len(policies) - 1:
            below, above = totals[best] - totals[[best - 1, best + 1]]
            shift = (below - above) / (below + above) / 2
        return TunedGittinsPolicy(self._model, float(shares[best] * (shares[1] / shares[0]) ** shift))

    def play(self, policy: TunedGittinsPolicy, episodes: int, clock: Clock) -> None:
        """Sample what the policy loses to the clairvoyant, which varies less than what it earns."""
        steps, clairvoyant = self._model.budget, self.clairvoyant

        def regrets(size: int) -> Floats:
            chances = clairvoyant.draw(size, self._rng)
            return steps * clairvoyant.best(chances) - policy.returns(chances, streams.seeds(size, self._rng))

        self._regrets = np.append(self._regrets, _sampled(regrets, episodes, self._episode_work, clock))
        sampled = steps * clairvoyant.mean - sampled_bounds.upper_limit(self._regrets, steps)
        self.lower = max(self.lower, sampled - steps * self._rounding)
        self._clock.report(self.lower, self.upper)

    def relax(self, hindsight: InformationRelaxation, draws: int) -> None:
        """Fit the penalties further, then bound by them, with the clairvoyant's return as control variate."""
        steps, clairvoyant, rng = self._model.budget, self.clairvoyant, self._rng
        work, learning = draw_work(len(clairvoyant.a), steps), self._clock.portion(0.5)
        size = int(np.clip(draws // 600, 8, 128))
        for _ in range(draws // size):
            if learning.expired:
                break
            hindsight.learn(clairvoyant.draw(size, rng), rng)

        def pairs(size: int) -> Floats:
            chances = clairvoyant.draw(size, rng)
            return np.column_stack(
                [hindsight.draws(chances, rng), steps * (clairvoyant.best(chances) - clairvoyant.mean)]
            )

        paid, luck = _sampled(pairs, draws // 30, work, self._clock.portion(0.05)).T
        slope = float(np.clip((paid - paid.mean()) @ luck / (luck @ luck + 1e-9), 0, 1))
        found = _sampled(pairs, draws, work, self._clock) @ [1, -slope]
        ceiling = hindsight.ceiling + slope * steps * clairvoyant.mean
        self.lower_upper(
            "information relaxation",
            sampled_bounds.upper_limit(found, ceiling, sampled_bounds.RISK / _ROUNDS),
        )

    def solution(self, policy: TunedGittinsPolicy) -> Solution:
        regret = Estimate.of(self._regrets)
        is_proven = (
            self.lower == self._proven
            and min(self._uppers, key=self._uppers.__getitem__) != "information relaxation"
        )
        return Solution(
            policy,
            min(self._model.budget * self.clairvoyant.mean - regret.value, self.upper),
            self.lower,
            self.upper,
            regret.stderr,
            details={
                "episodes": regret.episodes,
                "horizon_share": policy.horizon_share,
                "uppers": self._uppers,
            },
            confidence=1.0 if is_proven else sampled_bounds.CONFIDENCE,
        )


def _batches(count: int, work_each: float) -> Iterator[int]:
    size = max(2, int(_BATCH / work_each))
    return (min(size, count - done) for done in range(0, count, size))


def _sampled(draw: Callable[[int], Floats], count: int, work_each: float, clock: Clock) -> Floats:
    """So many draws, or as many batches as there is time for, and at least one."""
    parts = []
    for size in _batches(count, work_each):
        parts.append(draw(size))
        if clock.expired:
            break
    return np.concatenate(parts) if parts else np.zeros(0)
