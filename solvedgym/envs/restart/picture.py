"""Pictures of the hazing so far, and of one agent's rounds against the convention."""

from collections.abc import Sequence
from itertools import accumulate, pairwise
from typing import Any

from solvedgym.core.printable import printable
from solvedgym.envs.rendering import Step
from solvedgym.models.restart.game import Game
from solvedgym.models.restart.rules import HazingRules, RestartRules

_SHOWN = 40  # rounds
_LISTED = 12  # actions
_GOOD, _BAD, _QUIET = "tab:blue", "tab:red", "0.45"


def label(game: Game, action: int) -> str:
    return printable(game.names[action])[:20]


def text(rules: HazingRules | RestartRules, trail: Sequence[Step]) -> str:
    game, state = rules.game, trail[-1].state
    played = [label(game, action) + "!" * wrong for action, wrong, _ in _rounds(rules, trail)]
    lines = [_headline(rules, trail), f"Played: {' '.join(played) or 'nothing yet'}"]
    if isinstance(rules, HazingRules):
        allowed = rules.legal_one(state).nonzero()[0].tolist()
        costs = [
            f"{label(game, action)} (cost {float(game.costs[action]):g})" for action in allowed[:_LISTED]
        ]
        lines.append(f"Allowed: {', '.join(costs)}{', ...' * (len(allowed) > _LISTED)}")
    return "\n".join(lines) + "\n"


def draw(figure: Any, rules: HazingRules | RestartRules, trail: Sequence[Step]) -> None:
    axes, game, rounds = figure.subplots(), rules.game, _rounds(rules, trail)
    places, colours = range(len(rounds)), [_BAD if wrong else _GOOD for _, wrong, _ in rounds]
    if isinstance(rules, HazingRules):
        costs = [float(game.costs[action]) for action, _, _ in rounds]
        begun = float(trail[-len(rounds) - 1].state * rules.ladder.unit)
        axes.bar(places, costs, bottom=[*accumulate(costs, initial=begun)][:-1], color=colours)
        thresholds = [float(game.thresholds[action]) for action, _, _ in rounds]
        axes.scatter(places, thresholds, 300, "black", marker="_", label="the action's threshold", zorder=3)
        line, name, quantity = game.thresholds[game.goal], "the goal's threshold", "hazing"
    else:
        bars = axes.bar(places, [reward for _, _, reward in rounds], color=colours)
        axes.bar_label(bars, ["restart" * wrong for _, wrong, _ in rounds], rotation=90, label_type="center")
        line, name, quantity = game.pairs[rules.game.runs[-1][0]][0], "the sequence's last payoff", "payoff"
    axes.axhline(float(line), color=_QUIET, linestyle="--", label=name)
    axes.axhline(0, color=_QUIET, linewidth=0.5)
    axes.use_sticky_edges = False
    axes.set_xticks(
        places, [label(game, action) for action, _, _ in rounds], rotation=90 * (len(rounds) > 16)
    )
    axes.set(xlim=(-0.7, max(len(rounds), 4) - 0.3), xlabel="action in each round", ylabel=quantity)
    axes.set_title(_headline(rules, trail))
    figure.legend(loc="outside lower center", ncols=2, frameon=False)


def _rounds(rules: HazingRules | RestartRules, trail: Sequence[Step]) -> list[tuple[int, bool, float]]:
    """The latest rounds: each one's action, whether that was too soon or a deviation, and its reward."""
    return [
        (step.action, any(rules.facts_one(before.state, step.action).values()), step.reward)
        for before, step in pairwise(trail[-_SHOWN - 1 :])
    ]


def _headline(rules: HazingRules | RestartRules, trail: Sequence[Step]) -> str:
    game, state = rules.game, trail[-1].state
    if isinstance(rules, RestartRules):
        later = " or later" * (state == rules.last_round)
        return f"Round {state:,}{later} of this partnership calls for {label(game, rules.called_one(state))}"
    total = f"Hazing {float(state * rules.ladder.unit):.12g}"
    if any(wrong for _, wrong, _ in _rounds(rules, trail[-2:])):
        return f"{total}: unstable, since {label(game, trail[-1].action)} came too soon"
    if state >= rules.ladder.target:
        return f"{total}: enough for {label(game, game.goal)} for ever"
    return f"{total}: {label(game, game.goal)} needs more than {float(game.thresholds[game.goal]):.12g}"
