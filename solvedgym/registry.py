"""The built-in families. Stored specs name entry points here, such as "solvedgym.registry:gym/Hazing-v0"."""

from solvedgym import bandits, fairness, posg, restart, stopping
from solvedgym.envs.registration import register

for _family in (restart.FAMILY, stopping.FAMILY, fairness.FAMILY, bandits.FAMILY, posg.FAMILY):
    register(_family, globals())
