"""`sg.evaluate`: any policy on any environment.

A family may have a module in this package. Its `score(model, policy, episodes, rng)` replaces the
general one, and its `score_game(env, model, policies, episodes, rng)` scores PettingZoo play.
"""

import importlib
import importlib.util
from collections.abc import Mapping
from typing import Any

import numpy as np
from pettingzoo import AECEnv, ParallelEnv

from solvedgym.agents.adapters import Transformed, as_policy
from solvedgym.evaluation import scoring
from solvedgym.evaluation.optimum import model_of
from solvedgym.evaluation.wrappers import Transform, observation_transform
from solvedgym.models import checks
from solvedgym.models.errors import InvalidModel, unknown
from solvedgym.models.function_policy import FunctionPolicy
from solvedgym.models.limits import limits
from solvedgym.models.model import Model
from solvedgym.models.policy import Policy, UniformPolicy
from solvedgym.models.solution import Score, Solution


def evaluate(
    env: Any,
    policy: Any,
    *,
    deterministic: bool = False,
    episodes: int | None = None,
    seed: int | None = None,
) -> Score:
    """Score a policy against the planner's bounds. The environment is left as it was.

    The score is exact where the states that the policy reaches can be listed, and otherwise sampled.

    Args:
        env: An environment of this library, wrapped or not, or a model.
        policy: A Solution, a Policy, a Stable-Baselines3 or sb3-contrib model, a function from an
            observation to an action, "random", or for a PettingZoo game a dict of these by agent.
        deterministic: Score a network's most likely action, not its distribution.
        episodes: Sample this many episodes, even where the exact value is within reach.
        seed: For sampling.
    """
    model = model_of(env)
    transform = observation_transform(env)
    deterministic = checks.flag(deterministic, "deterministic")
    if episodes is not None:
        episodes = checks.whole(episodes, "episodes", 1)
        limits.require("memory", 24 * episodes, "Sampling that many episodes")
    rng = np.random.default_rng(None if seed is None else checks.whole(seed, "seed"))
    family = _family(model)
    score: Score
    if isinstance(env, AECEnv | ParallelEnv):
        if transform is not None:
            raise InvalidModel("Score a PettingZoo game without wrappers that change it.")
        score = family.score_game(env, model, _by_agent(env, policy, deterministic), episodes, rng)
    elif isinstance(policy, Mapping):
        raise InvalidModel("A dict of policies needs the game from pettingzoo.make; this has one agent.")
    else:
        player = as_policy(policy, model.process().actions, deterministic, model.agent)
        if transform is not None:
            player = _behind(transform, player)
        score = getattr(family, "score", scoring.score)(model, player, episodes, rng)
    return score


def _family(model: Model) -> Any:
    name = f"{__package__}.{model.family}"
    return importlib.import_module(name) if importlib.util.find_spec(name) else None


def _behind(transform: Transform, policy: Policy) -> Policy:
    if isinstance(policy, UniformPolicy):
        return policy
    if policy.tag is not None:
        raise InvalidModel("A planner's policy reads the plain observation. Score it on env.unwrapped.")
    if isinstance(policy, FunctionPolicy):
        return FunctionPolicy(lambda observation: policy.function(transform(observation)), policy.actions)
    return Transformed(policy, transform)


def _by_agent(env: Any, players: Any, deterministic: bool) -> dict[str, Policy]:
    """One policy for each agent that is given one. A single policy is shared by all."""
    agents = env.possible_agents
    if isinstance(players, Solution) and players.policies:
        players = players.policies
    elif not isinstance(players, Mapping):
        players = dict.fromkeys(agents, players)
    if not players:
        raise InvalidModel("The dict of policies is empty. Give a policy for at least one agent.")
    policies = {}
    for agent, player in players.items():
        if agent not in agents:
            raise unknown("agent", agent, agents)
        policies[agent] = as_policy(player, int(env.action_space(agent).n), deterministic, agent)
    return policies
