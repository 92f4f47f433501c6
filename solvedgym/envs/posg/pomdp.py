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
    """Any partially observable Markov decision process, from arrays or a .pomdp file.

    The agent never sees the state, only an observation that depends on it. By default a tiger is behind one
    of two doors. Listening costs 1, and names the right side with chance 0.85. Opening the tiger's door
    costs 100 and the other pays 10; then the tiger is placed anew.

    Actions:
        The POMDP's actions, all always legal. By default 0 listens, 1 opens the left door and 2 the right.

    Observation:
        The share of the horizon that is left, then each past step's action and observation, one-hot.

    Reward:
        The discounted reward of the hidden state and the action.

    Episode end:
        After `horizon` steps.

    Keywords:
        transitions=None: Probabilities, as `[state][action][next state]`. By default, the tiger's.
        observations=None: Probabilities, as `[action][next state][observation]`.
        rewards=None: As `[state][action]`. Give all three arrays, or none.
        start=None: A state, or a distribution over them. By default, uniform.
        horizon=5: The number of steps.
        discount=1.0: Step t's reward is multiplied by `discount ** t`. A file brings its own.
        state_names=None: A name for each state, for pictures and explanations.
        action_names=None: A name for each action.
        observation_names=None: A name for each observation.
        file=None: A `.pomdp` file, a JSON object of these keywords, or a model from `sg.save`.
    """
    arrays = {"transitions": transitions, "observations": observations, "rewards": rewards}
    names = {"state_names": state_names, "action_names": action_names, "observation_names": observation_names}
    given = {key: value for key, value in (arrays | names).items() if value is not None}
    missing = [key for key in arrays if key not in given]
    if 0 < len(missing) < len(arrays):
        raise InvalidModel(f"A POMDP needs all of {', '.join(arrays)}. Give {' and '.join(missing)} too.")
    settings = {"start": start, "horizon": horizon, "discount": discount}
    return POMDP.from_data((tiger() if missing else {}) | given | settings)
