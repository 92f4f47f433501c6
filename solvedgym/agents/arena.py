"""What an agent is given to train on."""

from dataclasses import dataclass

import numpy as np

from solvedgym.core.model import Model


@dataclass(frozen=True)
class Arena:
    """One run's model, seed and budget."""

    model: Model
    seed: int
    steps: int

    def stream(self, number: int = 0) -> int:
        """A seed far from all others. A batch counts up from its seed, so runs 0 and 1 would share draws."""
        return int(np.random.SeedSequence([self.seed, number]).generate_state(1)[0]) // 2
