"""The cells where we differ from a paper. docs/departures.md explains them."""

from itertools import groupby

_PBVI = "PBVI 1", "PBVI 2", "PBVI 3"


def _cells(game, horizons, columns):
    return {f"{game}, horizon {horizon}, {column}" for horizon in horizons for column in columns}


LISTED = {
    "stopping-examples": {"Example 1: the best value if time 16 means 17 edges, as defined"},
    "fairness-figure-1": {"S₁: the second beneficiary's risk on odd and on even steps"},
    "fairness-examples": {"Section 3: what one side has after two draws if the other has nothing"},
    "bandits-table-2": {"Futuristic bandits"},
    "posg-table-1": {
        *_cells("Adversarial Tiger", (4, 5, 7, 10), _PBVI),
        *_cells("Competitive Tiger", (2, 3, 4, 5, 7, 10), _PBVI),
        *_cells("Recycling", (7,), ["PBVI 1"]),
        *_cells("Recycling", (10,), [*_PBVI, "HSVI"]),
        *_cells("MABC", (2,), ["HSVI"]),
        *_cells("MABC", (3,), ["PBVI 2", "HSVI", "CFR+"]),
        *_cells("MABC", (10,), ["PBVI 3", "HSVI"]),
        *_cells("Matching Pennies", (3, 4, 5, 7), ["PBVI 3"]),
        *_cells("Matching Pennies", (7,), ["PBVI 2"]),
    },
    "posg-table-2": {
        *_cells("Box Pushing", (4, 5, 7, 10), ["PBVI 3"]),
        *_cells("Mars Rovers", (2, 3), ["PBVI 3"]),
    },
    "posg-table-3": {
        *_cells("Adversarial Tiger, public", (1, 4), ["PBVI 1"]),
        *_cells("Recycling, full", (1,), ["PBVI 1"]),
        *_cells("Recycling, public", (1,), ["PBVI 1"]),
        *_cells("MABC, public", (2, 3), ["PBVI 1"]),
    },
}


def faults(item, cells, *, confirm):
    """Where an item's cells and the list disagree. To `confirm` a game's value takes two planners."""
    listed, differing = LISTED.get(item, set()), {cell.name: cell for cell in cells if not cell.agrees}
    found = [
        f"{name}: listed as a departure, but does not differ" for name in sorted(listed - set(differing))
    ]
    for name, cell in differing.items():
        if name not in listed:
            ours = "; ".join(cell.evidence)
            found.append(f"{name}: the paper has {cell.printed} and we have {ours}, which is not listed")
        elif confirm and item.startswith("posg") and len(cell.evidence) < 2:
            found.append(f"{name}: no second planner rules out {cell.printed}")
    return found


def table(cells):
    """The differing cells, a line for those of a row that rest on the same evidence."""
    yield "Where", "The paper prints", "We find"
    differing = [cell for cell in cells if not cell.agrees]
    for (row, evidence), group in groupby(differing, lambda cell: (cell.row, cell.evidence)):
        printed = [f"{cell.column}: {cell.printed}" if cell.column else cell.printed for cell in group]
        yield row, "; ".join(printed), "; ".join(evidence)
