"""What the stand-ins share."""

import pickle
from collections.abc import Callable, Iterable
from typing import Any

from solvedgym.core.errors import InvalidModel


class StandIn:
    """A wrapper that shows each agent what the library's own environment would."""

    #: Whether it only lays out the problem's observations in another way.
    is_layout = True

    def seat(self, agent: str | None, player: Any, deterministic: bool) -> Any:
        """Learn who plays `agent`, and give the player to score in its place."""
        raise NotImplementedError

    def stage(self) -> Callable[[Any, Any], tuple[Any, Any]] | None:
        """A quick way from a batch of observations and a memory to its own and the next, if it has one."""
        return None


class Members:
    """The environments of a batch, of which the first is played."""

    def __init__(self, envs: Iterable[Any]) -> None:
        self.envs = list(envs)


def require_sendable(env: Any) -> None:
    """Check on a twin before a worker is asked for its environment, since a failure would end the worker."""
    try:
        pickle.dumps(env)
    except Exception as error:
        raise InvalidModel(
            f"An environment in another process cannot be copied: {error}. Make one environment with the "
            "same wrappers and statistics in this process, and give that."
        ) from None
