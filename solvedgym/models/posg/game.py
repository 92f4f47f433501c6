"""The game: Escudie, Sabatelli and Dibangoye, "ε-Optimally Solving Zero-Sum POSGs", section 2."""

import hashlib
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from solvedgym.core import checks
from solvedgym.core.errors import InvalidModel, shown
from solvedgym.core.limits import limits
from solvedgym.core.policy import Policy
from solvedgym.core.types import Floats
from solvedgym.models.posg.moves import Moves
from solvedgym.models.posg.views import View

AGENTS = ("player_0", "player_1")
_JOINT = ("action 0", "action 1")
_SIGNALS = (*_JOINT, "next state", "observation 0", "observation 1")


@dataclass(frozen=True, eq=False, repr=False)
class Game:
    """The checked arrays and settings of a ZeroSumPOSG, which is all that its rules read."""

    start: Floats  # [state]
    transitions: Floats  # [state][action 0][action 1][next state]
    observations: Floats  # [action 0][action 1][next state][observation 0][observation 1], or [state] first
    rewards: Floats  # player 0's, as [state][action 0][action 1]
    horizon: int = 3
    discount: float = 1.0
    information: str = "private"
    player: int = 0
    opponent: str | Policy = "equilibrium"
    state_names: Any = None
    action_names: Any = None  # a list for each player
    observation_names: Any = None
    recall: int | None = None  # how many of the latest stages an observation shows; by default all

    def __post_init__(self) -> None:
        self._check_arrays()
        states, *actions = self.rewards.shape
        vars(self).update(
            horizon=checks.whole(self.horizon, "horizon", 1),
            discount=float(checks.rational(self.discount, "discount")),
            information=checks.choice(self.information, "information", ("private", "public", "full")),
            player=_seat(self.player),
            recall=None if self.recall is None else checks.whole(self.recall, "recall", 1),
            state_names=checks.names(self.state_names, "state_names", states),
            action_names=_pair_of_names(self.action_names, "action_names", actions),
            observation_names=_pair_of_names(
                self.observation_names, "observation_names", self.observations.shape[-2:]
            ),
        )
        if not 0 <= self.discount <= 1:
            raise InvalidModel(f"discount must be from 0 to 1, not {self.discount}.")
        if not isinstance(self.opponent, Policy):
            checks.choice(self.opponent, "opponent", ("equilibrium", "uniform"))
        limits.require("horizon", self.horizon, "horizon")

    def _check_arrays(self) -> None:
        rewards = checks.floats(self.rewards, "rewards", ("state", *_JOINT))
        if np.abs(rewards).max() > 1e30:
            raise InvalidModel("rewards must be at most 1e30 in size. Rescale them.")
        states, first, second = rewards.shape
        limits.require("states", states, "The number of states")
        limits.require("actions", max(first, second), "The number of actions")
        start = checks.floats(self.start, "start", ("state",))
        transitions = checks.floats(self.transitions, "transitions", ("state", *_JOINT, "next state"))
        axes = ("state", *_SIGNALS) if _depth(self.observations) == 6 else _SIGNALS
        observations = checks.floats(self.observations, "observations", axes)
        signals = (states, first, second, states, *observations.shape[-2:])[-len(axes) :]
        vars(self).update(
            rewards=rewards,
            start=distributions(start, "start", (states,), 1),
            transitions=distributions(transitions, "transitions", (states, first, second, states), 1),
            observations=distributions(observations, "observations", signals, 2),
        )

    @property
    def agent(self) -> str:
        return AGENTS[self.player]

    @property
    def actions(self) -> tuple[int, int]:
        return self.rewards.shape[1], self.rewards.shape[2]

    @cached_property
    def moves(self) -> Moves:
        return Moves(self.transitions, self.observations)

    @cached_property
    def views(self) -> tuple[View, View]:
        """What each player sees with full recall, which is what planners work on."""
        first, second = (View(self.moves, player, self.information, self.horizon) for player in (0, 1))
        return first, second

    @property
    def forgets(self) -> bool:
        """Whether `recall` leaves anything out of the observations."""
        return self.recall is not None and self.recall < self.horizon and self.information != "full"

    @cached_property
    def shown(self) -> tuple[View, View]:
        """What the environment shows each player."""
        if not self.forgets:
            return self.views
        first, second = (
            View(self.moves, each, self.information, self.horizon, self.recall) for each in (0, 1)
        )
        return first, second

    def rewards_of(self, player: int) -> Floats:
        """A player's own rewards, as [state][own action][other's action]."""
        return self.rewards if player == 0 else -self.rewards.transpose(0, 2, 1)

    @cached_property
    def smallest_stake(self) -> float:
        """The least that a reward adds to the return: its size times its state's visits in random play."""
        steps = self.discount * self.transitions.mean(axis=(1, 2))
        visits = self.start
        # By twice their number every state has had its turn. Large games make do with fewer stages.
        for _ in range(min(self.horizon - 1, 2 * len(visits), 1 + 10**8 // steps.size)):
            visits = self.start + visits @ steps
        stakes = np.abs(self.rewards) * visits[:, None, None]
        return float(stakes[stakes > 0].min()) if stakes.any() else 0.0

    @cached_property
    def reward_levels(self) -> tuple[float, list[float]]:
        """The reward nearest 0, and how far from it each group of rewards reaches, the nearest first.

        A group ends where the next reward is over 100 times as far. Most games have one.
        """
        centre = float(self.rewards.flat[np.abs(self.rewards).argmin()])
        sizes = np.unique(np.abs(self.rewards - centre))[1:]
        return centre, sizes[np.append(sizes[1:], np.inf) > 100 * sizes].tolist() or [0.0]

    @cached_property
    def fingerprint(self) -> str:
        """Equal for the same game, whatever the seat, opponent, recall and names."""
        digest = hashlib.sha256(repr((self.horizon, self.discount, self.information)).encode())
        for array in (self.start, self.transitions, self.observations, self.rewards):
            digest.update(repr(array.shape).encode() + array.tobytes())
        return digest.hexdigest()


def _seat(player: object) -> int:
    if isinstance(player, str) and player in AGENTS:
        return AGENTS.index(player)
    if isinstance(player, int | np.integer) and player in (0, 1):
        return int(player)
    raise InvalidModel(f"player must be 0 or 1, not {shown(player)}.")


def _depth(value: Any) -> int:
    depth = 0
    while isinstance(value, list | tuple) and value and depth < 8:
        value, depth = value[0], depth + 1
    return depth + int(getattr(value, "ndim", 0))


def _pair_of_names(value: object, field: str, counts: Any) -> tuple[tuple[str, ...], ...]:
    pair = [None, None] if value is None else checks.items(value, field)
    if len(pair) != 2:
        raise InvalidModel(f"{field} must be two lists, one for each player.")
    return tuple(checks.names(pair[player], f"{field}[{player}]", counts[player]) for player in (0, 1))


def distributions(array: Floats, field: str, shape: tuple[int, ...], last: int) -> Floats:
    """An array whose `last` axes hold probabilities, rescaled if they were rounded."""
    if array.shape != shape:
        raise InvalidModel(f"{field} must have shape {shape} to match rewards, not {array.shape}.")
    if array.min() < 0 or array.max() > 2:
        at = np.argwhere((array < 0) | (array > 2))[0].tolist()
        raise InvalidModel(f"{field}{at} must be a probability, not {array[tuple(at)]}.")
    totals = array.sum(axis=tuple(range(-last, 0)), keepdims=True)
    errors = np.abs(totals - 1)
    if errors.max() > 1e-6:
        at = np.argwhere(errors > 1e-6)[0].tolist()
        raise InvalidModel(f"{field}{at[:-last] or ''} must sum to 1, not {totals[tuple(at)]:.9g}.")
    # Rows that are right to rounding stay as given, so that saving and loading change nothing.
    return array if errors.max() <= 1e-13 else checks.frozen(array / np.where(errors > 1e-13, totals, 1))
