"""One run, from a self-contained description to its record."""

import contextlib
import dataclasses
import functools
import importlib.metadata
import pickle
import platform
import sys
import time
import traceback
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from solvedgym.agents import factories, named, training
from solvedgym.agents.arena import Arena
from solvedgym.agents.seeding import seeded
from solvedgym.core import families
from solvedgym.core.errors import InvalidModel, TooLarge
from solvedgym.core.limits import Limits, limits
from solvedgym.core.model import Model
from solvedgym.core.solution import Solution
from solvedgym.core.types import Floats
from solvedgym.envs.scalar import SolvedEnv
from solvedgym.evaluation.evaluate import evaluate
from solvedgym.evaluation.explaining.explain import Explainer
from solvedgym.evaluation.play.stack import model_of
from solvedgym.evaluation.solve import solve
from solvedgym.experiments.fingerprint import fingerprint
from solvedgym.experiments.records import Instance, Key, Losses, Method, Point, Run

_LIBRARIES = ("solvedgym", "gymnasium", "numpy", "scipy", "highspy")
_LEARNING_LIBRARIES = ("torch", "stable_baselines3", "sb3_contrib")
_RETIME_BELOW = 5.0  # seconds
_EXPLAINING_SECONDS, _KEPT_STEPS, _KEPT_MISTAKES = 10.0, 1000, 5


@dataclass(frozen=True)
class Job:
    """It refers to no file, so that any machine with this library can do it."""

    env: Instance
    method: Method
    seed: int
    model: bytes  # the pickled class and data
    spec: bytes
    checkpoints: int
    scoring: dict[str, Any]  # keywords of `evaluate`
    limits: Limits

    @property
    def key(self) -> Key:
        return self.env.name, self.method.name, self.seed

    def record(self, **results: Any) -> Run:
        return Run(*self.key, **results)


def run_job(job: Job, progress: Callable[[float], None]) -> Run:
    """Any failure becomes the record's error. `progress` hears which share of the steps is done."""
    for field in dataclasses.fields(limits):
        setattr(limits, field.name, getattr(job.limits, field.name))
    curve: list[Point] = []
    results: dict[str, Any] = {}
    try:
        subject, options = pickle.loads(job.spec)
        if job.method.kind == "planner":
            results = _plan(job, subject, options, curve)
        else:
            with seeded(job.seed):
                scorer = _Checkpoints(job, curve, progress)
                _train(job, subject, options, scorer)
                results = {} if job.method.source == named.RANDOM else {"losses": scorer.losses()}
    except (Exception, SystemExit) as error:
        cause = " ".join([f"{type(error).__name__}:", *str(error).split()])[:500]
        results = {"error": cause, "traceback": traceback.format_exc()}
    return job.record(curve=tuple(curve), versions=_versions(job), **results)


def _load_model(packed: bytes) -> Model:
    kind, data = pickle.loads(packed)
    model: Model = kind.from_data(data)
    return model


_cached_model = functools.lru_cache(maxsize=2)(_load_model)  # so that its bounds are found once


def _clocks() -> Floats:
    """Wall and CPU seconds."""
    return np.array([time.perf_counter(), time.process_time()])


def _point(job: Job, player: Any, steps: int, seconds: Floats, env: Any = None, **scoring: Any) -> Point:
    model, scoring = _cached_model(job.model), job.scoring | scoring
    if training.is_baseline(player) and player.get_env() is not None:
        from solvedgym.evaluation.callback import score_in_training

        trained_on = model_of(player.get_env())
        if trained_on is not model and fingerprint(trained_on) != fingerprint(model):
            raise InvalidModel("An agent must train on the environment that its function is given.")
        score = score_in_training(player, seed=job.seed, **scoring)
    else:
        score = evaluate(model if env is None else env, player, seed=job.seed, **scoring)
    exploitability = None if score.exploitability is None else float(score.exploitability)
    value, stderr, regret, slack = map(float, (score.value, score.stderr, score.regret, score.slack))
    return Point(
        steps,
        float(seconds[0]),
        value,
        stderr,
        score.exact,
        score.episodes,
        regret,
        slack,
        exploitability,
        score.reason or None,
        score.exploitability_floor,
        float(seconds[1]),
    )


def _plan(job: Job, planner: Any, options: dict[str, Any], curve: list[Point]) -> dict[str, Any]:
    def timed(model: Model) -> tuple[Solution, float]:
        began = time.process_time()
        return solve(model, planner, **options), time.process_time() - began

    if planner is not None:
        options = {"seed": job.seed, **options}
    solution, cpu_seconds = timed((_cached_model if planner is None else _load_model)(job.model))
    if min(solution.seconds, cpu_seconds) < _RETIME_BELOW:  # the first call also loaded the solvers
        solution, cpu_seconds = timed(_load_model(job.model))
    curve.append(_point(job, solution, 0, np.array([solution.seconds, cpu_seconds])))
    return {"algorithm": solution.planner, "lower": float(solution.lower), "upper": float(solution.upper)}


class _Checkpoints:
    """Scores a learner whenever it passes a mark, on a clock that stops meanwhile."""

    def __init__(self, job: Job, curve: list[Point], progress: Callable[[float], None]) -> None:
        self._job, self._curve, self._progress = job, curve, progress
        self.marks = sorted({job.env.steps * at // job.checkpoints for at in range(job.checkpoints + 1)})
        self._passed = 0
        self._latest: tuple[int, Any] | None = None
        self.began: Floats | None = None
        self.env: Any = None  # the one that a user's agent was given, and may read

    def reached(self, steps: int, player: Any) -> None:
        self._latest = steps, player
        if self._passed < len(self.marks) and steps >= self.marks[self._passed]:
            self._passed = sum(mark <= steps for mark in self.marks)
            self._score(steps, player)

    def finish(self) -> None:
        if self._latest is None:
            raise InvalidModel("The agent ended without yielding (steps so far, policy).")
        if not self._curve or self._curve[-1].steps != self._latest[0]:
            self._score(*self._latest)

    def losses(self) -> Losses | None:
        assert self._latest is not None
        job, player = self._job, self._latest[1]
        env = player.get_env() if training.is_baseline(player) else None
        env = next(each for each in (env, self.env, _cached_model(job.model)) if each is not None)
        # A sampled result has shown that its states are too many to list.
        scoring = job.scoring["deterministic"], self._curve[-1].episodes or None, job.seed
        try:
            with Explainer.opened(env, player, *scoring) as explainer:
                found = explainer.explain(_EXPLAINING_SECONDS, exploit=False, capped=True)
        except (TooLarge, InvalidModel):
            return None
        first, rest = np.split(found.by_step, [_KEPT_STEPS - 1])
        by_step = first.tolist() + [float(rest.sum())] * bool(rest.size)
        return Losses(tuple(by_step), tuple(map(tuple, found.mistakes[:_KEPT_MISTAKES])), found.exact)

    def _score(self, steps: int, player: Any) -> None:
        seconds = np.zeros(2) if self.began is None else _clocks() - self.began
        self._curve.append(
            _point(self._job, player, steps, seconds, self.env, **self._sampling_options(steps, player))
        )
        self._progress(min(1.0, steps / self.marks[-1]))
        self.began = _clocks() - seconds

    def _sampling_options(self, steps: int, player: Any) -> dict[str, int]:
        """A network that draws its actions reaches as many states as it did at the last checkpoint.

        Finding again that they are too many to list costs far more than sampling. Only the result tries.
        """
        draws = training.is_baseline(player) and hasattr(player.policy, "get_distribution")
        if not draws or self._job.scoring["deterministic"] or not self._curve or steps >= self.marks[-1]:
            return {}
        last = self._curve[-1]
        # In a POSG, a count of episodes would forgo the bound on exploitability.
        bounded = last.exploitability is not None and _cached_model(self._job.model).family == "posg"
        return {} if last.exact or bounded else {"episodes": last.episodes}


def _train(job: Job, agent: Any, options: dict[str, Any], scorer: _Checkpoints) -> None:
    entry, model = families.ids().get(job.env.id), _cached_model(job.model)  # a user's id is not here
    arena = Arena(model, job.seed, job.env.steps)
    if isinstance(agent, str):
        learner = named.build(agent, arena, **options)
    else:
        SolvedEnv(model).reset()  # what the environment computes once is not the agent's time
        scorer.began = _clocks()  # a factory may do its training itself
        scorer.env = ((entry and entry.env) or SolvedEnv)(model)
        learner = factories.build(agent, arena, scorer.env, **options)
    training.train(learner, scorer.marks, scorer.reached)
    scorer.finish()


def _versions(job: Job) -> dict[str, str]:
    versions = {"python": platform.python_version()}
    learning = [name for name in _LEARNING_LIBRARIES if name in sys.modules and job.method.kind == "agent"]
    for name in (*_LIBRARIES, *learning):
        with contextlib.suppress(importlib.metadata.PackageNotFoundError):
            versions[name] = importlib.metadata.version(name)
    return versions
