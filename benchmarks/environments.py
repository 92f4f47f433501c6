"""Steps a second of every id, against Gymnasium's own environments."""

import gymnasium as gym
import numpy as np

import solvedgym  # noqa: F401
from benchmarks.harness import Target, main, timed, verdict

BATCH, ROUNDS = 1024, 15


def scalar_run(name):
    """A function that plays, and gives its steps a second."""
    env = gym.make(name)
    actions = np.random.default_rng(0).integers(env.action_space.n, size=5_000).tolist()

    def play():
        env.reset(seed=0)
        for action in actions:
            _, _, terminated, truncated, _ = env.step(action)
            if terminated or truncated:
                env.reset()

    return lambda: len(actions) / timed(play).seconds


def vector_run(name):
    envs = gym.make_vec(name, BATCH)
    batches = np.random.default_rng(0).integers(envs.single_action_space.n, size=(256, BATCH))
    envs.reset(seed=0)

    def play():
        for actions in batches:
            envs.step(actions)

    return lambda: batches.size / timed(play).seconds


def against(ours, peer):
    """The median rate and ratio. The two take turns, since a shared machine's speed drifts."""
    rates = np.array([(ours(), peer()) for _ in range(ROUNDS)])
    return float(np.median(rates[:, 0])), float(np.median(rates[:, 0] / rates[:, 1]))


def steps():
    yield (
        "Id",
        "Scalar steps/s",
        "Of FrozenLake",
        Target("0.7"),
        "Vector steps/s",
        "Of CartPole",
        Target("0.25"),
    )
    lake, pole = scalar_run("FrozenLake-v1"), vector_run("CartPole-v1")
    for name in [name for name in gym.registry if name.startswith("solvedgym/")]:
        scalar, vector = against(scalar_run(name), lake), against(vector_run(name), pole)
        yield name.partition("/")[2], *scalar, verdict(scalar[1] >= 0.7), *vector, verdict(vector[1] >= 0.25)


if __name__ == "__main__":
    main("environments", steps)
