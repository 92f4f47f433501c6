"""`sg.explain`: the scorer, which also notes where the policy loses."""

import contextlib
import dataclasses
from collections.abc import Mapping
from typing import Any

import numpy as np

from solvedgym.core.action_values import ActionValues
from solvedgym.core.errors import InvalidModel, TooLarge
from solvedgym.core.families import family_of
from solvedgym.core.model import Model
from solvedgym.core.policy import Policy
from solvedgym.core.returns.queries import NotListable
from solvedgym.core.returns.sampled import DEFAULT_EPISODES, sampled_returns
from solvedgym.core.returns.visits import Visits
from solvedgym.core.solution import Score
from solvedgym.evaluation.evaluate import Scorer
from solvedgym.evaluation.explaining.explanation import Explanation
from solvedgym.evaluation.explaining.mistakes import EXPLOITS, MISTAKES, Mistakes, costliest
from solvedgym.evaluation.play.loops import Agent
from solvedgym.evaluation.scoring import Sampling
from solvedgym.evaluation.tally import Tally, revalued, seat_of
from solvedgym.planners.action_values import SECONDS

_UNROLLED = 10_000  # a planner's longer episodes are not played out just to find no mistake


def explain(
    env: Any,
    policy: Any,
    *,
    deterministic: bool = False,
    episodes: int | None = None,
    seed: int | None = None,
) -> Explanation:
    """Say where a policy loses: its regret by step, and the situations that cost it most.

    The arguments are those of `sg.evaluate`, and the environment is left as it was.

    Returns:
        An `sg.Explanation`. Print it for a summary.

    Raises:
        TooLarge: Where the exact optimum, and so the value of each action, is out of reach.
    """
    with Explainer.opened(env, policy, deterministic, episodes, seed) as explainer:
        return explainer.explain()


class Explainer(Scorer):
    def explain(self, seconds: float = SECONDS, exploit: bool = True, capped: bool = False) -> Explanation:
        """Raises TooLarge if the action values take much longer than `seconds`.

        If `capped`, that time also limits the episodes that were asked for.
        """
        self._seconds, self._exploit, self._capped = seconds, exploit, capped
        reason = self.score().reason
        return dataclasses.replace(self._found, score=dataclasses.replace(self._found.score, reason=reason))

    def _measured(self, model: Model, policies: Mapping[Agent, Policy], sampling: Sampling) -> Score:
        seat = seat_of(model, policies, self._seconds)  # first: it may fail
        agent, values = seat.agent, seat.values
        tally = Tally(seat, in_full=True, peeks=self._may_peek(seat))
        wanted = sampling.episodes or DEFAULT_EPISODES
        count = wanted if sampling.episodes and not self._capped else self._affordable(values, wanted)
        self._next_tally = lambda: tally if count == wanted else None
        score = self._family_score(model, policies, sampling)
        visits = self._listed_visits(values, policies[agent], score) if score.exact else None
        listed = visits is not None
        if visits is None:
            if score.exact or self._tally is None:  # the score was found without watched episodes
                tally = Tally(seat, in_full=True, peeks=self._may_peek(seat))
                if sampling.in_batches and agent is None:
                    sampled_returns(model.process(), policies[None], count, sampling.rng, tally.watch_batch)
                else:
                    self._next_tally = lambda: tally
                    sampling.play(seat.others, count)
            visits = tally.visits()
            score = score if score.exact else revalued(score, tally.estimate(), agent)
        score = _tightened(score, values.optimum())
        if not listed and score.exact and (total := visits.by_step.sum()) > 0:
            visits = visits._replace(by_step=visits.by_step * (score.regret / total))
        family, self._next_tally = family_of(model), None
        exploiter, gains = (
            family.exploit(model, policies, sampling) if family.exploit and self._exploit else (None, None)
        )
        self._found = Explanation(
            score,
            visits.by_step,
            costliest(MISTAKES, seat.words or family.words, values, visits),
            listed,
            exploiter,
            Mistakes(EXPLOITS, []) if gains is None else costliest(EXPLOITS, family.words, *gains),
        )
        return score

    def _affordable(self, values: ActionValues, wanted: int) -> int:
        """How many episodes to sample."""
        each = values.seconds_each * (steps if (steps := values.process.most_steps) < np.inf else 100)
        if 2 * each > self._seconds:
            raise TooLarge(
                "Each situation here takes a solve of its own, and episodes are long. "
                "Give episodes= to sample a few all the same."
            )
        return wanted if each * wanted <= self._seconds else int(self._seconds / each)

    def _listed_visits(self, values: ActionValues, policy: Policy, score: Score) -> Visits | None:
        if policy.tag is not None and not score.regret and values.process.most_steps > _UNROLLED:
            first = values.process.starts()[0][:0]
            return Visits(np.zeros(1), first, np.zeros((0, values.process.actions)))
        with contextlib.suppress(NotListable):
            return values.visits(policy)
        return None


def _tightened(score: Score, optimum: float) -> Score:
    """Action values give the optimum itself, where a planner may have stopped at bounds."""
    upper = score.value + score.regret
    tolerance = 1e-9 * max(1.0, abs(optimum), abs(score.value))
    if not upper - score.slack - tolerance <= optimum <= upper + tolerance and score.confidence == 1:
        raise InvalidModel(
            f"Play that knows the state earns {optimum:.9g}, but the planner's bound is {upper:.9g}. "
            "Action values need observations that are enough for optimal play."
        )
    if optimum >= upper - tolerance:
        return score
    slack = 0.0 if score.exploitability is None else score.slack
    return dataclasses.replace(score, regret=optimum - score.value, slack=slack)
