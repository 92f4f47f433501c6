"""Zero-sum POSGs: random instances, as keywords for `gym.make`."""

from solvedgym.models.posg.instances import random_game

__all__ = ["random_game"]
