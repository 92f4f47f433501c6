"""A grid as pickled jobs, which any worker can run."""

import contextlib
import dataclasses
import sys
from collections.abc import Iterator
from types import ModuleType
from typing import Any

import cloudpickle

from solvedgym.core.errors import InvalidModel, shown
from solvedgym.core.limits import limits
from solvedgym.experiments.grid import Grid
from solvedgym.experiments.running.jobs import Job
from solvedgym.experiments.user_code import is_user_code, single_file_modules


def make_jobs(grid: Grid, remote: bool) -> list[Job]:
    """Every job. For `remote` workers, the user's code goes along too."""

    def packed(value: Any, name: str, factory: Any = None) -> bytes:
        return _pickled(value, name, _modules_to_send(factory) if remote else [[]])

    setup = grid.configuration
    models = {
        name: packed((type(model), model.to_data()), name, getattr(model, "build", None))
        for name, model in grid.models.items()
    }
    specs = {name: packed(tuple(spec), name, spec.subject) for name, spec in grid.specs.items()}
    shared = setup.checkpoints, {"deterministic": setup.deterministic, "episodes": setup.episodes}
    allowed = dataclasses.replace(limits)
    return [
        Job(setup.env(env), setup.method(method), seed, models[env], specs[method], *shared, allowed)
        for env, method, seed in setup.runs()
    ]


def _pickled(value: Any, name: str, choices: list[list[ModuleType]]) -> bytes:
    """Pickled with the code of the first choice of modules that allows it."""
    for modules in choices:
        try:
            with _by_value(modules):
                packed: bytes = cloudpickle.dumps(value)
        except Exception as error:  # pickling runs the objects' own code
            cause = error
        else:
            return packed
    remedy = "Create such objects inside the agent's function."
    raise InvalidModel(f"{shown(name)} cannot be sent to a worker: {cause}. {remedy}")


def _modules_to_send(factory: Any) -> list[list[ModuleType]]:
    """The user's loose modules, which no worker has installed; failing that, only the factory's own."""
    home = getattr(getattr(factory, "func", factory), "__module__", "")
    defining = [sys.modules[home]] if home in sys.modules and is_user_code(home) else []
    return [[*defining, *single_file_modules()], defining]


@contextlib.contextmanager
def _by_value(modules: list[ModuleType]) -> Iterator[None]:
    before = cloudpickle.list_registry_pickle_by_value()
    added = {module for module in modules if module.__name__ not in before}
    for module in added:
        cloudpickle.register_pickle_by_value(module)
    try:
        yield
    finally:
        for module in added:
            cloudpickle.unregister_pickle_by_value(module)
