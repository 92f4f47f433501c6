"""A grid as jobs that can travel."""

import contextlib
import dataclasses
import sys
from collections.abc import Iterator
from typing import Any

import cloudpickle

from solvedgym.experiments.fingerprint import is_own_code
from solvedgym.experiments.grid import Grid
from solvedgym.experiments.jobs import Job
from solvedgym.models.errors import InvalidModel, shown
from solvedgym.models.limits import limits


def jobs(grid: Grid, remote: bool) -> list[Job]:
    """Every job. For `remote` workers, the module that defines a factory goes along too."""
    setup = grid.configuration
    models = {name: _packed((type(model), model.to_data()), name) for name, model in grid.models.items()}
    recipes = {}
    for name, recipe in grid.recipes.items():
        with _by_value(recipe.subject) if remote else contextlib.nullcontext():
            recipes[name] = _packed(tuple(recipe), name)
    shared = setup.checkpoints, {"deterministic": setup.deterministic, "episodes": setup.episodes}
    allowed = dataclasses.replace(limits)
    return [
        Job(setup.env(env), setup.method(method), seed, models[env], recipes[method], *shared, allowed)
        for env, method, seed in setup.runs()
    ]


def _packed(value: Any, name: str) -> bytes:
    try:
        packed: bytes = cloudpickle.dumps(value)
    except Exception as error:  # pickling runs the objects' own code
        remedy = "Create such objects inside the agent's function."
        raise InvalidModel(f"{shown(name)} cannot be sent to a worker: {error}. {remedy}") from None
    return packed


@contextlib.contextmanager
def _by_value(factory: Any) -> Iterator[None]:
    name = getattr(getattr(factory, "func", factory), "__module__", "")
    wanted = (
        name in sys.modules and is_own_code(name) and name not in cloudpickle.list_registry_pickle_by_value()
    )
    if wanted:
        cloudpickle.register_pickle_by_value(sys.modules[name])
    try:
        yield
    finally:
        if wanted:
            cloudpickle.unregister_pickle_by_value(sys.modules[name])
