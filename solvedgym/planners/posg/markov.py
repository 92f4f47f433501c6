"""Best responses with full information, where a policy is a table by stage and state."""

from dataclasses import dataclass

import numpy as np

from solvedgym.core import deadline
from solvedgym.core.limits import limits
from solvedgym.core.policy import Policy, remembers
from solvedgym.core.returns.queries import NotListable, ask, repeatable
from solvedgym.core.types import Array, Floats
from solvedgym.models.posg.model import ZeroSumPOSG
from solvedgym.models.posg.policies import StatePolicy

_MANY_MOVES = 10**5  # with more, a dense product is quicker unless they are sparse


def require_tables(model: ZeroSumPOSG) -> None:
    needed = 32 * model.horizon * len(model.start) * sum(model.actions)
    limits.require("memory", needed, f"A policy for horizon {model.horizon:,}", "Shorten the horizon.")


def action_values(model: ZeroSumPOSG, player: int, later: Floats) -> Floats:
    """As [state][own action][other's action], given the player's value of each next state."""
    moves = model.moves
    expected: Array
    if len(moves.chance) > max(_MANY_MOVES, model.transitions.size / 10):
        expected = model.transitions.reshape(-1, len(later)) @ later
    else:
        expected = np.bincount(moves.choice, moves.chance * later[moves.target])
    expected = expected.reshape(model.rewards.shape)
    return model.rewards_of(player) + model.discount * (expected.swapaxes(1, 2) if player else expected)


def table_of(model: ZeroSumPOSG, player: int, policy: Policy) -> Floats:
    """As [stage][state][action]. Raises NotListable for a policy with a memory."""
    view, rng = model.views[player], np.random.default_rng(0)
    if isinstance(policy, StatePolicy) and policy.fits(view):
        return policy.choices
    require_tables(model)
    if remembers(policy):
        raise NotListable
    policy, parts = repeatable(policy), []
    for cells in deadline.batches(model.horizon * view.states, max(1, 2**20 // view.width)):
        part = np.arange(cells.start, cells.stop)
        masks = np.ones((len(part), view.actions), dtype=np.int8)
        seen = view.of_states(*np.divmod(part, view.states))
        parts.append(ask(policy, seen, masks, policy.first_memory(len(part), rng), rng)[0])
    return np.concatenate(parts).reshape(model.horizon, view.states, view.actions)


@dataclass(frozen=True, eq=False)
class MarkovReply:
    """What `player` faces when the other plays `table`."""

    model: ZeroSumPOSG
    player: int
    table: Floats

    def _totals(self, stage: int, later: Floats) -> Floats:
        totals: Floats = np.einsum(
            "xab,xb->xa", action_values(self.model, self.player, later), self.table[stage]
        )
        return totals

    def best(self) -> tuple[float, Policy]:
        values = np.zeros(len(self.model.start))
        choices = np.zeros((*self.table.shape[:2], self.model.actions[self.player]))
        for stage in deadline.paced(range(self.model.horizon)[::-1]):
            totals = self._totals(stage, values)
            values = totals.max(axis=1)
            choices[stage, np.arange(len(values)), totals.argmax(axis=1)] = 1
        return float(self.model.start @ values), StatePolicy(choices)

    def value_of(self, policy: Policy) -> float:
        own, values = table_of(self.model, self.player, policy), np.zeros(len(self.model.start))
        for stage in deadline.paced(range(self.model.horizon)[::-1]):
            values = (self._totals(stage, values) * own[stage]).sum(axis=1)
        return float(self.model.start @ values)


def loose_bounds(model: ZeroSumPOSG, player: int, uniform: bool) -> tuple[float, float]:
    """True bounds on the best return at any horizon: random play's, and that of seeing the state.

    Unless the other is `uniform`, it is taken to do its worst for one and its best for the other.
    """
    lower = upper = np.zeros(len(model.start))
    for _ in range(model.horizon):
        blind = action_values(model, player, lower).mean(axis=1)
        seeing = action_values(model, player, upper)
        lower = blind.mean(axis=1) if uniform else blind.min(axis=1)
        upper = (seeing.mean(axis=2) if uniform else seeing.max(axis=2)).max(axis=1)
    return float(model.start @ lower), float(model.start @ upper)
