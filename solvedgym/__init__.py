"""Reinforcement-learning environments that come with their solution."""

from solvedgym import bandits as bandits
from solvedgym import fairness as fairness
from solvedgym import posg as posg
from solvedgym import process as process
from solvedgym import registry as registry
from solvedgym import restart as restart
from solvedgym import stopping as stopping
from solvedgym.core.errors import InvalidModel, TooLarge
from solvedgym.core.lazy import lazy_imports
from solvedgym.core.limits import limits
from solvedgym.core.policy import Policy
from solvedgym.core.process import Process
from solvedgym.core.solution import Score, Solution
from solvedgym.models.keywords import make_model
from solvedgym.registry import register
from solvedgym.solvers.highs_threads import release_threads_before_forks

__version__ = "0.1.0"
__all__ = [
    "Explanation",
    "InvalidModel",
    "Policy",
    "Process",
    "Report",
    "Score",
    "Solution",
    "TooLarge",
    "action_values",
    "compare",
    "dataset",
    "evaluate",
    "explain",
    "limits",
    "load",
    "make_model",
    "plot_bounds",
    "register",
    "save",
    "solve",
    "write",
]

with lazy_imports(globals()):
    from solvedgym.envs.bounds_plot import plot_bounds
    from solvedgym.evaluation.datasets.dataset import dataset
    from solvedgym.evaluation.evaluate import evaluate
    from solvedgym.evaluation.explaining.explain import explain
    from solvedgym.evaluation.explaining.explanation import Explanation
    from solvedgym.evaluation.labels import action_values
    from solvedgym.evaluation.solve import solve
    from solvedgym.evaluation.writing import write
    from solvedgym.experiments.compare import compare
    from solvedgym.experiments.report.report import Report
    from solvedgym.formats.archive import load, save

release_threads_before_forks()  # here, so that it also covers what the caller's own code has solved
