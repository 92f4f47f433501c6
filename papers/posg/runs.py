"""Runs of our planners on the paper's games, in the paper's units."""

import time
from functools import cache

import solvedgym as sg
from papers.posg.published import UNITS

VARIANTS = {"PBVI 1": "plain", "PBVI 2": "prune-collections", "PBVI 3": "prune-points"}
GAP = 0.01  # in the game's own units, as are all the gaps asked for
_PBVI_GAPS = {
    ("Adversarial Tiger", 10): 0.1,  # these three would take too long to reach GAP
    ("Competitive Tiger", 7): 0.05,
    ("Competitive Tiger", 10): 1.0,
    ("Matching Pennies", 7): 1e-5,  # to tell 1.2 from the paper's 1.19
}
TIME_LIMIT = 600  # a safeguard: runs are meant to end at their gap, so that load does not change them
_DETAILS = "memory", "theorem_3", "density", "stopped"


def run(report, game, horizon, planner, information="private", **options):
    """The bounds and their course as plain data, or None if the game is too large for the planner."""
    name = "-".join(map(str, (planner, game.replace(" ", ""), horizon, information, *options.values())))
    return report.once(name, lambda: _solve(game, horizon, planner, information, options))


def pbvi(report, game, horizon, column):
    """The run for one of the paper's three variants, which Table 1 and the figures share."""
    return run(
        report, game, horizon, "pbvi", variant=VARIANTS[column], gap=_PBVI_GAPS.get((game, horizon), GAP)
    )


@cache
def _load(planner):
    """Keep imports and compilation out of the times."""
    information = "full" if planner == "backward" else "private"
    model = sg.make_model(
        "MABC-v0", horizon=7 if planner in ("cfr", "window") else 2, information=information
    )
    sg.solve(model, planner, **({} if planner in ("lp", "backward") else {"gap": 0.1}))


def _solve(game, horizon, planner, information, options):
    _load(planner)
    model = sg.make_model(f"{game.replace(' ', '')}-v0", horizon=horizon, information=information)
    unit, course, began = UNITS.get(game, 1), [], time.process_time()

    def record(_, lower, upper):
        course.append((time.process_time() - began, lower / unit, upper / unit))

    try:
        found = sg.solve(model, planner, time_limit=TIME_LIMIT, progress=record, **options)
    except sg.TooLarge:
        return None
    reviews = found.details["reviews"].rows if "reviews" in found.details else []
    return {
        "planner": planner,
        "lower": float(found.lower) / unit,
        "upper": float(found.upper) / unit,
        "seconds": time.process_time() - began,
        "by_seconds": course,
        "by_trials": [(trials, lower / unit, upper / unit) for trials, lower, upper, *_ in reviews],
        **{key: found.details.get(key) for key in _DETAILS},
    }
