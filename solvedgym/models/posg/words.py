"""What a player knows, by the game's own names."""

from typing import Any

from solvedgym.formats.words import counted

_TOLD = 8  # stages of a history


def situation(rules: Any, state: tuple[int, ...]) -> str:
    """`state` is the stage and then the game's state, or else a node and the player's symbols."""
    model, (stage, place, *symbols) = rules.model, state
    left = f"{counted(model.horizon - stage, 'stage')} left"
    if model.information == "full":
        return f"{left}; in state {model.state_names[place]}"
    told = [_stage(rules, symbol) for symbol in symbols[:stage]]
    return f"{left}; " + (", then ".join(["..."] * (stage > _TOLD) + told[-_TOLD:]) or "nothing seen yet")


def action(rules: Any, state: tuple[int, ...], action: int) -> str:
    return str(rules.model.action_names[rules.model.player][action])


def _stage(rules: Any, symbol: int) -> str:
    model, numbers, parts = rules.model, rules.view.symbols[symbol].reshape(-1, 2), []
    for player, (played, seen) in zip((model.player, 1 - model.player), numbers, strict=False):
        parts.append(f"{model.action_names[player][played]} (saw {model.observation_names[player][seen]})")
    return " against ".join(parts)
