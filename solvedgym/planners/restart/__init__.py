"""Planners for repeated games with restarts."""

from solvedgym.models.restart.model import Hazing, RestartGame

PLANNERS = {Hazing: ("auto", "dp", "ilp", "fptas"), RestartGame: ("best-response", "convention")}
