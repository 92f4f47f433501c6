"""What planning and scoring return."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from solvedgym.core.model import Model
from solvedgym.core.policy import Policy
from solvedgym.core.storable import Storable
from solvedgym.core.types import Real


@dataclass(frozen=True)
class Table(Storable, tag="table"):
    """Rows of plain cells under named columns, for the terminal and for CSV."""

    columns: Sequence[str]
    rows: Sequence[Sequence[Any]]


@dataclass(frozen=True, eq=False)
class Solution(Storable, tag="solution"):
    """A policy with bounds. Numbers are Fractions where the planner works in exact arithmetic."""

    policy: Policy = field(repr=False)
    value: Real  # the policy's expected episode return
    lower: Real  # bounds on the best possible return; see `confidence`
    upper: Real
    stderr: float = 0.0  # of `value`, where it was sampled
    planner: str = ""
    seconds: float = 0.0
    #: In a game, a policy for each agent.
    policies: Mapping[str, Policy] = field(default_factory=dict, repr=False)
    #: What else the planner found, as plain data and Tables. Each model's page lists the keys.
    details: Mapping[str, Any] = field(default_factory=dict, repr=False)
    #: (seconds, lower, upper) as an iterative planner went along.
    history: Sequence[tuple[float, float, float]] = field(default=(), repr=False)
    #: In a zero-sum game, whom `value` is earned against, such as "the default opponent".
    opponent: str = ""
    #: The model that was solved or, once saved, a digest of it. `sg.evaluate` warns on another.
    instance: Model | str | None = field(default=None, repr=False)
    #: The chance that the bounds hold: 1 where they are proved, and at least 1 - 1e-6 where they are sampled.
    confidence: float = 1.0

    @property
    def gap(self) -> Real:
        """How far apart the bounds are."""
        return self.upper - self.lower


@dataclass(frozen=True)
class Score:
    """How far a policy is from optimal."""

    value: float  # the expected episode return
    stderr: float  # 0 unless `value` was sampled
    exact: bool
    regret: float  # the upper bound on the best return minus `value`, so never understated
    slack: float  # how much the bounds leave open: the most by which a figure is overstated
    exploitability: float | None = None  # in zero-sum games
    episodes: int = 0  # how many were sampled
    #: Where several agents were scored together, each one's expected return.
    values: Mapping[str, float] = field(default_factory=dict, hash=False)
    reason: str = ""  # why it is not exact, and what would make it so
    confidence: float = 1.0  # that the bounds behind `regret`, `slack` and the floor hold
    #: What the best opponent found takes from the policy: never above the true exploitability.
    exploitability_floor: float | None = None
