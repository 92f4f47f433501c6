"""Box Pushing, from Seuken and Zilberstein, "Improved Memory-Bounded Dynamic Programming for
Decentralized POMDPs".

Two robots stand in a row of four cells, player 0 to the west. North of the outer cells are small boxes, and
north of the inner two is one large box. Once a box is pushed, the next stage sets everything back.
"""

from itertools import product
from typing import Any, NamedTuple

import numpy as np

from solvedgym.models.posg.instances import game_of, names_of

CELLS = 4
NORTH, EAST, SOUTH, WEST = range(4)
LEFT, RIGHT, FORWARD, STAY = range(4)
ACTIONS = ("turn-left", "turn-right", "forward", "stay")
SIGHTS = ("empty", "wall", "robot", "small-box", "large-box")
GOALS = ("left-box", "right-box", "small-boxes", "large-box")
_SUCCESS, _STAGE_COST, _BUMP, _SMALL_BOX, _LARGE_BOX = 0.9, 0.2, -5, 10, 100


class Robot(NamedTuple):
    cell: int
    facing: int


Robots = tuple[Robot, Robot]
START = Robot(0, EAST), Robot(CELLS - 1, WEST)
_ROBOTS = [Robot(*each) for each in product(range(CELLS), range(4))]
STATES: list[str | Robots] = [*GOALS, *((a, b) for a, b in product(_ROBOTS, repeat=2) if a.cell < b.cell)]
STATE_NAMES = tuple(
    state if isinstance(state, str) else "-".join(f"{'NESW'[facing]}{cell + 1}" for cell, facing in state)
    for state in STATES
)


def box_pushing() -> dict[str, Any]:
    number, count = {state: at for at, state in enumerate(STATES)}, len(STATES)
    transitions, rewards = np.zeros((count, 4, 4, count)), np.zeros((count, 4, 4))
    observations = np.zeros((4, 4, count, len(SIGHTS), len(SIGHTS)))
    for at, state in enumerate(STATES):
        if isinstance(state, str):
            transitions[at, :, :, number[START]] = observations[:, :, at, 0, 0] = 1
            continue
        sights = _sight(*state), _sight(*state[::-1])
        observations[:, :, at, SIGHTS.index(sights[0]), SIGHTS.index(sights[1])] = 1
        for first, second in product(range(4), repeat=2):
            earned, outcomes = _stage(state, sights, (first, second))
            rewards[at, first, second] = earned - _STAGE_COST
            for after, chance in outcomes:
                transitions[at, first, second, number[after]] += chance
    start = np.arange(count) == number[START]
    return game_of(start, transitions, observations, rewards) | names_of(STATE_NAMES, ACTIONS, SIGHTS)


def _ahead(robot: Robot) -> int:
    return robot.cell + (robot.facing == EAST) - (robot.facing == WEST)


def _sight(robot: Robot, other: Robot) -> str:
    if robot.facing == NORTH:
        return "small-box" if robot.cell in (0, CELLS - 1) else "large-box"
    if robot.facing == SOUTH or not 0 <= _ahead(robot) < CELLS:
        return "wall"
    return "robot" if _ahead(robot) == other.cell else "empty"


def _stage(
    robots: Robots, sights: tuple[str, str], actions: tuple[int, int]
) -> tuple[float, list[tuple[str | Robots, float]]]:
    """The reward, which is for trying, and each next state with its chance. Each action fails on its own."""
    met = [sight if action == FORWARD else None for sight, action in zip(sights, actions, strict=True)]
    if met == ["large-box"] * 2:
        return _LARGE_BOX, [("large-box", _SUCCESS**2), (robots, 1 - _SUCCESS**2)]
    aims = list(map(_aim, robots, sights, actions))
    collide = aims[0].cell == aims[1].cell
    earned = sum(_SMALL_BOX if each == "small-box" else _BUMP for each in met if each not in (None, "empty"))
    outcomes: list[tuple[str | Robots, float]] = []
    for works in product((False, True), repeat=2):
        chance = (_SUCCESS if works[0] else 1 - _SUCCESS) * (_SUCCESS if works[1] else 1 - _SUCCESS)
        pushed = sum(2**player for player in (0, 1) if works[player] and met[player] == "small-box")
        first, second = (aims[player] if works[player] else robots[player] for player in (0, 1))
        if collide and all(works):
            first, second = robots
        elif collide and works[0] and first.cell == 2:
            second = Robot(3, SOUTH)  # a slip in the public file, which published values include
        outcomes.append((GOALS[pushed - 1] if pushed else (first, second), chance))
    return earned + 2 * _BUMP * collide, outcomes


def _aim(robot: Robot, sight: str, action: int) -> Robot:
    """Where the action takes the robot if it works."""
    if action == FORWARD and sight == "empty":
        return Robot(_ahead(robot), robot.facing)
    return Robot(robot.cell, (robot.facing + (action == RIGHT) - (action == LEFT)) % 4)
