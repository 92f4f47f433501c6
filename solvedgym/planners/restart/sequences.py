"""From counts of actions to a stable hazing sequence, and from that to a Solution."""

from collections.abc import Mapping
from itertools import accumulate
from typing import NamedTuple

from solvedgym.core.clock import Clock
from solvedgym.core.solution import Solution, Table
from solvedgym.models.restart.ladder import Ladder, Rung
from solvedgym.models.restart.model import Hazing
from solvedgym.planners.restart.policies import Schedule


class HazingSequence(NamedTuple):
    """Runs of rungs in the order played, and their total."""

    total: int
    runs: tuple[tuple[Rung, int], ...]


def repeats(shortfall: int, cost: int) -> int:
    """The fewest rounds at `cost` that make up `shortfall`."""
    return max(0, -(-shortfall // cost))


def stable_sequence(ladder: Ladder, counts: Mapping[Rung, int]) -> HazingSequence:
    """Play the counts by rising need, which keeps a stable sequence stable (Berker and Conitzer, Lemma 3).

    Every step is checked in integers. Where the total falls short of a need or of the target, the run
    that overshoots least is lengthened. What follows the target is dropped.
    """
    if not ladder.target:
        return HazingSequence(0, ())
    played, total = {ladder.rungs[0]: 0}, 0
    for rung, count in [*sorted(counts.items()), (Rung(ladder.target, 1, -1), 1)]:
        if count <= 0:
            continue
        if (short := rung.need - total) > 0:
            filler = min(played, key=lambda each: -short % each.cost)
            played[filler] += repeats(short, filler.cost)
            total += repeats(short, filler.cost) * filler.cost
        if total >= ladder.target:
            break
        played[rung] = count
        total += count * rung.cost
    runs, total = [], 0
    for rung, count in played.items():
        if count := min(count, repeats(ladder.target - total, rung.cost)):
            runs.append((rung, count))
            total += count * rung.cost
    return HazingSequence(total, tuple(runs))


def report(clock: Clock, ladder: Ladder, total: int, least: int) -> None:
    """Tell the clock of a sequence with this total, and that none has less than `least`."""
    clock.report(-total * ladder.unit, -least * ladder.unit)


def solution(
    model: Hazing,
    clock: Clock,
    found: HazingSequence,
    least: int,
    planner: str = "",
    table: str | None = None,
) -> Solution:
    """The Solution for a sequence, given a proof that no total is below `least`."""
    ladder = model.ladder
    report(clock, ladder, found.total, least)
    runs = [(rung.action, count) for rung, count in found.runs]
    totals = [0, *accumulate(rung.cost * count for rung, count in found.runs)]
    sequence = (*runs, (model.goal, 1))
    rows = [
        (model.names[action], count, model.costs[action], model.thresholds[action], total * ladder.unit)
        for (action, count), total in zip([*runs, (model.goal, "for ever")], totals, strict=True)
    ]
    hazing = found.total * ladder.unit
    return Solution(
        Schedule(model.actions, tuple(totals), tuple(action for action, _ in sequence)),
        value=-hazing,
        lower=-hazing,
        upper=-least * ladder.unit,
        planner=planner,
        details={
            "hazing": hazing,
            "rounds": sum(count for _, count in runs),
            "sequence": sequence,
            **({"table": table} if table else {}),
            "runs": Table(("action", "rounds", "cost", "threshold", "hazing before"), rows),
        },
    )
