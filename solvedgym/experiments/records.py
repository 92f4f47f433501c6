"""An experiment and its runs as plain data. docs/experiments.md describes how they are stored."""

import dataclasses
import hashlib
import json
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

#: The name under which each environment's default planner runs.
PLANNER = "planner"

Key = tuple[str, str, int]  # environment, method, seed


@dataclass(frozen=True)
class Instance:
    name: str
    id: str
    model: str  # a digest of its content, wherever that came from
    steps: int
    keywords: dict[str, Any] = field(compare=False)  # for readers; `model` is what counts


@dataclass(frozen=True)
class Method:
    """An agent or a planner, and where it runs."""

    name: str
    kind: str  # "agent" or "planner"
    source: str
    options: dict[str, Any]
    fingerprint: str = field(compare=False)  # of the options, and of a user's agent
    envs: tuple[str, ...]
    seeds: tuple[int, ...]
    code: str = field(default="", compare=False)  # see `code_and_values`; release 0.1 stored neither
    values: str = field(default="", compare=False)


@dataclass(frozen=True)
class Configuration:
    """Everything that decides the numbers."""

    envs: tuple[Instance, ...]
    methods: tuple[Method, ...]
    checkpoints: int
    deterministic: bool
    episodes: int | None
    suite: str | None
    changed: tuple[str, ...] = field(default=(), compare=False)  # methods that may differ from their runs

    def runs(self) -> Iterator[Key]:
        """Every run, in the order of the report."""
        for env in self.envs:
            for method in self.methods:
                if env.name in method.envs:
                    yield from ((env.name, method.name, seed) for seed in method.seeds)

    def env(self, name: str) -> Instance:
        return next(env for env in self.envs if env.name == name)

    def method(self, name: str) -> Method:
        return next(method for method in self.methods if method.name == name)

    @cached_property
    def digest(self) -> str:
        data = dataclasses.asdict(self)
        for env in data["envs"]:
            del env["keywords"]
        for method in data["methods"]:
            del method["code"], method["values"]
        del data["changed"]
        return hashlib.sha256(json.dumps(data, sort_keys=True).encode()).hexdigest()[:16]


@dataclass(frozen=True)
class Point:
    """A Score, after so much training or planning."""

    steps: int
    seconds: float  # without the time spent on scoring
    value: float
    stderr: float
    exact: bool
    episodes: int
    regret: float
    slack: float
    exploitability: float | None
    reason: str | None = None  # why it is not exact
    exploitability_floor: float | None = None
    cpu_seconds: float | None = None  # `seconds` on the process's own clock, which other jobs do not slow


@dataclass(frozen=True)
class Losses:
    """From the Explanation of a learner's final policy."""

    by_step: tuple[float, ...]  # of a long episode, the last entry holds all later steps too
    mistakes: tuple[tuple[str, float, str, str, float], ...]  # the costliest
    exact: bool


@dataclass(frozen=True)
class Run:
    """One method on one environment with one seed. The last point of its curve is its result."""

    env: str
    method: str
    seed: int
    curve: tuple[Point, ...] = ()
    error: str | None = None  # why it failed, in one line
    traceback: str | None = None
    algorithm: str | None = None  # which planner ran
    lower: float | None = None  # a planner's bounds on the best return
    upper: float | None = None
    versions: dict[str, str] = field(default_factory=dict)
    losses: Losses | None = None  # None for planners, random play, and where action values are out of reach

    @property
    def key(self) -> Key:
        return self.env, self.method, self.seed
