"""A Solution that is used on another instance than its own."""

import warnings
from collections.abc import Mapping
from typing import Any

from solvedgym.core.model import Model
from solvedgym.core.solution import Solution


def warn_if_for_another(model: Model, given: Any) -> None:
    """`given` is anything that plays, or a dict of such by agent."""
    for each in {
        id(each): each for each in (given.values() if isinstance(given, Mapping) else [given])
    }.values():
        if isinstance(each, Solution) and each.instance not in (None, model):
            from solvedgym.formats.manifest import instance_digest

            if instance_digest(each.instance) != instance_digest(model):
                warnings.warn(
                    "This Solution was solved for another instance. Its policy is played all the same, "
                    "but its own value and bounds do not hold here.",
                    stacklevel=3,
                )
