"""Repeated games with restarts: keywords to models."""

from typing import Any

from solvedgym.models.restart.game import Game
from solvedgym.models.restart.instances import two_step_dilemma
from solvedgym.models.restart.model import Hazing, RestartGame
from solvedgym.models.restart.runs import Runs
from solvedgym.planners.dispatch import plan


def hazing(payoffs: Any = None, pairs: Any = None, names: Any = None) -> Hazing:
    """Build the cheapest hazing period after which nobody gains by cheating and starting again.

    Args:
        payoffs: A square matrix of what a player earns for its row against the partner's column.
            By default, a dilemma with defection and two levels of cooperation.
        pairs: In place of `payoffs`, for each action, what each earns when both play it and the most
            that one earns by deviating from it.
        names: A name for each action.

    Observation:
        The hazing so far, as a share of what the goal needs and then exactly, in binary digits.

    Actions:
        The next action of the sequence. One is legal once the hazing so far is strictly above its
        threshold. The episode ends when the goal is legal.

    Reward:
        Minus the action's cost: the goal's payoff less its own. An illegal action ends the episode
        with a return below that of every stable sequence.
    """
    return Hazing(**_game(payoffs, pairs, names))


def restart_game(
    payoffs: Any = None,
    discount: Any = 0.9,
    sequence: Any = None,
    pairs: Any = None,
    names: Any = None,
    population: int = 4,
) -> RestartGame:
    """Play a population that follows a sequence, and starts it again after any deviation.

    Args:
        payoffs: A square matrix of what a player earns for its row against the partner's column.
            By default, a dilemma with defection and two levels of cooperation.
        discount: The probability that another round follows, strictly between 0 and 1.
        sequence: Actions or (action, count) runs, of which the last repeats for ever. By default,
            the sequence with the least hazing.
        pairs: In place of `payoffs`, for each action, what each earns when both play it and what
            one earns by any deviation from it.
        names: A name for each action.
        population: The even number of agents in the PettingZoo game.

    Observation:
        The action that the sequence calls for (one-hot), and the round of the present partnership, as
        a share of the hazing period and then exactly, in binary digits.

    Actions:
        Any action of the game. One that the sequence does not call for brings a new partner.

    Reward:
        The round's payoff.
    """
    game = _game(payoffs, pairs, names)
    return RestartGame(
        **game, discount=discount, sequence=sequence, population=population, convention=least_hazing
    )


def least_hazing(game: Game) -> Runs:
    runs: Runs = plan(Hazing(pairs=game.pairs)).details["sequence"]
    return runs


def _game(payoffs: Any, pairs: Any, names: Any) -> dict[str, Any]:
    game = two_step_dilemma() if payoffs is None and pairs is None else {"payoffs": payoffs, "pairs": pairs}
    return game if names is None else {**game, "names": names}
