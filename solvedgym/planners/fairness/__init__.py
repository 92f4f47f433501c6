"""Planners for long-term fairness."""

from solvedgym.models.fairness.model import Fairness

PLANNERS = {Fairness: ("auto", "exact", "frequency", "frequency-1", "frequency-2", "greedy", "lottery")}
MODULES = {"frequency-1": "frequency:solve_first", "frequency-2": "frequency:solve_second"}
