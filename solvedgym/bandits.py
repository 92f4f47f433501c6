"""Markovian bandits and the stochastic knapsack: instances, as keywords for `gym.make`."""

from solvedgym.models.bandits.instances import (
    random_arms,
    random_costly_priors,
    random_jobs,
    random_priors,
    three_jobs,
    three_projects,
    tight_jobs,
)

__all__ = [
    "random_arms",
    "random_costly_priors",
    "random_jobs",
    "random_priors",
    "three_jobs",
    "three_projects",
    "tight_jobs",
]
