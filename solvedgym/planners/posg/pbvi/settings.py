"""The options that shape a search."""

from dataclasses import dataclass

from solvedgym.core import checks

VARIANTS = ("plain", "prune-collections", "prune-points")  # the paper's PBVI 1, 2 and 3


@dataclass
class Settings:
    variant: str = "prune-collections"
    seed: int = 0
    exact_pruning: bool = False
    announce: bool = False

    def __post_init__(self) -> None:
        self.variant = checks.choice(self.variant, "variant", VARIANTS)
        self.exact_pruning = checks.flag(self.exact_pruning, "exact_pruning")
        self.announce = checks.flag(self.announce, "announce")
