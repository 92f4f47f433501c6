"""The hazing so far, or the round of a partnership, by the game's own names."""

from typing import Any

from solvedgym.models.restart.rules import HazingRules


def situation(rules: Any, state: int) -> str:
    game = rules.game
    if isinstance(rules, HazingRules):
        goal = f"{game.names[game.goal]} needs more than {float(game.thresholds[game.goal]):.12g}"
        return f"hazing {float(state * rules.ladder.unit):.12g} so far; {goal}"
    later = " or later" * (state == rules.last_round)
    return f"round {state:,}{later} of a partnership, which calls for {game.names[rules.called_one(state)]}"


def action(rules: Any, state: int, action: int) -> str:
    early = isinstance(rules, HazingRules) and state < rules.ladder.needs[action]
    return str(rules.game.names[action]) + " too soon" * early
