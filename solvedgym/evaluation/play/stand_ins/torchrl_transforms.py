"""TorchRL's usual transforms on a whole batch of listed states, which is far quicker than playing each."""

from collections.abc import Callable
from typing import Any

import numpy as np
import torch
from tensordict import TensorDict
from torchrl import envs

#: These leave the observation's entries as they are.
_IDLE = (
    *(
        envs.ActionMask,
        envs.BinarizeReward,
        envs.FiniteTensorDictCheck,
        envs.InitTracker,
        envs.RewardClipping,
    ),
    *(envs.RewardScaling, envs.RewardSum, envs.StepCounter, envs.TensorDictPrimer, envs.TrajCounter),
)
_STATELESS = (
    *(
        envs.CatTensors,
        envs.ClipTransform,
        envs.DoubleToFloat,
        envs.DTypeCastTransform,
        envs.FlattenObservation,
    ),
    *(envs.ObservationNorm, envs.SqueezeTransform, envs.UnsqueezeTransform, envs.VecNorm, envs.VecNormV2),
)


def keeps_observations(transform: Any) -> bool:
    return type(transform) in _IDLE and not getattr(transform, "max_steps", None)


class Batched:
    """Its memory is the step's number, if that matters, and each CatFrames' frames."""

    def __init__(self, transforms: list[Any], counts: bool, shown: Callable[[Any], Any]) -> None:
        self._transforms = [each for each in transforms if type(each) not in _IDLE]
        self._counts = counts or any("step_count" in each.in_keys for each in self._transforms)
        self._shown = shown

    @staticmethod
    def can_run(transforms: list[Any]) -> bool:
        return all(type(each) in (*_IDLE, *_STATELESS, envs.CatFrames) for each in transforms)

    def __call__(self, observations: Any, memory: Any) -> tuple[Any, Any]:
        """`memory` is None as episodes begin."""
        entries = observations if isinstance(observations, dict) else {"observation": observations}
        data = TensorDict({key: torch.tensor(each) for key, each in entries.items()}).auto_batch_size_(1)
        steps = np.zeros((len(data), 1), dtype=np.int64) if memory is None else memory[0]
        data.update({"step_count": torch.tensor(steps), "is_init": torch.tensor(steps == 0)})
        later = [steps + 1 if self._counts else np.ones_like(steps)]
        for transform in self._transforms:
            if type(transform) is not envs.CatFrames:
                data = transform._reset(data, data)  # as a step does, but passing over absent rewards
                continue
            for source, target in zip(transform.in_keys, transform.out_keys, strict=True):
                earlier = None if memory is None else torch.tensor(memory[len(later)])
                data[target], kept = _stacked(transform, data[source], earlier, data["is_init"])
                later.append(kept.numpy())
        return self._shown(data), tuple(later)


def _stacked(transform: Any, frame: Any, earlier: Any, is_first: Any) -> tuple[Any, Any]:
    """The stack that ends in `frame`, and the part of it that the next one keeps."""
    axis, width = transform.dim, frame.size(transform.dim)
    filler = frame if transform.padding == "same" else torch.full_like(frame, transform.padding_value)
    frames = torch.cat([*[filler] * (transform.N - 1), frame], dim=axis)
    if earlier is not None:
        is_first = is_first.reshape(-1, *[1] * (frame.ndim - 1))
        frames = torch.where(is_first, frames, torch.cat([earlier, frame], dim=axis))
    return frames, frames.narrow(axis, width, width * (transform.N - 1))
