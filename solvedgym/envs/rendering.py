"""What all rendering shares: the record of an episode, and turning a drawing into pixels."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from solvedgym.core import checks
from solvedgym.core.families import Picture
from solvedgym.core.types import Array

RENDER_MODES = ["ansi", "rgb_array"]
METADATA = {"render_modes": RENDER_MODES, "render_fps": 2}
TRAIL_LENGTH = 10_000  # a picture shows at most this many of the latest steps


class Step(NamedTuple):
    """A state, with the action and reward that led to it. An episode's first has no action."""

    state: Any
    action: Any = None
    reward: float = 0.0


def checked_mode(render_mode: str | None) -> str | None:
    return None if render_mode is None else checks.choice(render_mode, "render_mode", RENDER_MODES)


def render(mode: str | None, picture: Picture, subject: Any, trail: Sequence[Step]) -> str | Array | None:
    if mode is None:
        return None
    if mode == "ansi":
        return picture.text(subject, list(trail))

    import matplotlib
    from matplotlib.backends.backend_agg import FigureCanvasAgg
    from matplotlib.figure import Figure

    # Users' names are text, not TeX, whatever dollar signs they hold.
    with matplotlib.rc_context({"text.parse_math": False, "font.size": 9}):
        figure = Figure(figsize=(6.4, 4.0), dpi=100, layout="constrained")
        canvas: Any = FigureCanvasAgg(figure)
        picture.draw(figure, subject, list(trail))
        canvas.draw()
    return np.asarray(canvas.buffer_rgba())[..., :3].copy()
