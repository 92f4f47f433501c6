"""The adapter for an agent. A library is imported only for an agent of its own."""

from typing import Any

from solvedgym.core.policy import Policy


def library_of(player: Any) -> str | None:
    packages = {kind.__module__.partition(".")[0] for kind in type(player).__mro__}
    return next((name for name in ("tensordict", "tianshou", "ray") if name in packages), None)


def adapt(player: Any, actions: int, deterministic: bool, agent: str | None) -> Policy | None:
    """An agent of TorchRL, Tianshou or RLlib as a Policy; None for any other."""
    match library_of(player):
        case "tensordict":
            from solvedgym.agents.libraries.torchrl import adapt
        case "tianshou":
            from solvedgym.agents.libraries.tianshou import adapt
        case "ray":
            from solvedgym.agents.libraries.rllib import adapt
        case _:
            return None
    return adapt(player, actions, deterministic, agent)
