"""RLlib's algorithms and modules, through `forward_inference`."""

from typing import Any

import numpy as np
import torch
import tree
from ray.rllib.algorithms.algorithm import Algorithm
from ray.rllib.core.columns import Columns
from ray.rllib.core.rl_module.multi_rl_module import MultiRLModule
from ray.rllib.core.rl_module.rl_module import RLModule

from solvedgym.core.errors import InvalidModel, unknown
from solvedgym.core.outputs import evaluating
from solvedgym.core.policy import Policy, one_hot
from solvedgym.core.types import Floats


def adapt(player: Any, actions: int, deterministic: bool, agent: str | None) -> Policy | None:
    module = _module_of(player, agent) if isinstance(player, Algorithm) else player
    if isinstance(module, MultiRLModule):
        module = _named(module, agent)
    if not isinstance(module, RLModule):
        return None

    def infer(batch: dict[str, Any]) -> Any:
        device = next(module.parameters(), torch.empty(0)).device
        with evaluating(module):
            return module.forward_inference(
                tree.map_structure(lambda x: torch.as_tensor(x).to(device), batch)
            )

    def chances(output: dict[str, Any]) -> Floats:
        if Columns.ACTIONS in output:  # as from DQN
            return one_hot(output[Columns.ACTIONS].reshape(-1).cpu().numpy(), actions)
        logits = output[Columns.ACTION_DIST_INPUTS].reshape(-1, actions).double().cpu()
        return one_hot(logits.argmax(dim=1).numpy(), actions) if deterministic else logits.softmax(1).numpy()

    if not module.is_stateful():
        return Policy.from_probabilities(lambda seen: chances(infer({Columns.OBS: seen})))
    first = module.get_initial_state()

    def recurrent(observations: Any, memory: Any) -> Any:
        in_time = tree.map_structure(lambda each: each[:, None], observations)
        output = infer({Columns.OBS: in_time, Columns.STATE_IN: tree.unflatten_as(first, list(memory))})
        return chances(output), tuple(each.cpu().numpy() for each in tree.flatten(output[Columns.STATE_OUT]))

    return Policy.from_probabilities(recurrent, memory=tuple(map(np.asarray, tree.flatten(first))))


def _module_of(algorithm: Any, agent: str | None) -> Any:
    config = algorithm.config
    if config._env_to_module_connector or config._module_to_env_connector:
        raise InvalidModel(
            "This RLlib algorithm has connectors of its own, which change what its module sees or does. "
            "Give sg.Policy.from_logits a function that does their work and calls the module."
        )
    if not config.is_multi_agent:
        return algorithm.get_module()
    try:
        names = {config.policy_mapping_fn(agent, None) for _ in range(64)}
    except (AttributeError, TypeError):  # it reads the episode
        names = set()
    if len(names) != 1:
        raise InvalidModel(
            f"policy_mapping_fn gives {agent} no fixed module. Give a dict of modules by agent."
        )
    return algorithm.get_module(names.pop())


def _named(modules: Any, agent: str | None) -> Any:
    names = list(modules.keys())
    if len(names) > 1 and agent not in names:
        raise unknown("module", agent, names)
    return modules[agent if agent in names else names[0]]
