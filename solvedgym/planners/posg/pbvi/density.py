"""Theorem 3 of Escudie et al., which bounds the error by how densely the points cover the occupancies.

The *density* is the farthest that a reachable occupancy lies from its stage's points, in the 1-norm.
"""

import math

import numpy as np

from solvedgym.models.posg.model import ZeroSumPOSG


def error_bound(model: ZeroSumPOSG, density: float) -> float:
    """The theorem's fraction is written as the sum that it stands for, which also holds at discount 1."""
    stages = np.arange(model.horizon)
    return 2 * float(np.abs(model.rewards).max()) * density * float((stages + 1) @ model.discount**stages)


def density_at_most(model: ZeroSumPOSG, holds_uniform: bool) -> float:
    """Given whether each stage holds the occupancy of uniform play.

    That play follows any pair of policies for t stages with chance (joint actions) ** -t, so the two
    occupancies share at least that much mass.
    """
    shared = float(math.prod(model.actions)) ** (1 - model.horizon)
    return 2 * (1 - shared) if holds_uniform or model.horizon == 1 else 2.0
