"""The ids of general processes."""

import inspect
from collections.abc import Callable
from typing import Any

from solvedgym.core.errors import InvalidModel, shown
from solvedgym.core.process import Process
from solvedgym.models.process.model import Registered, model_class
from solvedgym.models.process.tabular import TabularMDP

# Wait, or cut the trees: they grow older unless a fire takes them, and old ones pay most.
_FOREST = (
    [[[0.1, 0.9, 0], [1, 0, 0]], [[0.1, 0, 0.9], [1, 0, 0]], [[0.1, 0, 0.9], [1, 0, 0]]],
    [[0, 0], [0, 1], [4, 2]],
)


def tabular_mdp(
    transitions: Any = None, rewards: Any = None, start: Any = None, horizon: int = 10, discount: float = 1.0
) -> TabularMDP:
    """Any finite Markov decision process, from dense or sparse tables.

    By default it is the forest of MDPtoolbox, whose trees have one of three ages. Action 0 waits: the trees
    grow older unless a fire takes them, and the oldest pay 4. Action 1 cuts them, for 0, 1 or 2 by age.

    Actions:
        The columns of `rewards`. All are legal.

    Observation:
        The state, one-hot, or in binary digits (the lowest first) if there are over 1,024. Then the steps
        left, as a fraction of the horizon.

    Reward:
        `rewards[state][action] * discount ** t` at step t, from 0, so the return is the discounted sum.

    Episode end:
        After `horizon` steps.

    Keywords:
        transitions=None: Chances as `[state][action][next state]`; or a sparse matrix with a row for each
            state and action in turn; or a list of sparse matrices. By default, the forest's.
        rewards=None: As `[state][action]`. Give it with `transitions`.
        start=None: The first state, or a chance for each. By default all are equally likely.
        horizon=10: The number of steps.
        discount=1.0: Each step's reward is multiplied by this once more than the one before.
        file=None: These keywords as JSON or as an `.npz` from `numpy.savez`, or a model from `sg.save`.
    """
    if transitions is None and rewards is None:
        transitions, rewards = _FOREST
    if transitions is None or rewards is None:
        raise InvalidModel("Give both transitions and rewards.")
    return TabularMDP(transitions, rewards, start, horizon, discount)


def from_rules(name: str, build: Callable[..., Process]) -> Callable[..., Registered]:
    """A function from keywords to a model, with the keywords and the description of `build`."""
    if isinstance(build, Process) or not callable(build):
        raise InvalidModel(
            f"build must be a Process class, or a function that returns a Process, not {shown(build)}."
        )
    if inspect.isabstract(build):
        missing = ", ".join(sorted(vars(build)["__abstractmethods__"]))
        raise InvalidModel(f"{build.__name__} must define {missing}.")
    kind = model_class(name, build)

    def model(**keywords: Any) -> Registered:
        return kind(**keywords)

    vars(model)["__signature__"], model.__doc__ = inspect.signature(build), build.__doc__
    return model
