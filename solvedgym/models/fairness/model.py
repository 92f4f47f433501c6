"""One decision maker repeats a choice, and nobody should ever fall far behind a fair share."""

from dataclasses import dataclass
from typing import Any

from solvedgym.core.model import Model, built_once
from solvedgym.models.fairness.problem import Problem
from solvedgym.models.fairness.rules import FairnessProcess


@dataclass(frozen=True, eq=False, init=False)
class Fairness(Problem, Model, tag="fairness.model"):
    family = "fairness"

    def to_data(self) -> dict[str, Any]:
        names = {"actions": self.actions, "beneficiaries": self.beneficiaries}
        return {"rewards": self.table.cells(), "horizon": self.horizon, "relative": self.relative, **names}

    @built_once
    def process(self) -> FairnessProcess:
        return FairnessProcess(self)
