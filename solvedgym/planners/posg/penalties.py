"""Games with a few rewards that dwarf the rest, such as a penalty that rules an action out.

Solvers measure their tolerances against the largest reward, and so cannot see the others. The game is
therefore also solved with the large rewards capped. Those policies are proven in the true game, so a cap
that was too low costs time and never makes a bound false.
"""

import dataclasses
from collections.abc import Callable, Iterator, Sequence

import numpy as np

from solvedgym.core.clock import Clock
from solvedgym.core.deadline import OutOfTime
from solvedgym.core.policy import Policy, behaviour
from solvedgym.core.solution import Solution
from solvedgym.models.posg.game import AGENTS
from solvedgym.models.posg.model import ZeroSumPOSG
from solvedgym.planners.posg.equilibrium import cut_short, is_complete, of_pair, proven, report, rounding

_CAPS = 10, 1e3, 1e5  # multiples of the ordinary rewards
_MARGIN, _VISIBLE = 1e-14, 1e4  # of a large reward; and the size from which its rounding shows
_MOST_CAPS = 4
# A rare action may carry the player's own penalty, or threaten the other's. So policies are tried both
# without the actions that are rarer than this, and whole.
_RARE = 1e-3, 1e-6, 0

Solve = Callable[[ZeroSumPOSG, Clock], Solution]
Prove = Callable[[ZeroSumPOSG, Sequence[Policy]], Solution]


def solve_exactly(model: ZeroSumPOSG, clock: Clock, solve: Solve) -> Solution:
    """For an exact method: the capped games are tried only where the true one leaves a gap."""
    found = [solve(model, clock)]
    if not _closed(model, found, 0.0):
        try:
            for pair, _ in _from_capped(model, clock, solve, proven):
                found.append(pair)
                if _closed(model, found, 0.0):
                    break
        except OutOfTime:
            found[0] = cut_short(found[0])
    best = _best(model, found, proven)
    return cut_short(best) if clock.expired else best


def solve_iteratively(
    model: ZeroSumPOSG, clock: Clock, solve: Solve, gap: float | None, prove: Prove = proven
) -> Solution:
    """For an iterative method, which could take for ever on the true game: the capped ones come first."""
    found = []
    try:
        for pair, capped_gap in _from_capped(model, clock, solve, prove):
            found.append(pair)
            if _closed(model, found, 2 * capped_gap if gap is None else gap):
                break
        else:
            found.append(solve(model, clock))
    except OutOfTime:
        if not found:
            raise
        found[0] = cut_short(found[0])
    best = _best(model, found, prove)
    if not clock.history or len(found) > 1:
        report(model, clock, float(best.lower), float(best.upper))
    return best


def _closed(model: ZeroSumPOSG, found: Sequence[Solution], gap: float) -> bool:
    lower, upper = max(pair.lower for pair in found), min(pair.upper for pair in found)
    return upper - lower <= max(gap, 1000 * rounding(model, float(lower)))


def _best(model: ZeroSumPOSG, found: Sequence[Solution], prove: Prove) -> Solution:
    """Each player's policy with the best guarantee, whichever pair it is from."""
    best, complete = min(found, key=lambda pair: pair.gap), all(map(is_complete, found))
    sources = max(found, key=lambda pair: pair.lower), min(found, key=lambda pair: pair.upper)
    if sources[1].upper - sources[0].lower < best.gap and best.gap:
        try:
            pair = prove(model, [each.policies[agent] for each, agent in zip(sources, AGENTS, strict=True)])
            best = dataclasses.replace(pair, details={**best.details, **pair.details})
        except OutOfTime:
            complete = False
    best = _with_margin(model, best, prove)
    return best if complete else cut_short(best)


def _with_margin(model: ZeroSumPOSG, pair: Solution, prove: Prove) -> Solution:
    """Large rewards of both signs can cancel and leave only their rounding, so the bounds allow for it."""
    centre, sizes = model.reward_levels
    large = (model.rewards - centre) * (np.abs(model.rewards - centre) > _VISIBLE * sizes[0])
    if not large.min() < 0 < large.max() or len(sizes) == 1:
        return pair
    margin, policies = _MARGIN * np.abs(large), list(pair.policies.values())
    low, high = (
        prove(dataclasses.replace(model, rewards=np.clip(rewards, -1e30, 1e30)), policies)
        for rewards in (model.rewards - margin, model.rewards + margin)
    )
    lower, upper = float(min(pair.lower, low.lower)), float(max(pair.upper, high.upper))
    return of_pair(model, policies, float(pair.value), lower, upper, pair.details)


def _from_capped(
    model: ZeroSumPOSG, clock: Clock, solve: Solve, prove: Prove
) -> Iterator[tuple[Solution, float]]:
    """Pairs from ever higher caps, proven in the true game, each with its gap in the capped one."""
    centre, sizes = model.reward_levels
    caps = sorted(size * multiple for size in sizes[:-1] for multiple in _CAPS)
    for cap in caps[:_MOST_CAPS]:
        if cap >= sizes[-1] or clock.expired:
            return
        capped = dataclasses.replace(model, rewards=np.clip(model.rewards, centre - cap, centre + cap))
        # Its bounds are not the true game's, so its clock reports nothing.
        found = solve(capped, Clock(clock.remaining / 2))
        for rare in _RARE:
            pair = prove(model, [_without_rare(policy, rare) for policy in found.policies.values()])
            yield dataclasses.replace(pair, details={**found.details, **pair.details}), float(found.gap)


def _without_rare(policy: Policy, rare: float) -> Policy:
    choices = policy.choices  # type: ignore[attr-defined]
    kept = choices * (choices >= rare * choices.max(axis=-1, keepdims=True))
    rows = behaviour(kept.reshape(-1, kept.shape[-1]))
    return dataclasses.replace(policy, choices=rows.reshape(kept.shape))  # type: ignore[type-var]
