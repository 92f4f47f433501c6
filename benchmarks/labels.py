"""The cost of a label against that of a step, and the time to write a dataset."""

import importlib.util
import os
import tempfile
import time

import gymnasium as gym
import numpy as np

import solvedgym as sg
from benchmarks.harness import Target, main, verdict

IDS = "Hazing RestartGame GraphStopping AdversarialStopping Fairness BernoulliBandit AdversarialTiger"


def cpu_seconds(function):
    began = time.process_time()
    function()
    return time.process_time() - began


def label_cost(env, actions):
    """In steps. The same random play is timed without and with labels, after the first solve."""
    scalar = actions.ndim == 1

    def play(label):
        env.reset(seed=0)
        for action in actions:
            label(env)
            if env.step(action)[2] is True and scalar:
                env.reset()

    env.reset(seed=0)
    sg.action_values(env)
    plain = min(cpu_seconds(lambda: play(id)) for _ in range(3))
    return cpu_seconds(lambda: play(sg.action_values)) / plain - 1


def labels():
    yield "Id", "Scalar", Target("2"), "1,024 at once", Target("2")
    rng = np.random.default_rng(0)
    for name in IDS.split():
        env, batch = gym.make(f"solvedgym/{name}-v0"), gym.make_vec(f"solvedgym/{name}-v0", 1024)
        scalar = label_cost(env, rng.integers(env.action_space.n, size=10_000))
        vector = label_cost(batch, rng.integers(env.action_space.n, size=(100, 1024)))
        yield name, scalar, verdict(scalar <= 2), vector, verdict(vector <= 2)


def datasets():
    yield "Id", "Episodes", "Steps", "Seconds", Target("60")
    with tempfile.TemporaryDirectory() as folder:
        os.environ["MINARI_DATASETS_PATH"] = folder
        for name, episodes in {"BernoulliBandit": 10_000, "AdversarialTiger": 33_334}.items():
            began, env = time.process_time(), gym.make(f"solvedgym/{name}-v0")
            steps = sg.dataset(env, f"{name}-v0", quality=0.5, episodes=episodes, seed=0).total_steps
            seconds = time.process_time() - began
            yield name, episodes, steps, seconds, verdict(seconds < 60)


if __name__ == "__main__":
    main("labels", labels, *[datasets] * bool(importlib.util.find_spec("minari")))
