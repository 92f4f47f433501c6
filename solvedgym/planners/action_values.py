"""A model's action values: its family's own, or else by listing its states. They are found once."""

from solvedgym.core.action_values import ActionValues
from solvedgym.core.errors import TooLarge
from solvedgym.core.families import family_of
from solvedgym.core.limits import limits
from solvedgym.core.model import Model
from solvedgym.core.policy import Policy
from solvedgym.planners import cache
from solvedgym.planners.listed_values import ListedValues

SECONDS, QUICK_SECONDS = 40.0, 0.5  # of work, when they are asked for and when they would only be of help


def values_of(model: Model, seconds: float = SECONDS) -> ActionValues:
    """Raises TooLarge past that much work, even if they are known: a seeded score must not depend on that."""
    kept = {} if may_change(model) else cache.tables_of(model)
    if isinstance(quick := kept.get((QUICK_SECONDS, limits.memory, limits.states)), ActionValues):
        return quick
    if (key := (seconds, limits.memory, limits.states)) not in kept:
        own = family_of(model).action_values
        try:
            kept[key] = (own and own(model, seconds)) or ListedValues(model.process(), seconds)
        except TooLarge as error:
            kept[key] = str(error)
    if not isinstance(found := kept[key], ActionValues):
        raise TooLarge(found)
    return found


def may_change(model: Model) -> bool:
    """Whether it holds a user's opponent, which may be learning."""
    opponent = getattr(model, "opponent", None)
    return isinstance(opponent, Policy) and opponent.tag is None
