"""Published runs beside a user's own."""

import dataclasses
import math
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from solvedgym.agents.named import RANDOM
from solvedgym.core.errors import InvalidModel, shown
from solvedgym.experiments import store
from solvedgym.experiments.published import files
from solvedgym.experiments.published.files import Published
from solvedgym.experiments.records import PLANNER, Configuration, Key, Run

#: The methods that scores are measured between.
BASELINES = (PLANNER, RANDOM)


class Joined(NamedTuple):
    configuration: Configuration  # with the published methods too
    runs: list[Run]
    published: set[tuple[str, str]]  # environment and method


def label(method: str) -> str:
    """A published method's name in a report, where the user may have one of the same name."""
    return method if method in BASELINES else f"{method} (published)"


def require_comparable(own: Configuration, published: Published) -> None:
    theirs = published.configuration
    if (own.envs, own.deterministic, own.episodes) != (theirs.envs, theirs.deterministic, theirs.episodes):
        other = [env.name for env in own.envs if env not in theirs.envs]
        which = f"The instance or the steps of {shown(other[0])}" if other else "The settings"
        raise InvalidModel(f"{which} are not those of the published results of {shown(theirs.suite)}.")
    taken = {label(method.name) for method in theirs.methods} - set(BASELINES)
    for method in own.methods:
        if method.name in taken:
            raise InvalidModel(f"The name {shown(method.name)} is that of a published row. Choose another.")


def of_folder(folder: Path, own: Configuration) -> Published | None:
    """The folder's copy, so that its report stays the same when a later release publishes other runs."""
    if not (path := folder / store.PUBLISHED).exists():
        return None
    published = files.read(path)
    try:
        require_comparable(own, published)
    except InvalidModel as error:
        raise InvalidModel(f"{path}: {error}") from None
    return published


def borrowed(own: Configuration, published: Published | None) -> set[Key]:
    """The runs of the planner and of random play for which the published ones stand.

    An agent's regret rests on this release's bounds, and in a game on its planner's opponent. Those are
    sure to be the published ones only where the bounds meet and there is no opponent.
    """
    runs = [run for run in published.runs if run.error is None] if published else []
    alone = all(method.name in BASELINES for method in own.methods)
    planned = {run.env for run in runs if run.method == PLANNER and (alone or _is_settled(run))}
    sound = planned & {run.env for run in runs if run.method == RANDOM}
    return {key for key in own.runs() if key[0] in sound and key[1] in BASELINES}


def _is_settled(planned: Run) -> bool:
    point = planned.curve[-1]
    closed = math.isclose(point.value, point.value + point.slack, abs_tol=1e-12)
    return closed and point.exploitability is None and point.exploitability_floor is None


def join(own: Configuration, runs: Sequence[Run], published: Published | None) -> Joined:
    if published is None:
        return Joined(own, list(runs), set())
    baselines = {key[:2] for key in borrowed(own, published)} - {run.key[:2] for run in runs}
    added = [
        dataclasses.replace(run, method=label(run.method))
        for run in published.runs
        if run.method not in BASELINES or run.key[:2] in baselines
    ]
    theirs = [
        dataclasses.replace(method, name=label(method.name))
        for method in published.configuration.methods
        if method.name not in BASELINES
    ]
    methods = sorted([*own.methods, *theirs], key=lambda method: method.name == RANDOM)
    envs, names = [env.name for env in own.envs], [method.name for method in methods]
    ordered = sorted([*runs, *added], key=lambda run: (envs.index(run.env), names.index(run.method)))
    return Joined(dataclasses.replace(own, methods=tuple(methods)), ordered, {run.key[:2] for run in added})
