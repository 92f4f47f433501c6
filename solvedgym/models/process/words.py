"""A table's state and step, or the numbers of a user's own state."""

from typing import Any

from solvedgym.models.process.tabular import TabularRules
from solvedgym.models.process.toy_text import ToyTextRules


def situation(rules: Any, state: tuple[Any, ...]) -> str:
    if not isinstance(rules, TabularRules | ToyTextRules):
        return f"state {list(state)}"
    return f"state {state[0]}" + f" at step {state[1]:,}" * (not rules.cyclic)


def action(rules: Any, state: tuple[Any, ...], action: int) -> str:
    return f"action {action}"
