"""Zero-sum POSGs: five benchmark games, and any other from arrays or a file."""

import dataclasses
from collections.abc import Callable
from pathlib import Path
from typing import Any

from solvedgym.agents.adapters import as_opponent
from solvedgym.catalog.entry import Entry
from solvedgym.core.clock import Clock
from solvedgym.core.errors import InvalidModel
from solvedgym.core.solution import Solution
from solvedgym.envs.posg.parallel import PICTURE, ZeroSumParallel, zero_sum_aec
from solvedgym.formats.instances import warn_if_for_another
from solvedgym.models.posg import instances
from solvedgym.models.posg.game import AGENTS
from solvedgym.models.posg.model import ZeroSumPOSG

_REFERENCE = """{summary}

Args:
    horizon: The number of stages.
    discount: Stage t's reward is multiplied by discount ** t. By default 1, or the file's.
    information: "private", "public" (all actions and observations are seen) or "full" (the state is).
    player: The learner's seat. Player 0 maximises.
    opponent: "equilibrium" (solved on first use, and cached), "uniform", or any policy.
    start, transitions, observations, rewards: Another game, as [state], [state][a0][a1][next state],
        [a0][a1][next state][o0][o1] and [state][a0][a1].
    state_names, action_names, observation_names: For rendering; the last two hold a list a player.

Observation:
    The share of the horizon that is left, then each past stage's action and observation, one-hot.
    With full information, the one-hot state in place of the history. Never a reward.

Actions:
    The seat's actions. All are always legal.

Reward:
    The seat's own discounted reward.
"""


def _entry(summary: str, game: Callable[[], dict[str, Any]]) -> Entry:
    def build(
        horizon: Any = 3,
        discount: Any = 1.0,
        information: Any = "private",
        player: Any = 0,
        opponent: Any = "equilibrium",
        start: Any = None,
        transitions: Any = None,
        observations: Any = None,
        rewards: Any = None,
        state_names: Any = None,
        action_names: Any = None,
        observation_names: Any = None,
    ) -> ZeroSumPOSG:
        arrays = {
            "start": start,
            "transitions": transitions,
            "observations": observations,
            "rewards": rewards,
        }
        missing = [name for name, array in arrays.items() if array is None]
        if 0 < len(missing) < len(arrays):
            raise InvalidModel(f"A game needs all of {', '.join(arrays)}. Give {' and '.join(missing)} too.")
        names = {
            "state_names": state_names,
            "action_names": action_names,
            "observation_names": observation_names,
        }
        given = {key: value for key, value in {**arrays, **names}.items() if value is not None}
        keywords = game() | given if missing else given
        model = ZeroSumPOSG(
            horizon=horizon, discount=discount, information=information, player=player, **keywords
        )
        return dataclasses.replace(model, opponent=_opponent(model, opponent))

    build.__doc__ = _REFERENCE.format(summary=summary)
    return Entry(build, _read, PICTURE, parallel=ZeroSumParallel, aec=zero_sum_aec)


def _opponent(model: ZeroSumPOSG, opponent: Any) -> Any:
    other = 1 - model.player
    if isinstance(opponent, str):
        return "uniform" if opponent == "random" else opponent
    warn_if_for_another(model, opponent)
    try:
        return as_opponent(opponent, model.actions[other], AGENTS[other])
    except InvalidModel as error:
        raise InvalidModel(f"opponent: {error}") from None


def _read(path: Path) -> dict[str, Any]:
    from solvedgym.models.posg.files import read

    return read(path)


def equilibrium(model: ZeroSumPOSG) -> Solution:
    """The default opponent's side of `auto`: from this process's memory, from disk, or solved now."""
    from solvedgym.formats.cache import cached
    from solvedgym.planners.posg import auto

    if model.fingerprint not in auto.known:
        game = dataclasses.replace(model, player=0, opponent="equilibrium")
        auto.remember(model, cached("equilibrium", game, lambda: auto.solve_pair(model, Clock())))
    return auto.known[model.fingerprint]


ENTRIES = {
    "AdversarialTiger-v0": _entry(
        "Open the door at the right moment, against a rival who moves the tiger.", instances.adversarial_tiger
    ),
    "CompetitiveTiger-v0": _entry("Two rivals listen at the same two doors.", instances.competitive_tiger),
    "Recycling-v0": _entry("Two recycling robots, one of which is a saboteur.", instances.recycling),
    "MABC-v0": _entry("A shared broadcast channel, with one node a jammer.", instances.mabc),
    "MatchingPennies-v0": _entry(
        "Matching pennies, played blind and a stage apart.", instances.matching_pennies
    ),
    "ZeroSumPOSG-v0": _entry("Any zero-sum POSG, from arrays or a .dpomdp file.", instances.random_game),
}
