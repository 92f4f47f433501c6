"""Planners for Markovian bandits."""

from solvedgym.models.bandits.model import Bandit

PLANNERS = {
    Bandit: ("auto", "exact", "index", "lp-sampling", "lp-priority", "gittins", "greedy", "flat-price")
}
