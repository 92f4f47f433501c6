"""Zero-sum POSGs: seven benchmark games, and any other from arrays or a file."""

import dataclasses
import functools
from collections.abc import Callable
from typing import Any

from solvedgym.core.errors import InvalidModel
from solvedgym.core.families import family_of
from solvedgym.models.posg import instances
from solvedgym.models.posg.box_pushing import box_pushing as _boxes
from solvedgym.models.posg.mars_rovers import mars_rovers as _rovers
from solvedgym.models.posg.model import ZeroSumPOSG

_REFERENCE = """{summary}

Args:
    horizon: The number of stages.
    discount: Stage t's reward is multiplied by discount ** t. By default 1, or the file's.
    information: "private", "public" (all actions and observations are seen) or "full" (the state is).
    player: The learner's seat. Player 0 maximises.
    opponent: "equilibrium" (solved on first use, and cached), "uniform", or any policy.
    recall: Observations show only this many of the latest stages; by default all. Scores are still
        measured against full recall.
    start, transitions, observations, rewards: Another game, as [state], [state][a0][a1][next state],
        [a0][a1][next state][o0][o1] and [state][a0][a1].
    state_names, action_names, observation_names: For rendering; the last two hold a list a player.

Observation:
    The share of the horizon that is left, then each past stage's action and observation, one-hot.
    With full information, the one-hot state in place of the history. Never a reward.

Actions:
    The seat's actions. All are always legal.

Reward:
    The seat's own discounted reward.
"""


def _builder(summary: str, game: Callable[[], dict[str, Any]]) -> Callable[..., ZeroSumPOSG]:
    def build(
        horizon: Any = 3,
        discount: Any = 1.0,
        information: Any = "private",
        player: Any = 0,
        opponent: Any = "equilibrium",
        start: Any = None,
        transitions: Any = None,
        observations: Any = None,
        rewards: Any = None,
        state_names: Any = None,
        action_names: Any = None,
        observation_names: Any = None,
        recall: Any = None,
    ) -> ZeroSumPOSG:
        arrays = {
            "start": start,
            "transitions": transitions,
            "observations": observations,
            "rewards": rewards,
        }
        missing = [name for name, array in arrays.items() if array is None]
        if 0 < len(missing) < len(arrays):
            raise InvalidModel(f"A game needs all of {', '.join(arrays)}. Give {' and '.join(missing)} too.")
        names = {
            "state_names": state_names,
            "action_names": action_names,
            "observation_names": observation_names,
        }
        given = {key: value for key, value in {**arrays, **names}.items() if value is not None}
        keywords = game() | given if missing else given
        model = ZeroSumPOSG(
            horizon=horizon,
            discount=discount,
            information=information,
            player=player,
            recall=recall,
            **keywords,
        )
        if isinstance(opponent, str):
            if opponent == model.opponent:  # checking a large game twice would take a while
                return model
            return dataclasses.replace(model, opponent="uniform" if opponent == "random" else opponent)
        adapt = family_of(model).given_opponent
        assert adapt is not None
        return dataclasses.replace(model, opponent=adapt(model, opponent))

    build.__doc__ = _REFERENCE.format(summary=summary)
    return build


adversarial_tiger = _builder(
    "Open the door at the right moment, against a rival who moves the tiger.", instances.adversarial_tiger
)
competitive_tiger = _builder("Two rivals listen at the same two doors.", instances.competitive_tiger)
recycling = _builder("Two recycling robots, one of which is a saboteur.", instances.recycling)
mabc = _builder("A shared broadcast channel, with one node a jammer.", instances.mabc)
matching_pennies = _builder("Matching pennies, played blind and a stage apart.", instances.matching_pennies)
box_pushing = _builder("Two robots by three boxes, one of them a saboteur.", functools.cache(_boxes))
mars_rovers = _builder("Two rovers among four sites, one of them a saboteur.", functools.cache(_rovers))
zero_sum_posg = _builder("Any zero-sum POSG, from arrays or a .dpomdp file.", instances.random_game)
