"""TorchRL's environments. A copy of their transforms is played, around the user's own inner environment."""

import copy
from collections.abc import Callable
from typing import Any

import gymnasium as gym
import torch
from pettingzoo import AECEnv
from pettingzoo.utils.wrappers.base import BaseWrapper
from pettingzoo.utils.wrappers.base_parallel import BaseParallelWrapper
from tensordict import unravel_key
from tensordict.nn import TensorDictModuleBase
from torchrl import envs
from torchrl.data import Categorical, OneHot

from solvedgym.agents.libraries.torchrl import Actor, Slot
from solvedgym.core.errors import InvalidModel
from solvedgym.evaluation.play.stand_ins.base import Members, StandIn
from solvedgym.evaluation.play.stand_ins.torchrl_layers import Layers, members_of
from solvedgym.evaluation.play.stand_ins.torchrl_transforms import Batched, keeps_observations


def stand_in(env: Any) -> Any:
    members = members_of(env)
    if len({tuple(map(type, each.transforms)) for each in members}) > 1:
        raise InvalidModel("The environments of this batch have different transforms. Score one of them.")
    return Members(map(_stand_in, members))


def _stand_in(layers: Layers) -> Any:
    if isinstance(layers.base, envs.PettingZooWrapper):
        return (TorchRLTurns if isinstance(layers.inner, AECEnv) else TorchRLGame)(layers)
    # As a TimeLimit, a limit is refused only for an agent whose episodes it cuts.
    counters = [each for each in layers.transforms if type(each) is envs.StepCounter and each.max_steps]
    limit = min((each.max_steps for each in counters), default=None)
    for each in counters:
        each.max_steps = None
    env = TorchRLEnv(layers)
    return env if limit is None else gym.wrappers.TimeLimit(env, int(limit))


class _Played(StandIn):
    """An actor is shown the entries that it reads, and any other player the entry "observation"."""

    env: Any

    def __init__(self, layers: Layers) -> None:
        super().__init__(layers.inner)  # type: ignore[call-arg]
        self._layers, self._outer = layers, layers.assembled()
        self.is_layout = layers.is_plain and all(map(keeps_observations, layers.transforms))
        self._reads: dict[str | None, list[Any]] = {}
        self._data: Any = None

    def seat(self, agent: str | None, player: Any, deterministic: bool) -> Any:
        if not isinstance(player, TensorDictModuleBase):
            return player
        slot = self._slot(agent)
        primers = [each for each in self._layers.transforms if isinstance(each, envs.TensorDictPrimer)]
        carried = {key for each in primers for key in each.primers.keys(True, True)}  # the actor's own state
        self._reads[agent] = [key for key in player.in_keys if key not in carried]
        key = (slot.group, "action") if slot else self._outer.action_key
        space = self.action_space(agent) if slot else self.action_space  # type: ignore[attr-defined]
        return Actor(player, int(space.n), deterministic, key, slot).policy()

    def _slot(self, agent: str | None) -> Slot | None:
        groups = {} if agent is None else self._layers.base.group_map
        places = (Slot(name, each.index(agent), len(each)) for name, each in groups.items() if agent in each)
        return next(places, None)

    def _shown(self, agent: str | None, data: Any) -> Any:
        reads = self._reads.get(agent)
        if slot := self._slot(agent):
            # The root's other entries, such as the state, are hidden from the agents.
            data = data.select("step_count", "is_init", strict=False).update(data[slot.group][slot.place])
            reads = reads and [unravel_key(key[1:]) if key[:1] == (slot.group,) else key for key in reads]
        if reads is not None:
            entries = {key: data.get(key, None) for key in reads}
            shown = {key: _plain(each) for key, each in entries.items() if each is not None}
            return shown or {"observation": _plain(data["observation"])}  # the actor will name what it lacks
        if "observation" not in data:
            raise InvalidModel('This TorchRL environment has no entry "observation". Give a TorchRL actor.')
        if not slot and isinstance(space := self.env.observation_space, gym.spaces.Dict):
            return _plain(data.select(*space, strict=False))
        return _plain(data["observation"])

    def _begin(self) -> None:
        self._data = self._outer.reset()

    def _advance(self, actions: dict[Any, Any]) -> bool:
        """Whether the episode is over."""
        data = self._outer.step(self._data.update(actions))
        self._data = self._outer.step_mdp(data)
        return any(bool(data["next"][key].any()) for key in self._outer.done_keys)


def _plain(entry: Any) -> Any:
    if torch.is_tensor(entry):
        return entry.detach().cpu().numpy().copy()
    return {key: _plain(each) for key, each in entry.items()}


class TorchRLEnv(_Played, gym.Wrapper[Any, Any, Any, Any]):
    def __init__(self, layers: Layers) -> None:
        super().__init__(layers)
        self._action_spec = copy.deepcopy(self._outer.action_spec)
        if not isinstance(self._action_spec, Categorical | OneHot):
            raise InvalidModel(
                f"The actions of this TorchRL environment are not numbered: {self._action_spec}."
            )
        self._action_spec.mask = None
        self.action_space = gym.spaces.Discrete(int(self._action_spec.space.n))

    def reset(self, *, seed: int | None = None, options: dict[str, Any] | None = None) -> Any:
        self._begin()
        return self._shown(None, self._data), {}

    def step(self, action: Any) -> Any:
        ended = self._advance({self._outer.action_key: self._action_spec.encode(int(action))})
        return self._shown(None, self._data), 0.0, ended, False, {}

    def stage(self) -> Callable[[Any, Any], tuple[Any, Any]] | None:
        if not self._layers.is_plain or not Batched.can_run(self._layers.transforms):
            return None
        counts = "step_count" in self._reads.get(None, ())
        return Batched(self._layers.transforms, counts, lambda data: self._shown(None, data))


class _Game(_Played):
    def _actions(self, chosen: dict[str, Any]) -> dict[Any, Any]:
        entries = {}
        for group, agents in self._layers.base.group_map.items():
            spec = self._outer.full_action_spec[group, "action"]
            numbers = torch.tensor([int(chosen.get(agent, 0)) for agent in agents])
            one_hot = not self._layers.base.categorical_actions
            entries[group, "action"] = (
                torch.nn.functional.one_hot(numbers, spec.shape[-1]) if one_hot else numbers
            )
        return entries

    def _info(self, agent: str) -> dict[str, Any]:
        slot: Any = self._slot(agent)
        mask = self._data[slot.group][slot.place].get("action_mask", None)
        return {} if mask is None else {"action_mask": _plain(mask)}


class TorchRLGame(_Game, BaseParallelWrapper[str, Any, Any]):
    def reset(self, seed: int | None = None, options: dict[str, Any] | None = None) -> Any:
        self._begin()
        return self._seen()

    def step(self, actions: dict[str, Any]) -> Any:
        ended = self._advance(self._actions(actions))
        observations, infos = self._seen()
        return observations, *(dict.fromkeys(infos, each) for each in (0.0, ended, False)), infos

    def _seen(self) -> tuple[dict[str, Any], dict[str, Any]]:
        agents = self.possible_agents
        return {each: self._shown(each, self._data) for each in agents}, {
            each: self._info(each) for each in agents
        }


class TorchRLTurns(_Game, BaseWrapper[str, Any, Any]):
    _ended = False

    def reset(self, seed: int | None = None, options: dict[str, Any] | None = None) -> None:
        self._begin()
        self._ended = False

    def step(self, action: Any) -> None:
        self._ended = self._advance(self._actions({self.agent_selection: action}))

    def last(self, observe: bool = True) -> Any:
        agent = self.agent_selection
        return self._shown(agent, self._data), 0.0, self._ended, False, self._info(agent)
