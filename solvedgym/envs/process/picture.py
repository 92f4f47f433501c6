"""An episode of any process: its latest steps, and its return so far."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from solvedgym.core.errors import shown
from solvedgym.core.process import Process
from solvedgym.envs.rendering import Step

_LINES = 10


def text(rules: Process, trail: Sequence[Step]) -> str:
    lines = [
        ("" if action is None else f"action {action}, reward {reward:.6g}, ") + f"state {shown(list(state))}"
        for state, action, reward in trail[-_LINES:]
    ]
    return "\n".join([*lines, f"return {sum(step.reward for step in trail):.6g}"])


def draw(figure: Any, rules: Process, trail: Sequence[Step]) -> None:
    above, below = figure.subplots(2, sharex=True)
    above.plot(np.array([step.state[:8] for step in trail], np.float64), marker=".")
    above.set(ylabel="parts of the state", title=f"state {shown(list(trail[-1].state))}")
    below.plot(np.cumsum([step.reward for step in trail]), marker=".")
    below.set(xlabel="step", ylabel="return so far")
