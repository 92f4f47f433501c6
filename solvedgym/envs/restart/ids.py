"""Repeated games with restarts: keywords to models."""

from typing import Any

from solvedgym.models.restart.game import Game
from solvedgym.models.restart.instances import two_step_dilemma
from solvedgym.models.restart.model import Hazing, RestartGame
from solvedgym.models.restart.runs import Runs
from solvedgym.planners.dispatch import plan


def hazing(payoffs: Any = None, pairs: Any = None, names: Any = None) -> Hazing:
    """Build the cheapest hazing period after which nobody gains by cheating and starting again.

    Anonymous players repeat a symmetric game in pairs, so a cheat can always start again with someone new.
    To deter that, every partnership begins with poor rounds, the hazing, before it plays the goal, the
    action with the best common payoff, for ever. The agent builds that sequence. An action's cost is the
    goal's payoff less its own. Its threshold is what deviating from it pays, less the goal's payoff.

    Actions:
        The next action of the sequence. One is legal once the hazing so far, the sum of the costs, is
        strictly above its threshold.

    Observation:
        The hazing so far, as a share of what the goal needs and then exactly, in binary digits.

    Reward:
        Minus the action's cost. An illegal action gives a return below that of every stable sequence.

    Episode end:
        When the goal is legal, or at an illegal action, which sets `info["unstable"]`.

    Keywords:
        payoffs=None: A square matrix of what a player earns for its row against the partner's column.
            By default, that of `sg.restart.two_step_dilemma()`: defection and two levels of cooperation.
        pairs=None: In place of `payoffs`, for each action, what each earns when both play it and the most
            that one earns by deviating from it.
        names=None: A name for each action.
        file=None: A table of payoffs or of pairs, a bimatrix, Gambit's `.nfg`, a JSON object of these
            keywords, or a model from `sg.save`.
        sheet=None: Which sheet of a workbook to read.
        as_is=False: Take every row and column of a table as data, even one that looks like a total.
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

    Everyone else plays one agreed sequence of actions in each partnership, and leaves a partner who does
    not. The agent may follow it too, or cheat and begin anew. In PettingZoo every member of the population
    is an agent, and rounds alternate with steps in which each stays or leaves.

    Actions:
        Any action of the game. One that the sequence does not call for sets `info["deviated"]` and brings
        a new partner.

    Observation:
        The action that the sequence calls for (one-hot), and the round of the present partnership, as
        a share of the hazing period and then exactly, in binary digits.

    Reward:
        The round's payoff.

    Episode end:
        After each round with probability `1 - discount`, so the expected return is the discounted value.

    Keywords:
        payoffs=None: A square matrix of what a player earns for its row against the partner's column.
            By default, that of `sg.restart.two_step_dilemma()`: defection and two levels of cooperation.
        discount=0.9: The probability that another round follows, strictly between 0 and 1.
        sequence=None: Actions or `(action, count)` runs, of which the last repeats for ever. By default,
            the sequence with the least hazing, as in `Hazing-v0`.
        pairs=None: In place of `payoffs`, for each action, what each earns when both play it and what
            one earns by any deviation from it.
        names=None: A name for each action.
        population=4: The even number of agents in the PettingZoo game.
        file=None: A table of payoffs or of pairs, a bimatrix, Gambit's `.nfg`, a JSON object of these
            keywords, or a model from `sg.save`.
        sheet=None: Which sheet of a workbook to read.
        as_is=False: Take every row and column of a table as data, even one that looks like a total.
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
