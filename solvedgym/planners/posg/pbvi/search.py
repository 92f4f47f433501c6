"""Algorithm 1 of Escudie et al., for both players: expand the points, and back up the values at them."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence

import numpy as np

from solvedgym.core import deadline
from solvedgym.core.clock import Clock
from solvedgym.core.policy import one_hot
from solvedgym.core.types import Floats, Ints
from solvedgym.models.posg.model import ZeroSumPOSG
from solvedgym.planners.posg.pbvi.decisions import Backup, Decision
from solvedgym.planners.posg.pbvi.density import density_at_most
from solvedgym.planners.posg.pbvi.dynamics import Dynamics
from solvedgym.planners.posg.pbvi.greedy import GreedyProgram
from solvedgym.planners.posg.pbvi.memory import Memory
from solvedgym.planners.posg.pbvi.occupancies import advance, seen_by
from solvedgym.planners.posg.pbvi.points import PLAYS, Points, rules_of
from solvedgym.planners.posg.pbvi.policies import RandomController
from solvedgym.planners.posg.pbvi.pruning import forget_unused, prune_collections
from solvedgym.planners.posg.pbvi.settings import Settings
from solvedgym.planners.posg.pbvi.stages import Stage

_SLACK = 0.1  # the share of the estimated gap that all the stages' programs together may leave open
_FINEST = 1e-10
_PROBED_STAGES, _PROBE_SECONDS = 5, 0.5


class Search:
    """A *trial* follows one way of play from the start. A *round* doubles the trials, sweeps and prunes."""

    def __init__(
        self, model: ZeroSumPOSG, memories: Sequence[Memory], settings: Settings, clock: Clock
    ) -> None:
        self._model, self.memories, self._settings, self._clock = model, memories, settings, clock
        self._rng = np.random.default_rng(settings.seed)
        self._dynamics = Dynamics(model, 0), Dynamics(model, 1)
        self.stages: tuple[list[Stage], list[Stage]] = [], []
        self.points = [Points() for _ in range(model.horizon)]
        self.trials = 0
        self.verdicts = Counter(dropped=0, needed=0, undecided=0)  # of the exact dominance test
        self._claims = [-math.inf, -math.inf]  # what each player's program claims at the start
        self._roots = [0, 0]  # the collections that claim it
        self._latest: dict[
            tuple[int, int], Decision
        ] = {}  # by player and stage; the next program starts there

    def run(self) -> Iterator[bool]:
        """Work without end. It yields after each small step: True where the policies may have changed."""
        yield from self._build()
        while True:
            for _ in range(max(self.trials, 4)):
                yield from self._expand(PLAYS[(self.trials - 1) % len(PLAYS)] if self.trials else None)
                self.trials += 1
                yield True
            yield from self._improve()
            yield True
            if self._settings.variant != "plain":
                yield from self.prune()

    def policy(self, player: int) -> RandomController:
        first = self.stages[player][0]
        return RandomController.of(
            self._model.views[player], first, first.collections[self._roots[player], 0]
        )

    @property
    def estimates(self) -> tuple[float, float]:
        """What the two programs claim as bounds on the game's value, in player 0's rewards."""
        first, second = (
            dynamics.restored(claim) for dynamics, claim in zip(self._dynamics, self._claims, strict=True)
        )
        return first, -second

    def density(self) -> list[float] | None:
        """Bounds on the points' density. The lower is measured where a pair of pure policies leads."""
        if not self.trials:
            return None
        occupancy, farthest, rng = self._model.start[None, None], 0.0, np.random.default_rng(0)
        for stage, points in enumerate(self.points[1:_PROBED_STAGES]):
            if deadline.seconds_left() < _PROBE_SECONDS:
                break
            shapes = zip(occupancy.shape, self._model.actions, strict=False)
            rules = [one_hot(rng.integers(actions, size=count), actions) for count, actions in shapes]
            occupancy = advance(self._dynamics[0], self.memories, stage, occupancy, rules)
            farthest = max(farthest, min(float(np.abs(occupancy - point).sum()) for point in points.held))
        at_most = density_at_most(self._model, self._settings.variant != "prune-points")
        return [min(farthest, at_most), at_most]

    @property
    def bytes(self) -> int:
        tables = sum(stage.bytes for stages in self.stages for stage in stages)
        return tables + sum(points.bytes for points in self.points)

    @property
    def _tolerance(self) -> float:
        return max(_SLACK * min(-sum(self._claims), 1) / self._model.horizon, _FINEST)

    def _build(self) -> Iterator[bool]:
        for stages, dynamics, memory in zip(self.stages, self._dynamics, self.memories, strict=True):
            later = None
            for stage, following in reversed(list(enumerate([*memory.following, None]))):
                later = Stage(dynamics, later, following, memory.size(stage))
                stages.append(later)
                yield False
            stages.reverse()

    def _expand(self, play: str | None) -> Iterator[bool]:
        """Follow one way of play (by default, fully mixed) to new points, and back them up from the last."""
        occupancy, trail = self._model.start[None, None], []
        for stage, points in enumerate(self.points):
            points.offer(occupancy, self._tolerance)
            programs, last = [], stage == len(self.points) - 1
            shapes = zip(occupancy.shape, self._model.actions, strict=False)
            rules = [np.full(shape, 1 / shape[1]) for shape in shapes]
            if play is not None and not last:
                programs = [self._program(player, stage, occupancy) for player in (0, 1)]
                found = [program.solve(self._clock) for program in programs]
                greedy, duals = [each.rule for each in found], [each.against for each in reversed(found)]
                rules = rules_of(play, greedy, duals, self._tolerance / 100, self._rng)
            # A program that tells the collections apart has no room for new ones.
            trail.append((occupancy, [] if self._settings.announce else programs))
            if not last:
                occupancy = advance(self._dynamics[0], self.memories, stage, occupancy, rules)
            yield False
        while trail:
            yield from self._back_up(len(trail) - 1, *trail.pop())

    def _improve(self) -> Iterator[bool]:
        for stage, points in reversed(list(enumerate(self.points))):
            for occupancy in points.held:
                yield from self._back_up(stage, occupancy, [])

    def _back_up(self, stage: int, occupancy: Floats, programs: list[GreedyProgram]) -> Iterator[bool]:
        for player in (0, 1):
            program = programs[player] if programs else self._program(player, stage, occupancy)
            found = program.solve(self._clock)
            collection = program.backup.update(found.decision)
            self._latest[player, stage] = found.decision
            if stage == 0:
                self._claims[player], self._roots[player] = found.value, collection
            yield False

    def _program(self, player: int, stage: int, occupancy: Floats) -> GreedyProgram:
        backup = Backup(self.stages[player][stage], seen_by(player, occupancy), self._settings.announce)
        return GreedyProgram(backup, self._latest.get((player, stage)), self._tolerance, 64 + 4 * self.trials)

    def prune(self) -> Iterator[bool]:
        """Algorithm 2 at each stage, and with "prune-points" the points that no collection needs."""
        exact = self._clock if self._settings.exact_pruning else None
        replies: tuple[list[Ints], list[Ints]] = [], []
        self._latest.clear()
        for stage, points in enumerate(self.points):
            witnesses = set()
            for player, stages in enumerate(self.stages):
                seen = [seen_by(player, point) for point in points.held]
                # The start is the only occupancy of the first stage, so there the bounded test is exact.
                pruned = prune_collections(stages[stage], seen, exact if stage else None)
                replies[player].append(pruned.replies)
                self.verdicts.update(pruned.verdicts)
                witnesses.update(pruned.witnesses.tolist())
                if stage == 0:
                    self._roots[player] = 0
                yield False
            if self._settings.variant == "prune-points":
                points.held = [points.held[number] for number in sorted(witnesses)]
        for stages, needed in zip(self.stages, replies, strict=True):
            forget_unused(stages, needed)
