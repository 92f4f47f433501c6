"""An episode of any process: its latest steps, and its return so far."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from solvedgym.core.errors import shown
from solvedgym.core.process import Process
from solvedgym.envs.rendering import Step
from solvedgym.models.process.tabular import TabularRules
from solvedgym.models.process.words import situation

_LINES = 10
_PARTS = 8  # of a state, in a picture


def text(rules: Process, trail: Sequence[Step]) -> str:
    lines = [
        ("" if action is None else f"action {action}, reward {reward:.6g}, ") + f"state {shown(list(state))}"
        for state, action, reward in trail[-_LINES:]
    ]
    return "\n".join([*lines, f"return {sum(step.reward for step in trail):.6g}"])


def draw(figure: Any, rules: Process, trail: Sequence[Step]) -> None:
    states, actions, returns = figure.subplots(3, sharex=True, height_ratios=(3, 2, 3))
    parts = 1 if isinstance(rules, TabularRules) else _PARTS  # a table's second part only counts the steps
    lines = states.plot(np.array([step.state[:parts] for step in trail], np.float64), marker=".")
    if len(lines) > 1:
        figure.legend(lines, [f"state[{at}]" for at in range(len(lines))], loc="outside right", frameon=False)
    states.set(ylabel="state", title=situation(rules, trail[-1].state)[:80].capitalize())
    actions.plot([step.action for step in trail[1:]], "s", color="0.3", markersize=4)
    actions.set(ylabel="action", ylim=(-0.5, rules.actions - 0.5))
    returns.plot(np.cumsum([step.reward for step in trail]), marker=".", color="0.3")
    returns.set(xlabel="step", ylabel="return so far", xlim=(-0.5, max(len(trail), 11) - 0.5))
    for axis in (states.yaxis, actions.yaxis, returns.xaxis):
        axis.get_major_locator().set_params(integer=True)
    for axes in figure.axes:
        axes.spines[["top", "right"]].set_visible(False)
