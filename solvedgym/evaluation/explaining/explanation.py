"""What `sg.explain` returns."""

import html
from dataclasses import dataclass
from typing import Any

import numpy as np

from solvedgym.core.policy import Policy
from solvedgym.core.solution import Score
from solvedgym.core.types import Floats
from solvedgym.evaluation.explaining.mistakes import Mistakes

_MOST_BARS = 60


@dataclass(frozen=True, eq=False, repr=False)
class Explanation:
    """What `sg.explain` returns: where a policy loses. Print it for a summary."""

    score: Score  #: The policy's `sg.Score`.
    by_step: Floats  #: The regret of each step, from the first. It sums to the score's.
    #: A row for each situation in which the policy loses, the costliest first, with `situation`, `chance`,
    #: `played`, `best` and `cost`. Index it, loop over it, or call `to_csv(path)`.
    mistakes: Mistakes
    exact: bool  #: Whether `by_step` and `mistakes` are exact. Otherwise they are sampled.
    #: In a zero-sum game, the best response to the policy, for the other seat.
    exploiter: Policy | None
    #: The exploiter's own situations, by what it gains there over the present opponent.
    exploits: Mistakes

    def plot(self, axes: Any = None) -> Any:
        """Draw the regret by step, on the Matplotlib `axes` or on new ones. Returns the Figure."""
        if axes is None:
            from matplotlib.figure import Figure

            axes = Figure(figsize=(6.4, 3.2), layout="constrained").subplots()
        draw_by_step(axes, self.by_step)
        axes.set_title(self._headline())
        return axes.figure

    def _headline(self) -> str:
        score = self.score
        how = "exact" if score.exact else f"± {score.stderr:.2g}, from {score.episodes:,} episodes"
        exploitability = (
            "" if score.exploitability is None else f"; exploitability {score.exploitability:.6g}"
        )
        return f"Regret {score.regret:.6g} ({how}){exploitability}"

    def tables(self) -> list[tuple[str, Mistakes]]:
        gains = [("Where the exploiter gains most", self.exploits)] * bool(self.exploits)
        return [("Costliest mistakes" + " (sampled)" * (not self.exact), self.mistakes), *gains]

    def steps_in_words(self) -> str:
        """The steps that lose most, in their order."""
        worst = sorted(step for step in np.argsort(-self.by_step, kind="stable")[:10] if self.by_step[step])
        rest = np.count_nonzero(self.by_step) - len(worst)
        parts = [f"step {step}: {self.by_step[step]:.3g}" for step in worst]
        return ", ".join(parts + [f"and {rest:,} more"] * bool(rest)) or "no step loses anything"

    def __repr__(self) -> str:
        tables = (f"{title}:\n{table}" for title, table in self.tables())
        return "\n\n".join([f"{self._headline()}\nBy step: {self.steps_in_words()}", *tables])

    def _repr_html_(self) -> str:
        tables = "".join(f"<p><b>{title}</b></p>{table._repr_html_()}" for title, table in self.tables())
        return f"<p><b>{html.escape(self._headline())}</b><br>By step: {self.steps_in_words()}</p>{tables}"


def draw_by_step(axes: Any, by_step: Floats, **style: Any) -> None:
    if len(by_step) <= _MOST_BARS:
        axes.bar(np.arange(len(by_step)), by_step, **style)
    else:
        axes.stairs(by_step, np.arange(len(by_step) + 1) - 0.5, fill=True, **style)
    axes.set(xlabel="step", ylabel="regret")
    axes.xaxis.get_major_locator().set_params(integer=True, min_n_ticks=1)
    axes.spines[["top", "right"]].set_visible(False)
