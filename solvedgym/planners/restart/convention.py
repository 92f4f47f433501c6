"""Follow the population's sequence. The bounds are on the best response, which may earn more.

Berker and Conitzer, "Computing Optimal Equilibria in Repeated Games with Restarts", Section 2.2.
"""

import contextlib
import math
from dataclasses import asdict
from typing import Any

from solvedgym.core import deadline
from solvedgym.core.clock import Clock
from solvedgym.core.errors import TooLarge
from solvedgym.core.solution import Solution, Table
from solvedgym.models.restart.game import Game
from solvedgym.models.restart.model import Hazing, RestartGame
from solvedgym.models.restart.runs import first_rounds
from solvedgym.planners.restart import auto
from solvedgym.planners.restart.policies import Follower, Member
from solvedgym.planners.restart.stability import Deviation, assess, least_discount

_ACTION_SECONDS = 2e-5  # to set up the search, which cannot be stopped
_SPARE_SECONDS = 0.2  # for valuing the sequence once it is found
_QUICK_RUNS = 12  # with more, the critical discount takes too long to find unasked


def solve(model: RestartGame, clock: Clock) -> Solution:
    return respond(model, clock, may_deviate=False)


def member(
    model: RestartGame, deviation: tuple[int, int] | None = None, leaves_after: int | None = None
) -> Member:
    """The population's policy that follows the sequence."""
    played = tuple(action for action, _ in model.runs)
    return Member(model.actions, tuple(first_rounds(model.runs)), played, deviation, leaves_after)


def _best_leaving(model: RestartGame) -> Deviation | None:
    """Leaving after a round is worth what a deviation in it would be, if that earned the common payoff."""
    places = {action: place for place, action in enumerate(dict(model.runs))}
    loyal = Game(pairs=[(model.pairs[action][0],) * 2 for action in places])
    return assess(
        loyal, tuple((places[action], count) for action, count in model.runs), model.discount
    ).deviation


def respond(model: RestartGame, clock: Clock, may_deviate: bool) -> Solution:
    """In the population, the first agent plays as the policy does, and the others follow the sequence."""
    try:
        with deadline.enforced(clock):
            _find_sequence(model, clock)
            return _respond(model, clock, may_deviate)
    except deadline.OutOfTime:
        raise TooLarge(
            "The population's sequence cannot be found and valued in the time allowed. Raise time_limit, or "
            "give a sequence of fewer runs."
        ) from None


def _find_sequence(model: RestartGame, clock: Clock) -> None:
    """The default sequence is what `auto` finds with no time limit, so a search cut short is of no use."""
    if not model.has_runs and math.isfinite(clock.remaining):
        deadline.check(_ACTION_SECONDS * model.actions)
        found = auto.solve(Hazing(pairs=model.pairs), Clock(deadline.seconds_left() - _SPARE_SECONDS))
        if "stopped" in found.details:
            raise deadline.OutOfTime
        model.adopt(found.details["sequence"])


def _respond(model: RestartGame, clock: Clock, may_deviate: bool) -> Solution:
    runs = model.runs
    found = assess(model, runs, model.discount)
    best, deviation, leaves_after = found.value, None, None
    if found.deviation is not None:
        best, deviation = found.deviation.value, (found.deviation.round, found.deviation.action)
    if model.may_leave and (leaving := _best_leaving(model)) and leaving.value > best:
        best, deviation, leaves_after = leaving.value, None, leaving.round + 1
    clock.report(best, best)
    details: dict[str, Any] = {
        "stable": found.stable,
        "following": found.value,
        "deviation": None if found.deviation is None else asdict(found.deviation),
    }
    if model.may_leave:
        details["leaves_after"] = leaves_after
    if len(runs) <= _QUICK_RUNS and not may_deviate:
        with contextlib.suppress(deadline.OutOfTime):
            details["critical_discount"] = least_discount(model, runs)
    lengths = [*(count for _, count in runs[:-1]), "for ever"]
    rows = [(model.names[a], length, *model.pairs[a]) for (a, _), length in zip(runs, lengths, strict=True)]
    details |= {"sequence": runs, "runs": Table(("action", "rounds", "payoff", "deviation payoff"), rows)}
    if not may_deviate:
        deviation = leaves_after = None
    agents, first = model.agents, member(model, deviation, leaves_after)
    return Solution(
        first if model.may_leave else Follower(model.actions, deviation),
        value=best if may_deviate else found.value,
        lower=best,
        upper=best,
        policies={**dict.fromkeys(agents, member(model)), agents[0]: first},
        details=details,
    )
