"""A Solution that is used on another instance than its own."""

import sys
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
                    stacklevel=_levels_to_the_user(),
                )


def _levels_to_the_user() -> int:
    """Python shows a warning once for each line that it names, so that should be the user's own."""
    frame, level = sys._getframe(1), 1
    while frame.f_back and frame.f_globals.get("__name__", "").startswith(
        ("solvedgym.", "contextlib", "gymnasium.")
    ):
        frame, level = frame.f_back, level + 1
    return level
