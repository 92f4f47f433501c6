"""Each beneficiary's risk over time, against the guarantee."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from solvedgym.core.printable import printable
from solvedgym.envs.rendering import Step
from solvedgym.models.fairness.rules import FairnessProcess

_MOST_NAMED = 10  # beneficiaries; the others are only counted, or drawn in grey
_STEPS_IN_TEXT = 40
_BARS = "▁▂▃▄▅▆▇█"


def text(process: FairnessProcess, trail: Sequence[Step]) -> str:
    model, last = process.model, trail[-1]
    played = "" if last.action is None else f", after action {_short(model.actions[last.action])}"
    lines = [_title(process, trail) + played]
    risks = np.array([step.state.risks for step in trail[-_STEPS_IN_TEXT:]])
    heights = np.clip((risks / process.unit + 1) * len(_BARS) / 2, 0, len(_BARS) - 1).astype(int)
    marks = np.where(risks < model.guarantee * (1 + 1e-9), "!", np.array(list(_BARS))[heights])
    named = _named(risks)
    names = [_short(model.beneficiaries[each]) for each in named]
    for each, name in zip(named, names, strict=True):
        lines.append(f"{name:<{max(map(len, names))}}  {''.join(marks[:, each])}  {risks[-1, each]:+.6g}")
    if others := len(model.beneficiaries) - len(named):
        lines.append(f"and {others:,} others")
    return "\n".join([*lines, f"The guarantee is {model.guarantee:.6g}; ! marks a risk below it."])


def draw(figure: Any, process: FairnessProcess, trail: Sequence[Step]) -> None:
    model, axes = process.model, figure.subplots()
    steps = [step.state.step for step in trail]
    risks = np.array([step.state.risks for step in trail])
    named = _named(risks)
    if len(named) < risks.shape[1]:
        axes.fill_between(steps, risks.min(axis=1), risks.max(axis=1), color="0.88")
    axes.axhline(0, color="0.6", linewidth=0.8)
    lines = axes.plot(steps, risks[:, named], marker="." if len(steps) <= 100 else "", linewidth=1.2)
    lines.append(axes.axhline(model.guarantee, color="black", linestyle="--", linewidth=1))
    labels = [*(_short(model.beneficiaries[each]) for each in named), f"guarantee {model.guarantee:.4g}"]
    figure.legend(lines, labels, loc="outside lower center", ncols=min(4, len(labels)), frameon=False)
    axes.set(
        title=_title(process, trail), xlabel="step", ylabel="relative risk" if model.relative else "risk"
    )
    axes.set_xlim(steps[0], max(steps[0] + 1, min(model.horizon, steps[-1] + 100)))
    axes.xaxis.get_major_locator().set_params(integer=True)
    axes.spines[["top", "right"]].set_visible(False)


def _title(process: FairnessProcess, trail: Sequence[Step]) -> str:
    state = trail[-1].state
    return f"Step {state.step:,} of {process.horizon:,}: worst risk {state.worst:.6g}"


def _named(risks: Any) -> list[int]:
    """The beneficiaries that have fallen furthest, in the table's order."""
    return sorted(np.argsort(risks.min(axis=0), kind="stable")[:_MOST_NAMED].tolist())


def _short(name: str) -> str:
    safe = printable(name)
    return safe if len(safe) <= 28 else safe[:27] + "…"
