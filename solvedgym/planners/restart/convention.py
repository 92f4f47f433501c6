"""Follow the population's sequence. The bounds are on the best response, which may earn more.

Berker and Conitzer, "Computing Optimal Equilibria in Repeated Games with Restarts", Section 2.2.
"""

from dataclasses import asdict
from typing import Any

from solvedgym.models.clock import Clock
from solvedgym.models.restart.model import RestartGame
from solvedgym.models.restart.runs import first_rounds
from solvedgym.models.solution import Solution, Table
from solvedgym.planners.restart.policies import Follower, Member
from solvedgym.planners.restart.stability import assess, least_discount

_QUICK_RUNS = 12  # with more, the critical discount takes too long to find unasked


def solve(model: RestartGame, clock: Clock) -> Solution:
    return respond(model, clock, may_deviate=False)


def member(model: RestartGame, deviation: tuple[int, int] | None = None) -> Member:
    """The population's policy that follows the sequence."""
    played = tuple(action for action, _ in model.runs)
    return Member(model.actions, tuple(first_rounds(model.runs)), played, deviation)


def respond(model: RestartGame, clock: Clock, may_deviate: bool) -> Solution:
    """In the population, the first agent plays as the policy does, and the others follow the sequence."""
    runs = model.runs
    found = assess(model, runs, model.discount)
    best = found.value if found.deviation is None else found.deviation.value
    deviation = (found.deviation.round, found.deviation.action) if may_deviate and found.deviation else None
    clock.report(best, best)
    details: dict[str, Any] = {
        "stable": found.stable,
        "following": found.value,
        "deviation": None if found.deviation is None else asdict(found.deviation),
    }
    if len(runs) <= _QUICK_RUNS and not may_deviate:
        details["critical_discount"] = least_discount(model, runs)
    lengths = [*(count for _, count in runs[:-1]), "for ever"]
    rows = [(model.names[a], length, *model.pairs[a]) for (a, _), length in zip(runs, lengths, strict=True)]
    details |= {"sequence": runs, "runs": Table(("action", "rounds", "payoff", "deviation payoff"), rows)}
    agents = model.agents
    return Solution(
        Follower(model.actions, deviation),
        value=best if may_deviate else found.value,
        lower=best,
        upper=best,
        policies={**dict.fromkeys(agents, member(model)), agents[0]: member(model, deviation)},
        details=details,
    )
