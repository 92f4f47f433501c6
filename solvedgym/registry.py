"""Every family and id. Stored specs name entry points here, such as "solvedgym.registry:gym/Hazing-v0"."""

from collections.abc import Callable

from solvedgym import bandits, fairness, posg, process, restart, stopping
from solvedgym.core.families import Id
from solvedgym.core.process import Process
from solvedgym.envs.registration import free_name, register_family, register_id

for _family in (restart, stopping, fairness, bandits, posg, process):
    register_family(_family.FAMILY, globals())


def register(id: str, build: Callable[..., Process]) -> None:
    """Give your own problem an id, for `gym.make`, `gym.make_vec` and everything in this library.

    Args:
        id: Such as "Inventory-v0" or "mylab/Inventory-v0". Registering it again replaces it.
        build: A subclass of `Process`, or a function that returns a `Process`. It gets the keywords
            of `gym.make`.
    """
    from solvedgym.envs.process.ids import from_rules
    from solvedgym.models.process.files import read

    name = free_name(id)
    entry = Id(from_rules(name, build), read, registered_as=id)
    register_id(process.FAMILY.name, name, entry, globals())
