"""Whatever a user gives as `opponent`, as a Policy for the other seat."""

from typing import Any

from solvedgym.agents.adapters import as_opponent
from solvedgym.core.errors import InvalidModel
from solvedgym.core.policy import Policy
from solvedgym.formats.instances import warn_if_for_another
from solvedgym.models.posg.game import AGENTS
from solvedgym.models.posg.model import ZeroSumPOSG


def given_opponent(model: ZeroSumPOSG, opponent: Any) -> Policy:
    other = 1 - model.player
    warn_if_for_another(model, opponent)
    try:
        return as_opponent(opponent, model.actions[other], AGENTS[other])
    except InvalidModel as error:
        raise InvalidModel(f"opponent: {error}") from None
