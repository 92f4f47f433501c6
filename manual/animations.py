"""For each id, an episode of its planner, drawn by the environment's own renderer."""

from pathlib import Path
from typing import Any

import gymnasium as gym
from PIL import Image

import solvedgym as sg
from manual.docstrings import built_in_ids

_LASSO = [[0, 1, 3], [1, 2, 2], [2, 3, -4], [3, 4, 1], [4, 2, 6], [1, 0, -5], [0, 4, -6]]
#: Keywords and a seed, where the default instance or seed 0 gives an episode with little to see.
_SHOWN: dict[str, tuple[dict[str, Any], int]] = {
    "AdversarialTiger-v0": ({"horizon": 5}, 1),
    "CompetitiveTiger-v0": ({"horizon": 4}, 0),
    "Recycling-v0": ({"horizon": 5}, 0),
    "MABC-v0": ({"horizon": 5}, 5),
    "MatchingPennies-v0": ({"horizon": 6}, 0),
    "BoxPushing-v0": ({"horizon": 4}, 5),
    "ZeroSumPOSG-v0": ({"horizon": 4}, 0),
    "POMDP-v0": ({"horizon": 6}, 0),
    "BernoulliBandit-v0": ({}, 3),
    "StochasticKnapsack-v0": ({"interruption": "resume"}, 5),
    "GraphStopping-v0": ({}, 2),
    "AdversarialStopping-v0": ({"edges": _LASSO, "mean_time": 4}, 0),
    "Hazing-v0": ({"pairs": [[10, 24], [8, 9], [7, 11], [6, 14], [4, 18]]}, 0),
    "RestartGame-v0": ({}, 5),
    "Fairness-v0": ({"horizon": 12}, 0),
    "FairnessVector-v0": ({"rewards": [[5, 0], [0, 3]], "horizon": 8}, 0),
    "TabularMDP-v0": ({}, 5),
}
_FRAME_MILLISECONDS, _LAST_FRAME_MILLISECONDS = 700, 3000


def shown(name: str) -> tuple[dict[str, Any], int]:
    return _SHOWN.get(name, ({}, 0))


def frames(name: str) -> list[Image.Image]:
    keywords, seed = shown(name)
    env = gym.make(f"solvedgym/{name}", render_mode="rgb_array", **keywords)
    policy = sg.solve(env).policy
    policy.seed(seed)
    (observation, info), state, ended = env.reset(seed=seed), None, False
    pictures = []
    while not ended:
        action, state = policy.predict(observation, state, action_masks=info["action_mask"])
        observation, _, ended, _, info = env.step(action)
        pictures.append(env.render())
    return [Image.fromarray(picture) for picture in pictures]


def write_all(folder: Path) -> None:
    for name in built_in_ids():
        *earlier, last = frames(name)
        # The finished episode comes first, so that a page that has just opened has something to show.
        durations = [_LAST_FRAME_MILLISECONDS, *[_FRAME_MILLISECONDS] * len(earlier)]
        last.save(folder / f"{name}.webp", append_images=earlier, duration=durations, lossless=True, method=0)
