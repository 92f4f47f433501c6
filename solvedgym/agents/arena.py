"""What an agent is given to train on."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from solvedgym.core.model import Model


@dataclass(frozen=True)
class Arena:
    """One run's model, seed and budget. Environments are handed in, since they live in another layer."""

    model: Model
    seed: int
    steps: int
    make_env: Callable[[Model], Any]
    make_vector_env: Callable[[Model, int], Any]  # of that many environments, with same-step autoreset

    def stream(self, number: int = 0) -> int:
        """A seed far from all others. A batch counts up from its seed, so runs 0 and 1 would share draws."""
        return int(np.random.SeedSequence([self.seed, number]).generate_state(1)[0]) // 2
