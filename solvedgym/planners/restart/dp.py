"""The least hazing by dynamic programming over the hazing so far.

Berker and Conitzer, "Computing Optimal Equilibria in Repeated Games with Restarts", Algorithms 1 and 1*.
The tables "full" and "window" are those two as printed. The others are quicker: they are filled forwards,
one action at a time by rising threshold (Lemma 3), and say only which totals can be reached. The sequence
is then read back a whole run at a time.
"""

import math
from collections.abc import Callable, Sequence
from fractions import Fraction

from solvedgym.core import checks, deadline
from solvedgym.core.clock import Clock
from solvedgym.core.limits import limits
from solvedgym.core.solution import Solution
from solvedgym.models.restart.ladder import Ladder, Rung
from solvedgym.models.restart.model import Hazing
from solvedgym.planners.restart import overshoots
from solvedgym.planners.restart.sequences import HazingSequence, report, solution, stable_sequence
from solvedgym.planners.restart.totals import Bits, Remainders, SortedTotals, TableFull, Totals

_SMALL_TABLE = 2**22  # bytes; before a larger table is filled, a list is tried
_LIST_ROOM = 2**27
_BACKWARDS = {"full": overshoots.full, "window": overshoots.window}
_FORWARDS: dict[str, type[Bits] | type[Remainders]] = {form.name: form for form in (Bits, Remainders)}


def solve(model: Hazing, clock: Clock, *, gap: float = 0.0, table: str | None = None) -> Solution:
    """`table` is "full", "window", "bits" or "remainders"; by default, the smallest that serves."""
    ladder = model.ladder
    if table is not None:
        checks.choice(table, "table", [*_BACKWARDS, *_FORWARDS])
    if not ladder.target:
        return solution(model, clock, stable_sequence(ladder, {}), 0)
    if table in _BACKWARDS:
        counts = _BACKWARDS[table](ladder, clock)
        found = stable_sequence(ladder, counts or {})
        return solution(model, clock, found, found.total if counts else ladder.target, table=table)
    search = Search(ladder, clock, gap)
    with deadline.enforced(clock):
        if table is not None or not search.try_list():
            form = smallest_form(ladder) if table is None else _FORWARDS[table]
            remedy = 'The planners "auto" and "fptas" need less, and give bounds.'
            limits.require("memory", form.bytes_for(ladder), "The dynamic program's table", remedy)
            search.fill(form)
    return solution(model, clock, search.best, search.least, table=search.table)


def smallest_form(ladder: Ladder) -> type[Bits] | type[Remainders]:
    return Bits if Bits.bytes_for(ladder) <= Remainders.bytes_for(ladder) else Remainders


class Search:
    """The best sequence so far, and the least total that has not been ruled out."""

    def __init__(self, ladder: Ladder, clock: Clock, gap: float) -> None:
        self._ladder, self._clock = ladder, clock
        self._good_enough = ladder.target + Fraction(gap) // ladder.unit
        self.best: HazingSequence = stable_sequence(ladder, {})
        self.least = ladder.target
        self.table: str | None = None  # the name of the latest one filled
        self.out_of_time = False

    def try_list(self) -> bool:
        """Where the other tables are large, see whether few totals are reached. True if that settles it."""
        dense = smallest_form(self._ladder).bytes_for(self._ladder)
        if dense <= _SMALL_TABLE:
            return False
        room = min(dense // 4, _LIST_ROOM, limits.memory)
        return self.fill(lambda ladder: SortedTotals(ladder, room), most_work=32 * _LIST_ROOM)

    def fill(self, form: Callable[[Ladder], Totals], most_work: float = math.inf) -> bool:
        """Run the program. False if the table, the work or one step was too large."""
        ladder, best = self._ladder, self.best.total
        added: list[Rung] = []
        ending, finished = None, True
        try:
            totals = form(ladder)
            self.table = totals.name
            for rung in ladder.rungs:
                if best <= self._good_enough:
                    break
                if self._clock.expired:
                    self.out_of_time = True
                    break
                if added and rung.cost < ladder.target and rung.cost in totals:
                    continue  # earlier rungs make up its cost, wherever it may be played
                if totals.work > most_work:
                    raise TableFull
                added.append(rung)  # first, since what half a step reaches must be read back too
                totals.add(rung)
                before = totals.first(max(rung.need, ladder.target - rung.cost))
                if before < ladder.target and before + rung.cost < best:
                    best, ending = before + rung.cost, rung
                    report(self._clock, ladder, best, self.least)
            else:
                self.least = best
        except TableFull:
            finished = False
        except deadline.OutOfTime:
            finished, self.out_of_time = False, True
        if ending is not None:
            counts = _read_back(totals, added, best - ending.cost)
            counts[ending] += 1
            self.best = stable_sequence(ladder, counts)
        return finished


def _read_back(totals: Totals, rungs: Sequence[Rung], total: int) -> dict[Rung, int]:
    """Counts that reach `total`: from the last rung to the first, as many rounds as can be undone."""
    counts = {}
    for rung in reversed(rungs):
        # If undoing some rounds leads to a reached total, so does undoing fewer.
        low, high = 0, (total - rung.need) // rung.cost
        while low < high:
            middle = (low + high + 1) // 2 if low else 1
            low, high = (middle, high) if total - middle * rung.cost in totals else (low, middle - 1)
        counts[rung] = low
        total -= low * rung.cost
    return counts
