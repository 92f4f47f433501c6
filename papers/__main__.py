"""Redraw the papers' tables and figures in docs/papers.md, and the evidence in docs/departures.md.

It fails if a cell differs from its paper without being listed in papers/departures.py, or the reverse.
"""

import argparse
import time

from benchmarks.harness import DOCS, markdown, replace_block
from papers import bandits, departures, fairness, posg, restart, stopping
from papers.report import Report

BUILD = DOCS.parent / "build" / "papers"
PAPERS = {"restart": restart, "stopping": stopping, "fairness": fairness, "bandits": bandits, "posg": posg}
#: An item is a function of a Report. It gives the rows of a table, or None if it only draws.
ITEMS = {
    f"{paper}-{item.__name__.replace('_', '-')}": item
    for paper, module in PAPERS.items()
    for item in module.ITEMS
}


def verdict(name, cells):
    differing = sum(not cell.agrees for cell in cells)
    if not differing:
        return "Every result of the paper in this table agrees with ours."
    link = f"[{'differs' if differing == 1 else 'differ'}](departures.md#{name})"
    return f"Of the paper's {len(cells)} results in this table, {differing} {link} from ours, shown in bold."


def redraw(name, report):
    """Work out one item, and write it unless it has faults. Returns them."""
    report.cells.clear()
    began, rows = time.process_time(), list(ITEMS[name](report) or ())
    table = "\n".join([*([verdict(name, report.cells), ""] if report.cells else []), *markdown(rows)])
    faults = departures.faults(name, report.cells, confirm=not report.quick)
    if faults:
        print(table)
    elif report.quick and rows:
        (BUILD / "quick" / f"{name}.md").write_text(table + "\n", encoding="utf-8")
    elif rows:
        replace_block(DOCS / "papers.md", name, table)
        if name in departures.LISTED:
            replace_block(DOCS / "departures.md", name, "\n".join(markdown(departures.table(report.cells))))
    differing, seconds = sum(not cell.agrees for cell in report.cells), time.process_time() - began
    print(f"{name}: {len(report.cells)} cells, {differing} differ, {seconds:.1f} CPU seconds", flush=True)
    return faults


def main(words=None):
    parser = argparse.ArgumentParser(prog="python -m papers", description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"any of {', '.join([*PAPERS, *ITEMS])}")
    parser.add_argument("--quick", action="store_true", help="check every cell coarsely; write to build/")
    parser.add_argument("--resume", action="store_true", help="reuse the results that earlier runs kept")
    arguments = parser.parse_args(words)
    if strangers := [name for name in arguments.names if name not in (*PAPERS, *ITEMS)]:
        parser.error(f"no paper or item {', '.join(strangers)}; choose from {', '.join([*PAPERS, *ITEMS])}")
    folder = BUILD / ("quick" if arguments.quick else "full")
    folder.mkdir(parents=True, exist_ok=True)
    pictures = folder if arguments.quick else DOCS / "images" / "papers"
    report = Report(arguments.quick, pictures, folder / "results", arguments.resume)
    asked = set(arguments.names or PAPERS)
    chosen = [name for name in ITEMS if asked & {name, name.partition("-")[0]}]
    if faults := [f"{name}: {fault}" for name in chosen for fault in redraw(name, report)]:
        raise SystemExit("\n".join(faults))


if __name__ == "__main__":
    main()
