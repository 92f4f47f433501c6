"""Games with a few rewards that dwarf the rest, such as a penalty that rules an action out.

Solvers measure their tolerances against the largest reward, and so cannot see the others. The game is
therefore also solved with the large rewards capped. Those policies are proven in the true game, so a cap
that was too low costs time and never makes a bound false.
"""

import dataclasses
import math
from collections.abc import Callable, Iterator, Sequence

import numpy as np

from solvedgym.models.clock import Clock
from solvedgym.models.errors import TooLarge
from solvedgym.models.policy import Policy
from solvedgym.models.posg.model import ZeroSumPOSG
from solvedgym.models.solution import Solution
from solvedgym.planners.deadline import OutOfTime
from solvedgym.planners.posg.equilibrium import cut_short, is_complete, proven, report, rounding
from solvedgym.planners.posg.histories import behaviour

_CAPS = 10, 1000  # multiples of the ordinary rewards
_RARE = 1e-3, 1e-6  # chances below which an action is dropped, since it may carry the penalty

Solve = Callable[[ZeroSumPOSG, Clock], Solution]
Prove = Callable[[ZeroSumPOSG, Sequence[Policy]], Solution]


def solve_exactly(model: ZeroSumPOSG, clock: Clock, solve: Solve) -> Solution:
    """For an exact method: the capped games are tried only where the true one leaves a gap."""
    best = solve(model, clock)
    if not _closed(model, best, 0.0):
        for pair, _ in _from_capped(model, clock, solve, proven):
            if _closed(model, best := min(best, pair, key=lambda each: each.gap), 0.0):
                break
    return cut_short(best) if clock.expired else best


def solve_iteratively(
    model: ZeroSumPOSG, clock: Clock, solve: Solve, gap: float | None, prove: Prove = proven
) -> Solution:
    """For an iterative method, which could take for ever on the true game: the capped ones come first."""
    found = []
    for pair, capped_gap in _from_capped(model, clock, solve, prove):
        found.append(pair)
        if _closed(model, pair, 2 * capped_gap if gap is None else gap):
            break
    else:
        if not (found and clock.expired):
            found.append(solve(model, clock))
    best = min(found, key=lambda each: each.gap)
    if not clock.history or len(found) > 1:
        report(model, clock, float(best.lower), float(best.upper))
    # Under a time limit the capped games had only a share of it.
    return cut_short(best) if not all(map(is_complete, found)) else best


def _closed(model: ZeroSumPOSG, pair: Solution, gap: float) -> bool:
    return pair.gap <= max(gap, 1000 * rounding(model, float(pair.value)))


def _from_capped(
    model: ZeroSumPOSG, clock: Clock, solve: Solve, prove: Prove
) -> Iterator[tuple[Solution, float]]:
    """Pairs from ever higher caps, proven in the true game, each with its gap in the capped one."""
    centre, sizes = model.reward_levels
    caps = sorted(size * multiple for size in sizes[:-1][:2] for multiple in _CAPS)
    for cap in caps:
        if cap >= sizes[-1] or clock.expired:
            return
        capped = dataclasses.replace(model, rewards=np.clip(model.rewards, centre - cap, centre + cap))
        # Its bounds are not the true game's, so its clock reports nothing.
        found = solve(capped, Clock(clock.remaining / 2))
        for rare in _RARE:
            try:
                pair = prove(model, [_without_rare(policy, rare) for policy in found.policies.values()])
            except (OutOfTime, TooLarge):
                if math.isinf(clock.remaining):
                    raise
                return
            yield dataclasses.replace(pair, details={**found.details, **pair.details}), float(found.gap)


def _without_rare(policy: Policy, rare: float) -> Policy:
    choices = policy.choices  # type: ignore[attr-defined]
    kept = choices * (choices >= rare * choices.max(axis=-1, keepdims=True))
    rows = behaviour(kept.reshape(-1, kept.shape[-1]))
    return dataclasses.replace(policy, choices=rows.reshape(kept.shape))  # type: ignore[type-var]
