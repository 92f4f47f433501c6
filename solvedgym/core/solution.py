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
    """What `sg.solve` returns: a policy, with bounds on the optimum.

    Numbers are Fractions where the planner works in exact arithmetic. A planner of your own makes one as
    `Solution(policy, value, lower, upper)`.
    """

    policy: Policy = field(repr=False)  #: The best policy found.
    value: Real  #: The policy's expected episode return.
    lower: Real  #: A lower bound on the best possible return; see `confidence`.
    upper: Real  #: An upper bound on it.
    stderr: float = 0.0  #: The standard error of `value`, or 0 unless that was sampled.
    planner: str = ""  #: The planner that answered.
    seconds: float = 0.0  #: How long it took.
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
    """What `sg.evaluate` returns: how far a policy is from optimal."""

    value: float  #: The expected episode return.
    stderr: float  #: Its standard error, or 0 unless it was sampled.
    exact: bool  #: Whether `value` was computed without sampling.
    regret: float  #: The upper bound on the best return minus `value`, so never understated.
    slack: float  #: How much the bounds leave open: the most by which a figure is overstated.
    #: In a zero-sum game, the game's value minus the policy's return against its worst opponent, or an upper
    #: bound on that. None where neither is in reach, and in other problems.
    exploitability: float | None = None
    episodes: int = 0  #: How many episodes were sampled.
    #: Where several agents were scored together, each one's expected return.
    values: Mapping[str, float] = field(default_factory=dict, hash=False)
    reason: str = ""  #: Why it is not exact, and what would make it so.
    confidence: float = 1.0  #: The chance that the bounds behind `regret`, `slack` and the floor hold.
    #: What the best opponent found takes from the policy: never above the true exploitability.
    exploitability_floor: float | None = None
