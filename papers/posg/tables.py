"""Tables 1, 2 and 3. The quick form runs one planner a row, just far enough to decide every cell."""

from papers.comparison import Cell, allows, bounds
from papers.posg import published
from papers.posg.runs import GAP, VARIANTS, pbvi, run

_MERGING = "Recycling", "Matching Pennies"  # their histories merge, so `lp` reaches every horizon
#: At horizon 10, a little under the distance from the value to the nearest figure that differs from it.
_QUICK_GAPS = {"Adversarial Tiger": 0.25, "Competitive Tiger": 0.17, "MABC": 0.05}
_QUICK_GAP = 0.04  # the same for shorter horizons
_COARSE_GAP = 100  # enough for Box Pushing's figures from horizon 5 on


def _proven(runs):
    lower, upper = max(each["lower"] for each in runs), min(each["upper"] for each in runs)
    if lower > upper + 1e-7:
        raise SystemExit(f"Two planners' bounds exclude each other: {[_evidence(each) for each in runs]}")
    return lower, upper


def _evidence(found):
    return f"`{found['planner']}`: {bounds(found['lower'], found['upper'])}"


def _theirs(report, row, column, entry, runs, time_unit):
    """The paper's entry. Its evidence is the two planners with the closest bounds that rule it out."""
    time, value, runs = entry.partition(" ")[0], published.value_of(entry), [each for each in runs if each]
    time = {"OOT": "out of time", "OOM": "out of memory", "": ""}.get(time, f"{time} {time_unit}")
    if not value:
        return time
    against = {}
    for each in sorted(runs, key=lambda each: round(each["upper"] - each["lower"], 7)):
        if not allows(value, each["lower"], each["upper"]):
            against.setdefault(each["planner"], _evidence(each))
    cell = Cell(row, column, value, allows(value, *_proven(runs)), tuple(against.values())[:2])
    return f"{report.compare(cell)}<br>{time}"


def _ours(found, *, named=False):
    if found is None:
        return ""
    result = _evidence(found) if named else bounds(found["lower"], found["upper"])
    return f"{result}<br>{found['seconds']:.2f} s" + (", out of time" if found["stopped"] == "time" else "")


def _table_1_runs(report, game, horizon):
    exact = game in _MERGING or horizon <= (4 if report.quick else 5)
    if report.quick and exact:
        return {"other": run(report, game, horizon, "lp")}
    if report.quick:
        gap = _QUICK_GAPS[game] if horizon == 10 else _QUICK_GAP
        return {"CFR+": run(report, game, horizon, "cfr", gap=gap)}
    runs = {column: pbvi(report, game, horizon, column) for column in VARIANTS}
    runs["CFR+"] = run(report, game, horizon, "cfr", gap=GAP)
    if exact:
        return runs | {"other": run(report, game, horizon, "lp")}
    gap = 0.3 if (game, horizon) == ("Competitive Tiger", 10) else 0.15
    return runs | {"other": run(report, game, horizon, "window", gap=gap)}


def table_1(report):
    columns = *VARIANTS, "CFR+"
    yield "Game", "Horizon", "Whose", *columns, "HSVI, or our other planner"
    for game, horizons in published.TABLE_1.items():
        for horizon in horizons:
            runs, row = _table_1_runs(report, game, horizon), f"{game}, horizon {horizon}"
            theirs = [
                _theirs(
                    report, row, column, published.table_1_entry(game, horizon, column), runs.values(), "h"
                )
                for column in (*columns, "HSVI")
            ]
            yield game, horizon, "paper", *theirs
            ours = [_ours(runs.get(column)) for column in columns]
            yield "", "", "ours", *ours, _ours(runs.get("other"), named=True)


def table_2(report):
    yield "Game", "Horizon", "Paper", "`pbvi`", "Another planner", "`memory`", "Theorem 3", "Density"
    for game, entries in published.TABLE_2.items():
        for horizon, entry in entries.items():
            ours = other = None
            if horizon <= 4:
                other = run(report, game, horizon, "lp")
            elif report.quick:
                other = run(report, game, horizon, "pbvi", gap=_COARSE_GAP)
            else:
                other = run(report, game, horizon, *(("cfr",) if horizon == 5 else ("window",)), gap=2)
            details = "", "", ""
            if not report.quick or horizon == 2:
                ours = run(report, game, horizon, "pbvi", variant=VARIANTS["PBVI 3"], gap=GAP)
                memory = "whole" if ours["memory"] is None else ours["memory"]
                details = memory, ours["theorem_3"], "[{:.2f}, {:.2f}]".format(*ours["density"])
            theirs = _theirs(report, f"{game}, horizon {horizon}", "PBVI 3", entry, (ours, other), "h")
            yield game, horizon, theirs, _ours(ours), _ours(other, named=True), *details


def table_3(report):
    yield "Game", "Information", "Horizon", "Paper", "`pbvi`", "`backward`"
    for game, by_information in published.TABLE_3.items():
        for information, entries in by_information.items():
            for horizon, entry in zip(published.TABLE_3_HORIZONS[information], entries, strict=True):
                setting, ours = (report, game, horizon), None
                exact = run(*setting, "backward", information)
                if not report.quick or horizon == 1:
                    gap = 1.5 if (game, information, horizon) == ("Competitive Tiger", "public", 4) else GAP
                    ours = run(*setting, "pbvi", information, variant=VARIANTS["PBVI 1"], gap=gap)
                row = f"{game}, {information}, horizon {horizon}"
                theirs = _theirs(report, row, "PBVI 1", entry, (exact, ours), "s")
                yield game, information, horizon, theirs, _ours(ours), _ours(exact)
