"""A user's agent in its seat."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from solvedgym.agents import named
from solvedgym.agents.adapters import as_policy
from solvedgym.agents.libraries import choice
from solvedgym.agents.training import is_baseline
from solvedgym.core.errors import InvalidModel, unknown
from solvedgym.core.function_policy import ActionPolicy, FunctionPolicy
from solvedgym.core.policy import Policy, UniformPolicy
from solvedgym.core.solution import Solution
from solvedgym.core.types import Array
from solvedgym.evaluation.play import wrappers
from solvedgym.evaluation.play.loops import Agent, Loop
from solvedgym.evaluation.play.stack import Stack
from solvedgym.evaluation.play.stand_ins.base import StandIn
from solvedgym.evaluation.play.wrappers import Role

PLAIN_ONLY = "A planner's policy reads the plain observation. Score it on env.unwrapped."


@dataclass(frozen=True, eq=False)
class Player:
    policy: Policy
    actions: int  # outside the wrappers; 0 if they are not numbered
    normaliser: Any = None  # a model's own VecNormalize, where the environment has none
    masks_from_info: bool = True  # sb3-contrib calls `action_masks()` instead
    at_base: bool = False  # the wrappers make no difference to it

    @property
    def is_planners(self) -> bool:
        return self.policy.tag is not None and not isinstance(self.policy, UniformPolicy)

    @property
    def reads_masks(self) -> bool:
        return getattr(self.policy, "reads_masks", not isinstance(self.policy, FunctionPolicy))

    def fitted(self, masks: Array) -> Array:
        """Masks of another length than the actions say nothing about them."""
        if masks.shape[-1] == self.actions or not self.actions:
            return masks
        return np.ones((*masks.shape[:-1], self.actions), dtype=np.int8)


def players_of(stack: Stack, loop: Loop, given: Any, deterministic: bool) -> dict[Agent, Player]:
    """A Player for each agent that is given a policy. In a game, a single policy is shared by all."""
    if not stack.is_game:
        if isinstance(given, Mapping):
            raise InvalidModel("A dict of policies needs the game from pettingzoo.make; this has one agent.")
        return {None: _player(stack, loop, None, _seated(stack, None, given, deterministic), deterministic)}
    if not isinstance(given, Mapping):
        given = (
            given.policies
            if isinstance(given, Solution) and given.policies
            else dict.fromkeys(loop.agents, given)
        )
    if not given:
        raise InvalidModel("The dict of policies is empty. Give a policy for at least one agent.")
    players: dict[Agent, Player] = {}
    shared: dict[tuple[int, int], Player] = {}
    for agent, each in given.items():
        if agent not in loop.agents:
            raise unknown("agent", agent, map(str, loop.agents))
        each = _seated(stack, agent, each, deterministic)
        key = id(each), loop.actions(agent)
        if key not in shared or isinstance(each, Solution | str) or choice.library_of(each):
            shared[key] = _player(stack, loop, agent, each, deterministic)
        players[agent] = shared[key]
    return players


def _seated(stack: Stack, agent: Agent, given: Any, deterministic: bool) -> Any:
    stand_in = next((layer for layer, _ in stack.wrappers if isinstance(layer, StandIn)), None)
    return given if stand_in is None else stand_in.seat(agent, given, deterministic)


def _player(stack: Stack, loop: Loop, agent: Agent, given: Any, deterministic: bool) -> Player:
    actions = loop.actions(agent)
    if isinstance(given, str) and given in named.FOR_BANDITS:
        given = named.bandit_policy(given, stack.model)
    policy = stack.model.playable(as_policy(given, actions, deterministic, agent or stack.model.agent))
    if not actions and not isinstance(policy, ActionPolicy):
        raise InvalidModel(
            f"A Policy chooses among numbered actions, but this environment's are {loop.action_space(agent)}."
        )
    if policy.tag is None:
        return Player(policy, actions, _normaliser(stack, given), masks_from_info=not is_baseline(given))
    roles = {role for layer, role in stack.changing if not wrappers.is_layout(layer)}
    if roles & {Role.OBSERVATION, Role.FRAME_STACK} and not isinstance(policy, UniformPolicy):
        raise InvalidModel(PLAIN_ONLY)
    at_base = stack.masker is None and not roles & {Role.ACTION, Role.UNKNOWN}
    if at_base and isinstance(given, str) and agent is not None:
        policy = UniformPolicy(int(stack.base.action_space(agent).n))
    return Player(policy, actions, at_base=at_base)


def _normaliser(stack: Stack, model: Any) -> Any:
    own = model.get_vec_normalize_env() if is_baseline(model) else None
    if own is None or not own.norm_obs:
        return None
    if any(wrappers.is_normaliser(layer) and layer.norm_obs for layer, _ in stack.wrappers):
        return None
    layer = model.get_env()
    while layer is not None and layer is not own:
        if wrappers.role_of(layer) not in (Role.RECORDER, Role.TRANSPARENT):
            raise InvalidModel(
                f"The model was trained behind VecNormalize and then {type(layer).__name__}, and this "
                "environment has no VecNormalize. Score it on model.get_env()."
            )
        layer = layer.venv
    return own
