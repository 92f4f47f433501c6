"""Reinforcement-learning environments that come with their solution."""

import importlib
from typing import TYPE_CHECKING, Any

from solvedgym import registry as _registry
from solvedgym.core.errors import InvalidModel, TooLarge
from solvedgym.core.limits import limits
from solvedgym.core.policy import Policy
from solvedgym.core.solution import Score, Solution
from solvedgym.evaluation.evaluate import evaluate
from solvedgym.evaluation.optimum import solve
from solvedgym.registry import make_model

if TYPE_CHECKING:
    from solvedgym.catalog.writing import write
    from solvedgym.envs.bounds_plot import plot_bounds
    from solvedgym.experiments.compare import compare
    from solvedgym.experiments.report.report import Report
    from solvedgym.formats.archive import load, save

__version__ = "0.1.0"
__all__ = [
    "InvalidModel",
    "Policy",
    "Report",
    "Score",
    "Solution",
    "TooLarge",
    "compare",
    "evaluate",
    "limits",
    "load",
    "make_model",
    "plot_bounds",
    "save",
    "solve",
    "write",
]

# Loaded on first use, so that the import stays quick.
_LAZY = {
    "Report": "experiments.report.report",
    "compare": "experiments.compare",
    "load": "formats.archive",
    "plot_bounds": "envs.bounds_plot",
    "save": "formats.archive",
    "write": "catalog.writing",
}
_FAMILIES = {family for family, _ in _registry.IDS.values()}


def __getattr__(name: str) -> Any:
    if name in _FAMILIES:
        return importlib.import_module(f"{__name__}.{name}")
    if name in _LAZY:
        return getattr(importlib.import_module(f"{__name__}.{_LAZY[name]}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


_registry.register()
