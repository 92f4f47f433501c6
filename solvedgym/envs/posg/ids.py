"""Zero-sum POSGs: seven benchmark games, and any other from arrays or a file."""

import dataclasses
import functools
from collections.abc import Callable
from typing import Any

from solvedgym.core.errors import InvalidModel
from solvedgym.core.families import family_of
from solvedgym.envs.posg import descriptions
from solvedgym.models.posg import instances
from solvedgym.models.posg.box_pushing import box_pushing as _boxes
from solvedgym.models.posg.mars_rovers import mars_rovers as _rovers
from solvedgym.models.posg.model import ZeroSumPOSG


def _builder(description: str, game: Callable[[], dict[str, Any]]) -> Callable[..., ZeroSumPOSG]:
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

    build.__doc__ = description
    return build


adversarial_tiger = _builder(descriptions.ADVERSARIAL_TIGER, instances.adversarial_tiger)
competitive_tiger = _builder(descriptions.COMPETITIVE_TIGER, instances.competitive_tiger)
recycling = _builder(descriptions.RECYCLING, instances.recycling)
mabc = _builder(descriptions.MABC, instances.mabc)
matching_pennies = _builder(descriptions.MATCHING_PENNIES, instances.matching_pennies)
box_pushing = _builder(descriptions.BOX_PUSHING, functools.cache(_boxes))
mars_rovers = _builder(descriptions.MARS_ROVERS, functools.cache(_rovers))
zero_sum_posg = _builder(descriptions.ANY_GAME, instances.random_game)
