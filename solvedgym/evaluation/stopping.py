"""Scores of walks: without unrolling a long plan, and in the game of the walker against the stopper."""

import contextlib
import dataclasses
from collections.abc import Mapping

import numpy as np

from solvedgym.core.limits import limits
from solvedgym.core.policy import Policy, UniformPolicy
from solvedgym.core.returns.lower_bound import RISK, bernstein_margin
from solvedgym.core.returns.measure import Estimate, shortfall
from solvedgym.core.returns.queries import NotListable
from solvedgym.core.returns.sampled import DEFAULT_EPISODES
from solvedgym.core.solution import Score
from solvedgym.evaluation import scoring
from solvedgym.evaluation.optimum import best_return, solve
from solvedgym.evaluation.play.loops import Agent
from solvedgym.evaluation.scoring import Sampling
from solvedgym.models.stopping.lasso import Lasso
from solvedgym.models.stopping.model import AdversarialStopping, GraphStopping
from solvedgym.models.stopping.outcomes import listed_lassos, sampled_lassos, stopper_payoffs
from solvedgym.models.stopping.stopper import STOPPER, WALKER, Stopper
from solvedgym.planners.stopping.policies import Plan, StationaryPlan, WorstStopper

_UNROLLED = 1000  # up to this many steps, a planner's policy is played like any other
_SAMPLED_STEPS = 2_000_000  # where no number of episodes is asked for


def score(model: GraphStopping | AdversarialStopping, policy: Policy, sampling: Sampling) -> Score:
    if isinstance(model, AdversarialStopping):
        guarantee = _guarantee(model, policy, sampling, None)
        result = guarantee.against(*best_return(model))
        # The adversary is already the worst.
        return _with_floor(model, dataclasses.replace(result, exploitability=result.regret), guarantee, 0.0)
    if isinstance(policy, Plan) and model.law.steps > _UNROLLED and not sampling.real_only:
        return _without_unrolling(model, policy, sampling.episodes, sampling.rng).against(*best_return(model))
    remedy = "Only a planner's policy can be scored without playing every step."
    limits.require("horizon", model.law.steps - 1, "The last stopping time", remedy)
    return scoring.score(model, policy, sampling)


def score_game(model: AdversarialStopping, policies: Mapping[str, Policy], sampling: Sampling) -> Score:
    """The walker's Score if it is given a policy, else the stopper's. A seat without one plays optimally.

    Regret is against the best response to the other seat. Exploitability sums over the given seats.
    """
    walker = policies[WALKER] if WALKER in policies else solve(model).policy
    stopper = policies.get(STOPPER, WorstStopper(model))
    optimum = float(best_return(model)[1])
    if isinstance(stopper, WorstStopper) and stopper.answers(model):
        played = guarantee = _guarantee(model, walker, sampling, WALKER)
        ceiling, slack = optimum, 0.0
    else:
        played = _played(model, walker, stopper, {} if WALKER in policies else {WALKER: walker}, sampling)
        guarantee = _guarantee(model, walker, sampling, WALKER)
        ceiling, slack = _best_against(model, stopper, optimum)
    values = {WALKER: played.value, STOPPER: 0.0 - played.value}
    result = Score(
        values[WALKER if WALKER in policies else STOPPER],
        played.stderr,
        exact=not (played.episodes or guarantee.episodes),
        regret=shortfall(ceiling, played.value) if WALKER in policies else shortfall(played.value, optimum),
        slack=slack,
        exploitability=shortfall(ceiling, guarantee.value if WALKER in policies else optimum),
        episodes=played.episodes or guarantee.episodes,
        values=values,
    )
    return _with_floor(model, result, guarantee if WALKER in policies else Estimate(optimum), slack)


def _with_floor(model: AdversarialStopping, score: Score, guarantee: Estimate, slack: float) -> Score:
    """The floor allows for the planner's gap, for `slack` in the reply to a stopper, and for sampling."""
    assert score.exploitability is not None
    lower, upper = best_return(model)
    floor = score.exploitability - float(upper - lower) - slack
    if guarantee.episodes:
        least = float((model.mean_time + 1) * int(model.graph.weights.min()) / model.graph.scale)
        floor -= bernstein_margin(guarantee, float(upper) - least, DEFAULT_EPISODES)
        score = dataclasses.replace(score, confidence=min(score.confidence, 1 - RISK))
    return dataclasses.replace(score, exploitability_floor=floor if floor > 0 else 0.0)


def _without_unrolling(
    model: GraphStopping, plan: Plan, episodes: int | None, rng: np.random.Generator
) -> Estimate:
    walk = plan.walk(model)
    if episodes is None:
        return Estimate(float(model.value(walk)))
    totals = [walk.total(time) / model.graph.scale for time in model.stopping]
    return Estimate.of(rng.choice(totals, episodes, p=[float(each) for each in model.stopping.values()]))


def _guarantee(model: AdversarialStopping, walker: Policy, sampling: Sampling, seat: Agent) -> Estimate:
    """What the walker expects against the worst stopper. `seat` is its name in real play."""

    def value(lasso: Lasso) -> float:
        return float(lasso.worst_law(model.mean_time).value)

    if sampling.may_list:
        with contextlib.suppress(NotListable):
            return Estimate(sum(chance * value(lasso) for lasso, chance in _lassos(model, walker)))
    if not sampling.in_batches and (walker.tag is None or sampling.real_only):
        return sampling.played(seat, {STOPPER: WorstStopper(model)} if seat else {})
    count = sampling.episodes or _affordable(model, walker, sampling.rng)
    lassos = sampled_lassos(model.process(), walker, count, sampling.rng)
    return Estimate.of(np.fromiter(map(value, lassos), np.float64))


def _played(
    model: AdversarialStopping,
    walker: Policy,
    stopper: Policy,
    planned: Mapping[Agent, Policy],
    sampling: Sampling,
) -> Estimate:
    if sampling.may_list:
        with contextlib.suppress(NotListable):
            lassos, chances = zip(*_lassos(model, walker), strict=True)
            payoffs = stopper_payoffs(Stopper(model.graph, model.mean_time), stopper, list(lassos))
            return Estimate(float(payoffs @ chances))
    return sampling.played(WALKER, planned)


def _best_against(model: AdversarialStopping, stopper: Policy, optimum: float) -> tuple[float, float]:
    """An upper bound on what any walker expects against this stopper, and how much too high it may be."""
    graph = model.graph
    try:
        lassos = [lasso for lasso, _ in listed_lassos(model.process(), UniformPolicy(graph.actions))]
        return float(stopper_payoffs(Stopper(graph, model.mean_time), stopper, lassos).max()), 0.0
    except NotListable:
        ceiling = float((model.mean_time + 1) * int(graph.weights.max()) / graph.scale)
        return ceiling, ceiling - optimum


def _lassos(model: AdversarialStopping, walker: Policy) -> list[tuple[Lasso, float]]:
    if isinstance(walker, StationaryPlan) and model.graph.vertices > _UNROLLED:
        return [(walker.walk(model), 1.0)]
    return listed_lassos(model.process(), walker)


def _affordable(model: AdversarialStopping, walker: Policy, rng: np.random.Generator) -> int:
    """The usual number of episodes, or fewer where a trial shows that they are very long."""
    if model.graph.vertices * DEFAULT_EPISODES <= _SAMPLED_STEPS:
        return DEFAULT_EPISODES
    longest = max(len(lasso.edges) for lasso in sampled_lassos(model.process(), walker, 3, rng))
    return min(DEFAULT_EPISODES, max(8, _SAMPLED_STEPS // longest))
