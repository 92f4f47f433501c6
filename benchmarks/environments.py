"""Steps a second of every id, against Gymnasium's own environments."""

import gymnasium as gym
import numpy as np

import solvedgym  # noqa: F401
from benchmarks.harness import main, timed, verdict

BATCH = 1024


def scalar_rate(name):
    env = gym.make(name)
    actions = np.random.default_rng(0).integers(env.action_space.n, size=10_000).tolist()

    def play():
        env.reset(seed=0)
        for action in actions:
            _, _, terminated, truncated, _ = env.step(action)
            if terminated or truncated:
                env.reset()

    return len(actions) / timed(play, repeat=5).seconds


def vector_rate(name):
    envs = gym.make_vec(name, BATCH)
    batches = np.random.default_rng(0).integers(envs.single_action_space.n, size=(512, BATCH))
    envs.reset(seed=0)

    def play():
        for actions in batches:
            envs.step(actions)

    return batches.size / timed(play, repeat=5).seconds


def steps():
    yield (
        "Id",
        "Scalar steps/s",
        "Of FrozenLake",
        "Target: 0.7",
        "Vector steps/s",
        "Of CartPole",
        "Target: 0.25",
    )
    lake, pole = scalar_rate("FrozenLake-v1"), vector_rate("CartPole-v1")
    yield "FrozenLake-v1, CartPole-v1", lake, "", "", pole, "", ""
    for name in [name for name in gym.registry if name.startswith("solvedgym/")]:
        scalar, vector = scalar_rate(name), vector_rate(name)
        ratios = scalar / lake, vector / pole
        yield (
            name.partition("/")[2],
            scalar,
            ratios[0],
            verdict(ratios[0] >= 0.7),
            vector,
            ratios[1],
            verdict(ratios[1] >= 0.25),
        )


if __name__ == "__main__":
    main("environments", steps)
