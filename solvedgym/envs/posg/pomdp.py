"""The id of a POMDP."""

from typing import Any

from solvedgym.core.errors import InvalidModel
from solvedgym.models.posg.pomdp import POMDP, tiger


def pomdp(
    transitions: Any = None,
    observations: Any = None,
    rewards: Any = None,
    start: Any = None,
    horizon: Any = 5,
    discount: Any = 1.0,
    state_names: Any = None,
    action_names: Any = None,
    observation_names: Any = None,
) -> POMDP:
    """Any POMDP, from arrays or a .pomdp file. By default, the tiger behind one of two doors.

    Args:
        transitions: Probabilities, as [state][action][next state].
        observations: Probabilities, as [action][next state][observation].
        rewards: As [state][action].
        start: A state, or a distribution over them. By default, uniform.
        horizon: The number of steps.
        discount: Step t's reward is multiplied by discount ** t. By default 1, or the file's.
        state_names, action_names, observation_names: For pictures and explanations.

    Observation:
        The share of the horizon that is left, then each past step's action and observation, one-hot.

    Actions:
        The POMDP's actions. All are always legal.

    Reward:
        The discounted reward of the hidden state and the action.
    """
    arrays = {"transitions": transitions, "observations": observations, "rewards": rewards}
    names = {"state_names": state_names, "action_names": action_names, "observation_names": observation_names}
    given = {key: value for key, value in (arrays | names).items() if value is not None}
    missing = [key for key in arrays if key not in given]
    if 0 < len(missing) < len(arrays):
        raise InvalidModel(f"A POMDP needs all of {', '.join(arrays)}. Give {' and '.join(missing)} too.")
    settings = {"start": start, "horizon": horizon, "discount": discount}
    return POMDP.from_data((tiger() if missing else {}) | given | settings)
