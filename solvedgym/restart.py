"""Repeated games with restarts: instances, and the analysis of any sequence.

A `game` here is an environment or model of this family, or a dict with `payoffs` or `pairs`. Where a
sequence or a discount is left out it is the game's own; failing that, the sequence is the one with the
least hazing. Its last action repeats for ever, unless a `cycle` follows it.

An instance is a dict of keywords for `Hazing-v0` or `RestartGame-v0`. The paper is Berker and Conitzer,
"Computing Optimal Equilibria in Repeated Games with Restarts".
"""

from __future__ import annotations

from collections.abc import Mapping
from fractions import Fraction
from typing import Any

from solvedgym.core import checks
from solvedgym.core.clock import Clock
from solvedgym.core.errors import InvalidModel, shown, unknown
from solvedgym.core.families import Family, Id
from solvedgym.core.lazy import lazy_imports, loaded
from solvedgym.core.types import Real

__all__ = [
    "BestSequence",
    "Deviation",
    "Stability",
    "best_sequence",
    "critical_discount",
    "random_game",
    "stability",
    "subset_sum",
    "two_step_dilemma",
]

with lazy_imports(globals()):
    from solvedgym.envs.restart import ids, picture
    from solvedgym.envs.restart.ids import least_hazing
    from solvedgym.envs.restart.population import Population, population_in_turns
    from solvedgym.evaluation.explaining.restart import seat
    from solvedgym.evaluation.play.stack import model_of
    from solvedgym.evaluation.restart import score, score_game
    from solvedgym.models.restart import files, model, words
    from solvedgym.models.restart.discounted import checked_discount
    from solvedgym.models.restart.files import PLAY
    from solvedgym.models.restart.game import Game
    from solvedgym.models.restart.instances import random_game, subset_sum, two_step_dilemma
    from solvedgym.models.restart.runs import Runs, checked_runs, checked_stretch
    from solvedgym.planners.restart import auto, best_response, convention, dp, fptas, ilp
    from solvedgym.planners.restart.action_values import action_values
    from solvedgym.planners.restart.fixed_discount import BestSequence, search
    from solvedgym.planners.restart.policies import Follower, Member, Schedule
    from solvedgym.planners.restart.stability import Deviation, Stability, assess, least_discount

FAMILY = Family(
    "restart",
    ids={
        "Hazing-v0": Id(ids.hazing, files.read_game, tables=True, alternatives=(("payoffs", "pairs"),)),
        "RestartGame-v0": Id(
            ids.restart_game,
            files.read,
            tables=True,
            alternatives=(("payoffs", "pairs"),),
            parallel=Population,
            aec=population_in_turns,
        ),
    },
    planners={
        model.Hazing: {"auto": auto.solve, "dp": dp.solve, "ilp": ilp.solve, "fptas": fptas.solve},
        model.RestartGame: {"best-response": best_response.solve, "convention": convention.solve},
    },
    picture=picture,
    words=words,
    action_values=action_values,
    seat=seat,
    write=files.write,
    describe=files.describe,
    stored=(model.Hazing, model.RestartGame, Schedule, Follower, Member),
    score=score,
    score_game=score_game,
)

_GAME = ("payoffs", "pairs", "names")


def stability(game: Any, sequence: Any = None, discount: Any = None, *, cycle: Any = None) -> Stability:
    """Whether any deviation from a sequence pays, if the deviator then starts again with a new partner.

    Args:
        game: An environment or a model of this family, or a dict with `payoffs` or `pairs`.
        sequence: Actions or (action, count) runs, of which the last repeats for ever.
        discount: The probability that another round follows.
        cycle: With it, the sequence is played once, and then these actions or runs repeat for ever.

    Returns:
        A `sg.restart.Stability`, with the sequence's value and the most profitable deviation.
    """
    checked, own = _resolved(game)
    runs, repeated = _runs(checked, own, sequence, cycle)
    return assess(checked, runs, _discount(own, discount), repeated)


def critical_discount(game: Any, sequence: Any = None, *, cycle: Any = None) -> Real | None:
    """The least discount from which a sequence stays stable up to 1; None if there is none.

    It is rounded up to a float, or to a Fraction where it is within 1e-9 of 1. The arguments are those of
    `sg.restart.stability`.
    """
    checked, own = _resolved(game)
    return least_discount(checked, *_runs(checked, own, sequence, cycle))


def best_sequence(game: Any, discount: Any = None, *, time_limit: float | None = None) -> BestSequence:
    """The stable sequence that is worth most at a fixed discount, for small games.

    Args:
        game, discount: As for `sg.restart.stability`.
        time_limit: Seconds after which it returns the best so far, with a bound. Without one, a long
            search raises `sg.TooLarge`.

    Returns:
        A `sg.restart.BestSequence`.
    """
    checked, own = _resolved(game)
    seconds = None if time_limit is None else float(checks.rational(time_limit, "time_limit"))
    return search(checked, _discount(own, discount), Clock(seconds))


def _resolved(game: Any) -> tuple[Game, Mapping[str, Any]]:
    """The game, and the sequence and discount that came with it."""
    if isinstance(game, Mapping):
        for key in game.keys() - {*_GAME, *loaded(PLAY)}:
            raise unknown("keyword", key, _GAME + loaded(PLAY))
        return Game(*map(game.get, _GAME)), game
    if isinstance(game, list | tuple) or hasattr(game, "__array__"):
        raise InvalidModel('game must say what its numbers are, as {"payoffs": ...} or {"pairs": ...}.')
    model = model_of(game)
    if not isinstance(model, Game):
        raise InvalidModel(f"game must be a repeated game with restarts, not {shown(type(model).__name__)}.")
    return model, {key: getattr(model, key, None) for key in loaded(PLAY)}


def _runs(game: Game, own: Mapping[str, Any], sequence: Any, cycle: Any) -> tuple[Runs, int]:
    """The runs, and how many of the last ones repeat for ever."""
    if cycle is None:
        sequence = own.get("sequence") if sequence is None else sequence
        return least_hazing(game) if sequence is None else checked_runs(sequence, game.names), 1
    opening = () if sequence is None else checked_stretch(sequence, "sequence", game.names)
    if not (repeated := checked_stretch(cycle, "cycle", game.names)):
        raise InvalidModel("cycle is empty. Give the actions that repeat for ever, or leave it out.")
    return opening + repeated, len(repeated)


def _discount(own: Mapping[str, Any], discount: Any) -> Fraction:
    if discount is None and own.get("discount") is None:
        raise InvalidModel("This game has no discount of its own. Pass one as discount=.")
    return checked_discount(own["discount"] if discount is None else discount)
