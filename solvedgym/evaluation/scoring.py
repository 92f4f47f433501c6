"""From a policy's return and the planner's bounds to a Score."""

import contextlib
import functools
from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np

from solvedgym.core.families import family_of
from solvedgym.core.model import Model
from solvedgym.core.policy import Policy
from solvedgym.core.process import Process
from solvedgym.core.returns.exact import exact_return
from solvedgym.core.returns.measure import Estimate, measure
from solvedgym.core.returns.queries import NotListable
from solvedgym.core.returns.sampled import DEFAULT_EPISODES
from solvedgym.core.solution import Score
from solvedgym.core.types import Floats
from solvedgym.evaluation.optimum import best_return, confidence
from solvedgym.evaluation.play.duels import Duels
from solvedgym.evaluation.play.loops import Agent


@dataclass(frozen=True)
class Sampling:
    """How to find a return that is not to be found exactly."""

    episodes: int | None  # as the user asked
    rng: np.random.Generator
    #: Each agent's returns in real play, given policies for empty seats and the usual number of episodes.
    play: Callable[[Mapping[Agent, Policy], int], Mapping[Agent, Floats]]
    #: Whether episodes may be played side by side on the rules alone, which is far quicker.
    in_batches: bool
    #: Whether the rules alone may not even be listed, as when an opponent has to be played.
    real_only: bool = False
    #: In a zero-sum POSG, opens real play against other opponents than the environment's.
    duels: Callable[[], contextlib.AbstractContextManager[Duels]] | None = None

    @property
    def may_list(self) -> bool:
        return self.episodes is None and not self.real_only

    def played(self, agent: Agent = None, others: Mapping[Agent, Policy] = {}) -> Estimate:
        return Estimate.of(self.play(others, DEFAULT_EPISODES)[agent])

    def measure(
        self, process: Process, policy: Policy, real: Callable[[], Estimate] | None = None
    ) -> Estimate:
        if self.may_list:
            with contextlib.suppress(NotListable):
                return Estimate(exact_return(process, policy))
        return (real or self.played)()


def score(model: Model, policy: Policy, sampling: Sampling) -> Score:
    """One agent's Score against the default planner's bounds."""
    family = family_of(model)
    quick = None if sampling.real_only else family.quick_return
    estimate = quick(model, policy, sampling.episodes, sampling.rng) if quick else None
    bounds = best_return(model)
    if estimate is None and sampling.in_batches and family.sampled_return:
        sample = functools.partial(family.sampled_return, model, policy, sampling.rng)
        estimate = measure(model.process(), policy, sampling.episodes, sampling.rng, sample)
    return (estimate or sampling.measure(model.process(), policy)).against(*bounds, confidence(model))
