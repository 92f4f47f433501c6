"""A bandit's episode: where each arm stands, and which arm had each time step."""

import itertools
from collections.abc import Sequence
from typing import Any

from solvedgym.core.printable import printable
from solvedgym.envs.rendering import Step
from solvedgym.models.bandits.graph import FINISHED
from solvedgym.models.bandits.restricted import RestrictedRules, plain_rules
from solvedgym.models.bandits.rules import Rules

_MOST_ARMS = 16
_MOST_LABELS = 30
_LINE = 100  # small letters across the picture; a play that pays nothing says where it led, if that fits
_STRIP = 60  # characters


def text(process: Rules | RestrictedRules, trail: Sequence[Step]) -> str:
    rules = plain_rules(process)
    plays, arms, steps = _plays(rules, trail), _shown_arms(rules, trail), rules.steps
    names = [_short(rules.model.arm_name(arm)) for arm in arms]
    width, lines = min(steps, _STRIP), [_title(rules, trail)]
    for arm, name in zip(arms, names, strict=True):
        strip = ["."] * (trail[-1].state[0] * width // steps) + [" "] * width
        for _, begin, end, reward in (play for play in plays if play[0] == arm):
            for at in range(begin * width // steps, (end - 1) * width // steps + 1):
                strip[at] = "#" if reward else "-"
        place = _place(rules, trail[-1].state, arm)
        lines.append(f"{name:<{max(map(len, names))}} |{''.join(strip[:width])}| {place}")
    return "\n".join(lines)


def draw(figure: Any, process: Rules | RestrictedRules, trail: Sequence[Step]) -> None:
    rules = plain_rules(process)
    plays, arms, state = _plays(rules, trail), _shown_arms(rules, trail), trail[-1].state
    axes, states = figure.add_subplot(), {step.state[0]: step.state for step in trail}
    for row, arm in enumerate(arms):
        own = [play for play in plays if play[0] == arm]
        colours = ["#2a78b5" if reward else "#b9c7d2" for *_, reward in own]
        bars = [(begin, end - begin) for _, begin, end, _ in own]
        rim = 1 if rules.steps <= 100 else 0
        axes.broken_barh(bars, (row - 0.3, 0.6), facecolors=colours, edgecolor="white", linewidth=rim)
        for _, begin, end, reward in own:
            if reward and (end - begin) * _MOST_LABELS >= rules.steps:
                axes.text(
                    (begin + end) / 2,
                    row,
                    f"{reward:.2g}",
                    ha="center",
                    va="center",
                    color="white",
                    size=9 if rules.steps <= 15 else 7,
                )
            elif len(place := _place(rules, states[end], arm)) * rules.steps <= _LINE * (end - begin):
                axes.text((begin + end) / 2, row, place, ha="center", va="center", size=7)
    axes.axvline(state[0], color="#c8553d", linewidth=1.5, clip_on=False)
    axes.set(xlim=(0, rules.steps), ylim=(len(arms) - 0.5, -0.5), xlabel="time")
    axes.set_title(_title(rules, trail))
    axes.xaxis.get_major_locator().set_params(integer=True)
    axes.set_yticks(range(len(arms)), [_short(rules.model.arm_name(arm)) for arm in arms])
    places = axes.secondary_yaxis("right")
    places.set_yticks(range(len(arms)), [_place(rules, state, arm) for arm in arms])
    for side in (axes, places):
        side.tick_params(axis="y", length=0)


def _plays(rules: Rules, trail: Sequence[Step]) -> list[tuple[int, int, int, float]]:
    """The arm, beginning, end and reward of each play."""
    return [
        (step.action % rules.arms, before.state[0], step.state[0], step.reward)
        for before, step in itertools.pairwise(trail)
        if rules.play_one(before.state, step.action)
    ]


def _shown_arms(rules: Rules, trail: Sequence[Step]) -> list[int]:
    """All of a few arms; of many, those last played."""
    latest = dict.fromkeys([*(play[0] for play in reversed(_plays(rules, trail))), *range(rules.arms)])
    return sorted(list(latest)[:_MOST_ARMS])


def _title(rules: Rules, trail: Sequence[Step]) -> str:
    title = f"time {trail[-1].state[0]} of {rules.steps}"
    if trail[0].state[0] == 0:
        title += f", reward {sum(step.reward for step in trail):.4g}"
    return title + (f" ({_MOST_ARMS} of {rules.arms:,} arms)" if rules.arms > _MOST_ARMS else "")


def _place(rules: Rules, state: tuple[int, ...], arm: int) -> str:
    node = state[arm + 1]
    if node == FINISHED:
        return "over"
    return _short(rules.model.describe(arm, node - int(rules.roots[arm]) + 1))


def _short(name: str) -> str:
    safe = printable(name[:25])
    return safe if len(safe) <= 24 else safe[:21] + "..."
