"""What the items of one run share: their comparisons, their pictures and the results kept on disk."""

import json
from dataclasses import dataclass, field
from pathlib import Path

from papers.comparison import Cell, allows, equal, text

EXAMPLE_HEADER = "What", "Paper", "Ours"


@dataclass
class Report:
    quick: bool
    pictures: Path
    results: Path
    resume: bool = False  # whether to trust the results that an earlier run left
    cells: list[Cell] = field(default_factory=list)  # of the present item
    _fresh: set[Path] = field(default_factory=set)

    def compare(self, cell):
        """Record a cell, and give the paper's figure for the table."""
        self.cells.append(cell)
        return cell.marked

    def example(self, what, printed, ours, *, rounded=False):
        """A row under EXAMPLE_HEADER. `ours` is a result, or a dict of several planners' results."""
        found = ours if isinstance(ours, dict) else {"": ours}
        agrees = all(
            allows(str(printed), each, each) if rounded else equal(printed, each) for each in found.values()
        )
        evidence = tuple(f"`{name}`: {text(each)}" if name else text(each) for name, each in found.items())
        return what, self.compare(Cell(what, "", text(printed), agrees, evidence)), "; ".join(evidence)

    def once(self, name, compute):
        """The plain data that `compute` gives, worked out only once under this name."""
        path = self.results / f"{name}.json"
        if path not in self._fresh and not (self.resume and path.exists()):
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_text(json.dumps(compute()), encoding="utf-8")
            self._fresh.add(path)
        return json.loads(path.read_text(encoding="utf-8"))

    def save(self, figure, name):
        """Save a Matplotlib figure, with a palette to keep the file small."""
        from PIL import Image

        self.pictures.mkdir(parents=True, exist_ok=True)
        figure.savefig(path := self.pictures / f"{name}.png", dpi=90)
        with Image.open(path) as image:
            small = image.convert("RGB").quantize(256, Image.Quantize.MAXCOVERAGE, dither=Image.Dither.NONE)
        small.save(path, optimize=True)
