"""Regret in sampled episodes, as the sum of what each action played loses against the best.

Its mean is the regret. It is usually far less noisy than the return, since luck cancels out of each term.
"""

import contextlib
import dataclasses
import math
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from solvedgym.core import rows
from solvedgym.core.action_values import Seat
from solvedgym.core.errors import InvalidModel
from solvedgym.core.families import family_of
from solvedgym.core.model import Model
from solvedgym.core.policy import Policy, one_hot
from solvedgym.core.process import Process
from solvedgym.core.returns.exact import exact_return
from solvedgym.core.returns.measure import Estimate, shortfall
from solvedgym.core.returns.queries import NotListable
from solvedgym.core.returns.sampled import DEFAULT_EPISODES, sampled_returns
from solvedgym.core.returns.visits import Visits
from solvedgym.core.solution import Score
from solvedgym.core.types import Array, Floats, Ints
from solvedgym.evaluation.play.loops import Agent
from solvedgym.evaluation.play.taps import Tap
from solvedgym.evaluation.scoring import Sampling
from solvedgym.planners.action_values import values_of

_BATCH = 4096  # steps of real play that are looked up together


def seat_of(model: Model, policies: Mapping[Agent, Policy], seconds: float) -> Seat:
    """The scored agent and its action values. Raises TooLarge if they take much longer than `seconds`."""
    if None in policies:
        return Seat(None, values_of(model, seconds), {})
    if (seat := family_of(model).seat) is None:
        raise InvalidModel("This game has no action values for a seat. Use its Gymnasium form.")
    return seat(model, policies, seconds)


class Tally:
    """Watches one agent's episodes. With `in_full` it keeps every step, for `visits`.

    An agent that `peeks` at hidden state can beat the action values. A step's regret is then its temporal
    difference: the best value before it, less its reward and the best value after it. That is noisy, but
    still sums to the optimum less the return.
    """

    def __init__(self, seat: Seat, in_full: bool, peeks: bool = False) -> None:
        self._peeks = peeks
        self.seat, self.values, self._in_full = seat, seat.values, in_full
        self._episodes, self._losses = 0, np.zeros(0)
        self._steps: list[tuple[Array, ...]] = []
        self._pending: list[tuple[int, int, Any, int, float]] = []

    def watch_batch(self, episodes: Ints, step: int, states: Array, choices: Floats) -> None:
        self._episodes = max(self._episodes, int(episodes[-1]) + 1)
        self._add(episodes, np.full(len(states), step), self.values.situations(states), choices)

    def watch_play(self, tap: Tap) -> None:
        read = self.seat.situation
        for step, (state, observation, action) in enumerate(tap.trails[self.seat.agent]):
            situation = read(state, observation) if read else self.values.situation(state)
            reward = tap.rewards[self.seat.agent][step] if self._peeks else 0.0
            self._pending.append((self._episodes, step, situation, action, reward))
        self._episodes += 1
        if len(self._pending) >= _BATCH:
            self._flush()

    def _flush(self) -> None:
        if self._pending:
            episodes, steps, situations, actions, rewards = zip(*self._pending, strict=True)
            played = one_hot(np.array(list(map(int, actions))), self.values.process.actions)
            batch, losses = self.values.batch(situations), None
            if self._peeks:
                best = self.values.at(batch).max(axis=1)
                losses = best - rewards - np.roll(np.where(steps, best, 0), -1)
            self._add(np.array(episodes), np.array(steps), batch, played, losses)
            self._pending.clear()

    def _add(
        self, episodes: Ints, steps: Ints, situations: Array, choices: Floats, losses: Floats | None = None
    ) -> None:
        if losses is None:
            losses = (choices * self.values.gaps(situations)).sum(axis=1)
        if self._episodes > len(self._losses):
            self._losses = np.pad(self._losses, (0, self._episodes))
        np.add.at(self._losses, episodes, losses)
        if self._in_full:
            self._steps.append((episodes, steps, situations, choices, losses))

    def estimate(self) -> Estimate:
        """Of the expected return."""
        self._flush()
        regret = Estimate.of(self._losses[: self._episodes])
        return regret._replace(value=self.values.optimum() - regret.value)

    def visits(self) -> Visits:
        self._flush()
        episodes, steps, situations, choices, losses = map(np.concatenate, zip(*self._steps, strict=True))
        situations, which = rows.distinct(situations)
        count, total = len(situations), self._episodes
        met = np.bincount(np.unique(episodes * count + which) % count) / total
        plays = rows.summed(which, choices, count) / total
        return Visits(np.bincount(steps, losses) / total, situations, plays, met.item)


@dataclasses.dataclass(frozen=True)
class WatchedSampling(Sampling):
    """Episodes that are played side by side go to a tally too, if `tally` gives one."""

    tally: Callable[[], Tally | None] = lambda: None

    def measure(
        self, process: Process, policy: Policy, real: Callable[[], Estimate] | None = None
    ) -> Estimate:
        if not self.in_batches:
            return super().measure(process, policy, real)
        if self.may_list:
            with contextlib.suppress(NotListable):
                return Estimate(exact_return(process, policy))
        watch = None if (tally := self.tally()) is None else tally.watch_batch
        return Estimate.of(
            sampled_returns(process, policy, self.episodes or DEFAULT_EPISODES, self.rng, watch)
        )


def revalued(score: Score, estimate: Estimate, agent: Agent) -> Score:
    """The sampled score, with another estimate of its value."""
    # A rare mistake may not have shown. Allow for one episode that loses the returns' standard deviation.
    estimate = estimate._replace(stderr=math.hypot(estimate.stderr, score.stderr / math.sqrt(score.episodes)))
    regret = shortfall(score.value + score.regret, estimate.value)
    values = {each: estimate.value if each == agent else value for each, value in score.values.items()}
    if len(values) == 2 and not sum(score.values.values()):  # zero-sum
        values = {each: estimate.value if each == agent else -estimate.value for each in values}
    # Against an adversary who is already the worst, the two are one figure.
    exploitability = regret if score.exploitability == score.regret else score.exploitability
    return dataclasses.replace(
        score, **estimate._asdict(), regret=regret, values=values, exploitability=exploitability
    )
