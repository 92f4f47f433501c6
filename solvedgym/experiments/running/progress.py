"""Progress on standard error: bars on a terminal or in a notebook, and a line a run in a log."""

import contextlib
from collections.abc import Iterator

from rich import progress as bars
from rich.console import Console

from solvedgym.core.printable import printable
from solvedgym.experiments.records import Key, Run
from solvedgym.experiments.running.jobs import Job


class ProgressDisplay:
    def __init__(self, total: int, finished: int, shown: bool) -> None:
        self._total, self._finished = total, finished
        self._console = Console(stderr=True, markup=False, emoji=False, highlight=False, quiet=not shown)
        self._live = shown and (self._console.is_terminal or self._console.is_jupyter)
        self._bars = bars.Progress(
            bars.TextColumn("{task.description}", markup=False),
            bars.BarColumn(),
            bars.TaskProgressColumn(),
            bars.TimeElapsedColumn(),
            console=self._console,
            transient=True,
            refresh_per_second=4,
        )
        self._overall = self._bars.add_task(self._count_text(), total=total, completed=finished)
        self._running: dict[Key, bars.TaskID] = {}

    @contextlib.contextmanager
    def showing(self) -> Iterator[None]:
        if self._finished:
            self._console.print(f"{self._count_text()} are stored already.")
        with self._bars if self._live else contextlib.nullcontext():
            yield

    def advance(self, job: Job, share: float) -> None:
        if (key := job.key) not in self._running:
            self._running[key] = self._bars.add_task(f"  {_label(key)}", total=1)
        self._bars.update(self._running[key], completed=share)

    def finish(self, run: Run) -> None:
        self._finished += 1
        self._bars.update(self._overall, completed=self._finished, description=self._count_text())
        if run.key in self._running:
            self._bars.remove_task(self._running.pop(run.key))
        if run.error is not None or not self._live:
            outcome = f"regret {run.curve[-1].regret:.4g}" if run.error is None else f"failed: {run.error}"
            line = f"[{self._finished}/{self._total}] {_label(run.key)}: {printable(outcome)}"
            self._console.print(line, soft_wrap=True)

    def _count_text(self) -> str:
        return f"{self._finished} of {self._total} runs"


def _label(key: Key) -> str:
    return printable("{}, {}, seed {}".format(*key))
