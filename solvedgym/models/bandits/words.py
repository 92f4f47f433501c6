"""Where the arms stand, in the problem's own terms."""

import math

from solvedgym.formats.words import counted
from solvedgym.models.bandits.graph import FINISHED
from solvedgym.models.bandits.model import BetaBandit, FuturisticBandit, StochasticKnapsack
from solvedgym.models.bandits.restricted import RestrictedRules, plain_rules
from solvedgym.models.bandits.rules import Rules, State

_PULLED = BetaBandit, FuturisticBandit
_MOST_ARMS = 8  # of more, those that have not been played are only counted


def situation(process: Rules | RestrictedRules, state: State) -> str:
    rules = plain_rules(process)
    model, roots = rules.model, rules.roots.tolist()
    left = rules.steps - state[0] - isinstance(model, FuturisticBandit)
    if hasattr(model, "costs"):
        time = f"a budget of {left:,} left"
    else:
        time = f"{counted(left, 'pull' if isinstance(model, _PULLED) else 'time step')} left"
    arms = [arm for arm in range(rules.arms) if rules.arms <= _MOST_ARMS or state[arm + 1] != roots[arm]]
    parts = [f"{model.arm_name(arm)} {_place(rules, arm, state[arm + 1])}" for arm in arms]
    if rest := rules.arms - len(arms):
        parts.append(f"{rest:,} {'others ' * bool(arms)}untried")
    return f"{time}; {', '.join(parts)}"


def action(process: Rules | RestrictedRules, state: State, action: int) -> str:
    rules = plain_rules(process)
    if action == rules.idle:
        return "idle"
    model, (kind, arm) = rules.model, divmod(action, rules.arms)
    if isinstance(model, _PULLED):
        return f"{'choose' if kind else 'pull'} {model.arm_name(arm)}"
    verb = "run" if isinstance(model, StochasticKnapsack) else "play"
    return f"{verb} {model.arm_name(arm)}" + f" with action {kind}" * (rules.idle > rules.arms)


def _place(rules: Rules, arm: int, node: int) -> str:
    model, own = rules.model, node - int(rules.roots[arm]) + 1
    if node == FINISHED:
        return "over"
    if isinstance(model, BetaBandit):
        pulls = (math.isqrt(8 * own - 7) - 1) // 2
        successes = own - 1 - pulls * (pulls + 1) // 2
        return f"won {successes} of {pulls}" if pulls else "untried"
    return "at " * (not isinstance(model, StochasticKnapsack)) + model.describe(arm, own)
