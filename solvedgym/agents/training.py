"""Training a learner, whichever of four forms it has."""

import numbers
import sys
from collections.abc import Callable, Iterator, Sequence
from typing import Any

from solvedgym.core.errors import InvalidModel, shown
from solvedgym.core.policy import Policy


def is_baseline(learner: Any) -> bool:
    """Whether this is a Stable-Baselines3 or sb3-contrib model."""
    module = sys.modules.get("stable_baselines3.common.base_class")
    return module is not None and isinstance(learner, module.BaseAlgorithm)


def train(learner: Any, marks: Sequence[int], reached: Callable[[int, Any], None]) -> None:
    """Train up to the last of `marks`. `reached` hears of the steps so far, and of what plays by then."""
    if is_baseline(learner):
        from solvedgym.agents import baselines

        baselines.train(learner, marks[-1], reached)
    elif isinstance(learner, Iterator):
        for stage in learner:
            if not (isinstance(stage, tuple) and len(stage) == 2 and isinstance(stage[0], numbers.Integral)):
                raise InvalidModel(f"An agent must yield (steps so far, policy), not {shown(stage)}.")
            reached(int(stage[0]), stage[1])
            if int(stage[0]) >= marks[-1]:
                break
    elif hasattr(learner, "learn"):
        plays = isinstance(learner, Policy) or hasattr(learner, "predict")
        for before, mark in zip([0, *marks], marks, strict=False):
            if mark > before:
                learner.learn(mark - before)
            reached(mark, learner if plays else getattr(learner, "policy", learner))
    else:
        reached(0, learner)
