"""What the benchmarks share: timing, peak memory, and tables that go into the docs."""

import argparse
import itertools
import multiprocessing
import os
import re
import resource
import sys
import time
from dataclasses import dataclass
from pathlib import Path
from typing import Any

os.environ["SOLVEDGYM_CACHE"] = "off"  # every run solves afresh

DOCS = Path(__file__).parent.parent / "docs"


@dataclass
class Measured:
    result: Any
    seconds: float
    megabytes: float = 0.0  # peak resident memory of the whole process


def timed(function, *args, repeat=1, **keywords):
    """The quickest of `repeat` calls."""
    runs = []
    for _ in range(repeat):
        began = time.perf_counter()
        result = function(*args, **keywords)
        runs.append(Measured(result, time.perf_counter() - began))
    return min(runs, key=lambda run: run.seconds)


def isolated(function, *args, timeout=None):
    """Call a module-level function in a fresh process, for its peak memory. None if it overruns."""
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        try:
            return pool.apply_async(_with_memory, (function, args)).get(timeout)
        except multiprocessing.TimeoutError:
            return None


def _with_memory(function, args):
    measured = timed(function, *args)
    status = Path("/proc/self/status")
    if status.exists():  # on Linux, getrusage would include the parent's peak
        measured.megabytes = int(re.search(r"VmHWM:\s*(\d+)", status.read_text())[1]) * 1024 / 1e6
    else:
        measured.megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6
    return measured


class Target(str):
    """The heading of a column of verdicts, which the terminal shows and the manual leaves out."""


def verdict(met):
    return "met" if met else "MISSED"


def main(page, *sections):
    """Run sections, each a function that yields a header and then rows, and print their tables.

    With --write, a table replaces what stands between `<!-- name -->` and `<!-- /name -->` in
    docs/benchmarks/<page>.md, where name is the function's.
    """
    by_name = {section.__name__: section for section in sections}
    parser = argparse.ArgumentParser(description=sys.modules["__main__"].__doc__)
    parser.add_argument("sections", nargs="*", metavar="SECTION", help=f"any of {', '.join(by_name)}")
    parser.add_argument("--write", action="store_true", help="put the tables into the docs")
    arguments = parser.parse_args()
    if strangers := set(arguments.sections) - set(by_name):
        parser.error(f"no section {', '.join(strangers)}; choose from {', '.join(by_name)}")
    for name in arguments.sections or by_name:
        print(f"\n{page}: {name}")
        printed, written = itertools.tee(by_name[name]())
        for line in markdown(printed):
            print(line, flush=True)
        if arguments.write:
            columns = [each for each in zip(*written, strict=True) if not isinstance(each[0], Target)]
            lines = markdown(zip(*columns, strict=True))
            replace_block(DOCS / "benchmarks" / f"{page}.md", name, "\n".join(lines))


def markdown(rows):
    """The lines of a table whose first row is the header."""
    for number, row in enumerate(rows):
        yield "| " + " | ".join(map(_cell, row)) + " |"
        if not number:
            yield "|" + "---|" * len(row)


def _cell(value):
    if isinstance(value, float):
        return f"{value:,.0f}" if abs(value) >= 100 else f"{value:.3g}"
    return f"{value:,}" if isinstance(value, int) else str(value)


def replace_block(path, name, table):
    before, opening, rest = path.read_text(encoding="utf-8").partition(f"<!-- {name} -->")
    _, closing, after = rest.partition(f"<!-- /{name} -->")
    if not closing:
        raise SystemExit(f"{path} has no <!-- {name} --> ... <!-- /{name} --> block")
    path.write_text(f"{before}{opening}\n{table}\n{closing}{after}", encoding="utf-8")
