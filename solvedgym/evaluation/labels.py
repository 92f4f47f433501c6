"""`sg.action_values`: optimal labels for where an environment stands."""

from numbers import Integral
from typing import Any

import gymnasium as gym
import numpy as np

from solvedgym.core.action_values import ActionValues
from solvedgym.core.errors import InvalidModel, TooLarge
from solvedgym.core.model import Model
from solvedgym.core.policy import NetworkPolicy
from solvedgym.core.types import Floats
from solvedgym.envs.scalar import SolvedEnv
from solvedgym.envs.vector import SolvedVectorEnv
from solvedgym.evaluation.checking.examination import concluded
from solvedgym.evaluation.opponents import opponent_of
from solvedgym.evaluation.optimum import best_return
from solvedgym.evaluation.play import wrappers
from solvedgym.evaluation.play.stack import opened
from solvedgym.models.process.model import Registered
from solvedgym.planners import cache
from solvedgym.planners.action_values import may_change, values_of


def action_values(env: Any) -> Floats:
    """For each action, the best expected return from where the environment stands, given what is known.

    It counts the problem's own rewards from this step on, for the problem's own actions, under any wrappers.
    Once an episode has ended, all are 0. The first call solves the problem, and later ones look values up.

    Args:
        env: An environment of this library that has been reset. A vector one gives a row for each member.

    Returns:
        An array with a value for each action.

    Raises:
        TooLarge: Where the exact optimum is out of reach.
    """
    base = getattr(env, "unwrapped", None)
    if isinstance(base, SolvedEnv | SolvedVectorEnv):
        return _of_shell(base, base.model)
    return _of_table(env) if wrappers.has_table(base) else _of_members(env)


def _of_shell(base: SolvedEnv | SolvedVectorEnv, model: Model) -> Floats:
    if isinstance(base, SolvedEnv):
        state, ended = base.get_state()
        return np.zeros(base.process.actions) if ended else _values(model).of_one(state).copy()
    states, going = base._started(), ~base._waiting
    if going.all():
        return _values(model).of(states)
    values = np.zeros((base.num_envs, base.process.actions))
    if going.any():
        values[going] = _values(model).of(states[going])
    return values


def _of_table(env: Any) -> Floats:
    """A toy-text environment. Its table is read at the first call, since that is slow."""
    base, kept = env.unwrapped, cache.tables_of(env)
    if kept.get("table") is not base.P:
        with opened(env) as stack:
            limits = [layer for layer, role in stack.wrappers if role is wrappers.Role.TIME_LIMIT]
            steps = stack.model.process().most_steps
            limit = next((layer for layer in limits if layer._max_episode_steps == steps), None)
            kept.update(labels=(values_of(stack.model), limit), table=base.P)
    values, limit = kept["labels"]
    if not isinstance(state := getattr(base, "s", None), Integral):
        raise gym.error.ResetNeeded("Call reset() first. A toy-text environment must keep its state in `s`.")
    steps = 0 if limit is None else limit._elapsed_steps or 0
    if steps >= values.process.most_steps:
        return np.zeros(values.process.actions)
    return np.array(values.of_one((int(state), steps)))


def _of_members(env: Any) -> Floats:
    if isinstance(env, Model):
        raise InvalidModel("Action values are for where an environment stands. Give one that has been reset.")
    members = getattr(getattr(env, "unwrapped", None), "envs", None)
    if isinstance(members, list):  # the usual batches, whose members may be different problems
        return np.array([action_values(member) for member in members])
    kept = cache.tables_of(env) if hasattr(env, "num_envs") else {}
    with opened(env) as stack:
        if stack.is_game:
            raise InvalidModel(
                "Action values are for one seat against an opponent. Use gym.make, with player= and "
                "opponent= where the id has them."
            )
        # Copies from other processes are new at each call, so the first one's values are kept.
        model = kept.setdefault("model", stack.model)
        bases: list[Any] = stack.bases
        rows = [_of_shell(base, model) for base in bases]
    return rows[0] if len(rows) == 1 and not hasattr(env, "num_envs") else np.vstack(rows)


def _values(model: Model) -> ActionValues:
    kept = cache.tables_of(model)
    known: tuple[ActionValues, bytes | None] | None = kept.get("labels")
    if known is None or (known[1] is not None and known[1] != _first_answer(model)):
        known = kept["labels"] = examined_values(model), _first_answer(model)
    return known[0]


def _first_answer(model: Any) -> bytes | None:
    """It shows that a network in the other seat has learned. Other opponents may not be asked unseen."""
    if not may_change(model) or not (model.opponent._trusted or isinstance(model.opponent, NetworkPolicy)):
        return None
    process = model.process()
    answer: bytes = process.chances(process.starts()[0][:1], np.zeros(1, dtype=np.int64)).tobytes()
    return answer


def examined_values(env: Any) -> ActionValues:
    """A user's opponent is examined first, as it is before a score."""
    with opened(env) as stack, opponent_of(stack) as opponent:
        if opponent is None:
            values = values_of(stack.model)
            _require_seen(stack.model)
            return values
        return concluded([opponent], lambda: values_of(opponent.model()))


def _require_seen(model: Model) -> None:
    """A user's process has values by state, which would give away what its observations hide."""
    if isinstance(model, Registered) and len(set(bounds := best_return(model))) > 1:
        raise TooLarge(
            f"Action values need the exact optimum, and it is only known to lie from {bounds[0]:.6g} to "
            f"{bounds[1]:.6g}. Do states that need different actions look alike? Then let observe show more."
        )
