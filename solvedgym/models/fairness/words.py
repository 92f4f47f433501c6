"""A schedule so far, by the table's own names."""

from solvedgym.formats.words import counted
from solvedgym.models.fairness.rules import FairnessProcess, State


def situation(rules: FairnessProcess, state: State) -> str:
    model, left = rules.model, f"{counted(rules.horizon - state.step, 'step')} left"
    if not state.step:
        return f"{left}; nothing played yet"
    played = ", ".join(
        f"{count:,} of {action(rules, state, at)}" for at, count in enumerate(state.counts) if count
    )
    risk = min(state.risks)
    behind = f"{model.beneficiaries[state.risks.index(risk)]} is furthest behind, at {risk:.4g}"
    return f"{left}; played {played}; {behind}; worst so far {state.worst:.4g}"


def action(rules: FairnessProcess, state: State, action: int) -> str:
    name = str(rules.model.actions[action])
    return f"action {name}" if name == str(action) else name
