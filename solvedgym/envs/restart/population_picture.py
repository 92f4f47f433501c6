"""Pictures of the population: who plays what, and with whom."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from solvedgym.envs.rendering import Step
from solvedgym.envs.restart.picture import label
from solvedgym.models.restart.model import RestartGame

_SHOWN = 40  # rounds, and agents
_COLOURS = 10


def text(model: RestartGame, trail: Sequence[Step]) -> str:
    if not trail:
        return "No episode has begun.\n"
    now = trail[-1].state
    lines = ["Partners stay or leave." if now.parting else "Partners play a round."]
    for agent, partner in enumerate(now.partners[:_SHOWN].tolist()):
        if agent < partner:
            moves = " against ".join(label(model, now.moves[each]) for each in (agent, partner))
            past = f"{moves} in round {now.rounds[agent] - 1}" if now.rounds[agent] else "new"
            lines.append(f"player_{agent} and player_{partner}: {past}")
    return "\n".join(lines) + "\n"


def draw(figure: Any, model: RestartGame, trail: Sequence[Step]) -> None:
    axes, agents = figure.subplots(), min(model.population, _SHOWN)
    rounds = [step.state for step in trail if step.state.parting][-_SHOWN:]
    moves = np.reshape([each.moves[:agents] for each in rounds], (-1, agents)).T
    for move in np.unique(moves).tolist():
        who, when = np.nonzero(moves == move)
        name = label(model, move) if model.actions <= _COLOURS else None
        axes.barh(who, 1, 0.8, when - 0.5, color=f"C{move % _COLOURS}", label=name)
    when, who = np.nonzero(np.reshape([each.rounds[:agents] == 1 for each in rounds], (-1, agents)))
    axes.vlines(when - 0.5, who - 0.4, who + 0.4, "black", label="new partnership")
    axes.set(xlim=(-1, max(len(rounds), 8)), ylim=(agents - 0.5, -0.5), xlabel="round", ylabel="player")
    axes.locator_params(integer=True)
    axes.set_title("Each player's moves")
    figure.legend(loc="outside lower center", ncols=6, frameon=False)
