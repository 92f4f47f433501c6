"""Zero-sum POSGs: the public tools beside `sg.solve` and `sg.evaluate`."""

from solvedgym.formats.posg import write_dpomdp
from solvedgym.models.posg.instances import random_game

__all__ = ["random_game", "write_dpomdp"]
