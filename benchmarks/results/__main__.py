"""The tables and pictures of docs/results.md, from the published results. Nothing is trained."""

import argparse

from benchmarks.results import page

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--write", action="store_true", help="put the tables and pictures into the docs")
if parser.parse_args().write:
    page.write()
else:
    print(*page.blocks().values(), sep="\n\n")
