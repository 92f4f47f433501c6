"""Markovian bandits: instances, as keywords for `gym.make`, and Gittins indices."""

from solvedgym.models.bandits.instances import (
    random_arms,
    random_costly_priors,
    random_jobs,
    random_priors,
    three_jobs,
    three_projects,
    tight_jobs,
)
from solvedgym.planners.bandits.pivoting import gittins_indices

__all__ = [
    "gittins_indices",
    "random_arms",
    "random_costly_priors",
    "random_jobs",
    "random_priors",
    "three_jobs",
    "three_projects",
    "tight_jobs",
]
