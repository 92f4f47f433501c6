"""TorchRL's actors, as they act in `env.rollout`."""

from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np
import torch
from tensordict import TensorDict
from tensordict.nn import ProbabilisticTensorDictModule, TensorDictModuleBase, TensorDictSequential
from torchrl.envs.utils import ExplorationType, exploration_type, set_exploration_type
from torchrl.modules import EGreedyModule, GRUModule, LSTMModule

from solvedgym.core.errors import InvalidModel
from solvedgym.core.outputs import evaluating
from solvedgym.core.policy import Policy, one_hot


class Slot(NamedTuple):
    """Where an agent's entries lie in a game's tensordict."""

    group: str
    place: int
    size: int


def adapt(player: Any, actions: int, deterministic: bool, agent: str | None) -> Policy | None:
    return (
        Actor(player, actions, deterministic).policy() if isinstance(player, TensorDictModuleBase) else None
    )


class Actor:
    """Runs an actor's modules in order, and keeps the distribution where one of them would draw."""

    def __init__(
        self,
        actor: Any,
        actions: int,
        deterministic: bool,
        action_key: Any = "action",
        slot: Slot | None = None,
    ) -> None:
        self.actor, self.actions, self.deterministic, self.slot = actor, actions, deterministic, slot
        self.action_key = action_key
        self.parts = list(_parts(actor))
        if not any(self.action_key in part.out_keys for part in self.parts):
            raise InvalidModel(
                f"This TorchRL actor writes {actor.out_keys}, and not {self.action_key!r}. "
                "Score it with the TorchRL environment that it acts in."
            )
        self.state_shapes = {
            key: (cell.num_layers, cell.hidden_size)
            for part in self.parts
            if isinstance(part, LSTMModule | GRUModule)
            for cell in [part.lstm if isinstance(part, LSTMModule) else part.gru]
            for key in part.in_keys[1:]
            if key != "is_init"
        }

    def policy(self) -> Policy:
        if not self.state_shapes:
            return Policy.from_probabilities(lambda observations: self(observations, ())[0])
        first = tuple(np.zeros(shape, np.float32) for shape in self.state_shapes.values())
        return Policy.from_probabilities(self, memory=first)

    def __call__(self, observations: Any, memory: tuple[Any, ...]) -> tuple[Any, tuple[Any, ...]]:
        entries = dict(observations) if isinstance(observations, Mapping) else {"observation": observations}
        data = TensorDict({key: torch.as_tensor(each) for key, each in entries.items()}).auto_batch_size_(1)
        if self.slot:
            return self._in_group(data, self.slot), ()
        for key, state in zip(self.state_shapes, memory, strict=True):
            data[key] = torch.as_tensor(state)
            data["is_init"] = torch.zeros(len(data), 1, dtype=torch.bool)  # the first state is zero already
        chances, data = self._run(data)
        return chances.numpy(), tuple(data["next", key].cpu().numpy() for key in self.state_shapes)

    def _in_group(self, data: Any, slot: Slot) -> Any:
        """The agent's distribution, which must not change with what the others in its group see."""
        answers = []
        changed = data.apply(lambda each: (each == 0).to(each.dtype))
        for others in (data, changed.update(data.select("action_mask", strict=False))):
            group = torch.stack(
                [data if place == slot.place else others for place in range(slot.size)], dim=1
            )
            chances, _ = self._run(data.select("step_count", "is_init", strict=False).set(slot.group, group))
            answers.append(chances[:, slot.place].numpy())
        if not np.allclose(answers[0], answers[1], rtol=0, atol=1e-6):
            raise InvalidModel(
                "This TorchRL actor reads other agents' observations, which the game hides, or draws at "
                "random outside its distribution. Use a network with centralized=False."
            )
        return answers[0]

    def _run(self, data: Any) -> tuple[Any, Any]:
        data, chances = data.to(next(self.actor.parameters(), torch.empty(0)).device), None
        kind = ExplorationType.DETERMINISTIC if self.deterministic else exploration_type()
        with evaluating(self.actor), set_exploration_type(kind):
            for part in self.parts:
                if self.slot and not _concerns(part, self.slot.group):
                    continue
                if missing := [key for key in part.in_keys if key not in data.keys(True) and key != "_"]:
                    if chances is not None and self.action_key not in part.out_keys:
                        continue  # a critic, say
                    raise InvalidModel(
                        f"This TorchRL actor reads {missing[0]!r}, which is not among what the agent "
                        f"observes: {list(data.keys(True, True))}."
                    )
                if self.action_key not in part.out_keys:
                    data = part(data)
                elif type(part) is EGreedyModule:
                    chances = (
                        chances if kind not in (ExplorationType.RANDOM, None) else _mixed(part, chances, data)
                    )
                else:
                    data, chances = self._choose(part, data, chances)
        assert chances is not None
        return chances.cpu(), data

    def _choose(self, part: Any, data: Any, before: Any) -> tuple[Any, Any]:
        if before is not None and before.max(dim=-1).values.min() < 1:
            raise InvalidModel(
                f"{type(part).__name__} changes an action that was drawn, so it cannot be scored."
            )
        if getattr(part, "safe", False) and _has_mask(part.spec, self.action_key):
            raise InvalidModel(
                f"{type(part).__name__} is safe=True, by a mask that it does not read. Make it read it."
            )
        is_draw = isinstance(part, ProbabilisticTensorDictModule)
        if is_draw and (exploration_type() or part.default_interaction_type) == ExplorationType.RANDOM:
            chances = _probabilities(part.get_dist(data), self.actions)
            return data.set(self.action_key, chances.argmax(dim=-1)), chances
        data = part(data)
        shape = (len(data), self.slot.size) if self.slot else (len(data),)
        action = data[self.action_key].reshape(*shape, -1)
        chosen = action[..., 0] if action.shape[-1] == 1 < self.actions else action.int().argmax(dim=-1)
        chances = one_hot(chosen.reshape(-1).long().cpu().numpy(), self.actions)
        return data, torch.as_tensor(chances).reshape(*shape, -1).to(action.device)


def _parts(module: Any) -> Iterator[Any]:
    if isinstance(module, TensorDictSequential) and type(module).forward.__module__.startswith("tensordict"):
        inside = module.module
        for part in inside.values() if isinstance(inside, torch.nn.ModuleDict) else inside:
            yield from _parts(part)
    else:
        yield module


def _concerns(part: Any, group: str) -> bool:
    """Whether a module is for this group, as against another's in a joint actor."""
    return any(isinstance(key, str) or key[0] == group for key in part.out_keys)


def _probabilities(distribution: Any, actions: int) -> Any:
    chances = getattr(distribution, "probs", None)
    if chances is None or chances.shape[-1] != actions or getattr(distribution, "_sparse_mask", False):
        raise InvalidModel(
            f"The actor's {type(distribution).__name__} is not categorical over {actions} actions."
        )
    return chances.double() / chances.double().sum(dim=-1, keepdim=True)


def _has_mask(spec: Any, key: Any) -> bool:
    """An environment writes its present mask into its action spec, which a module may share."""
    return getattr(spec[key], "mask", None) is not None


def _mixed(module: Any, greedy: Any, data: Any) -> Any:
    legal = torch.ones_like(greedy)
    if module.action_mask_key is not None:
        legal = data[module.action_mask_key].to(greedy)
    elif _has_mask(module.spec, module.action_key):
        raise InvalidModel("EGreedyModule explores by a mask that it does not read. Give it action_mask_key.")
    epsilon = module.eps.item()
    return (1 - epsilon) * greedy + epsilon * legal / legal.sum(dim=-1, keepdim=True)
