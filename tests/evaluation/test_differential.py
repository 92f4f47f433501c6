"""Kinds of agent, crossed with wrappers and ids. Every score is held to the rollout loop below."""

import itertools
import zlib

import gymnasium as gym
import numpy as np
import pytest
from gymnasium import wrappers

import solvedgym as sg

IDS = {
    "AdversarialTiger": {"horizon": 3},
    "BernoulliBandit": {"priors": [(9, 1), (1, 9)], "budget": 4},
    "StochasticKnapsack": {"budget": 4},
    "GraphStopping": {"stopping": {1: 0.5, 3: 0.5}},
    "AdversarialStopping": {},
    "Fairness": {"horizon": 5},
    "RestartGame": {"discount": 0.6},
}


def numbers(observation):
    parts = observation.values() if isinstance(observation, dict) else [observation]
    return np.concatenate([np.ravel(part) for part in parts]).astype(float)


def habit(observation, actions, salt=0):
    """An action that depends on every number of the observation."""
    return (zlib.crc32(np.round(numbers(observation) * 16).astype(int).tobytes()) // 7 + salt) % actions


def masks_of(env):
    return env.get_wrapper_attr("action_masks")()


def legal(mask, choice):
    return int(np.flatnonzero(mask)[choice % mask.sum()])


def rows(batch):
    if isinstance(batch, dict):
        return [dict(zip(batch, parts, strict=True)) for parts in zip(*batch.values(), strict=True)]
    return list(batch)


class Remembering:
    def __init__(self, actions):
        self.actions, self.previous = actions, 0

    def __call__(self, observation):
        self.previous = habit(observation, self.actions, self.previous + 1)
        return self.previous


class WithState:
    def __init__(self, actions):
        self.actions = actions

    def predict(self, observation, state=None, episode_start=None, deterministic=False, action_masks=None):
        before = 0 if episode_start[0] else state["before"]
        action = legal(action_masks, habit(observation, self.actions, before))
        return np.array(action), {"before": action}


class HiddenState(WithState):
    def predict(self, observation, episode_start):
        self.before = habit(observation, self.actions, 0 if episode_start[0] else self.before + 1)
        return self.before


class JustAnAction(WithState):
    def predict(self, observation):
        return habit(observation, self.actions)


def caching(env, actions):
    table = {}
    return lambda seen: table.setdefault(numbers(seen).tobytes(), habit(seen, actions))


def drawing(env, actions):
    rng = np.random.default_rng(0)
    return lambda seen: rng.integers(actions) if rng.random() < 0.3 else habit(seen, actions)


def logits(env, actions):
    return sg.Policy.from_logits(
        lambda batch: 2 * np.eye(actions)[[habit(row, actions) for row in rows(batch)]], masked=True
    )


def recurrent(env, actions):
    def step(batch, memory):
        chosen = [habit(row, actions, int(2 * odd)) for row, odd in zip(rows(batch), memory[1], strict=True)]
        return 0.8 * np.eye(actions)[chosen] + 0.2 / actions, (memory[0], (memory[1] + 0.5) % 1)

    return sg.Policy.from_probabilities(step, memory=(np.zeros((2, 2)), np.array(0)))


#: Each makes an agent from an environment and its number of actions, and says whether it can be exact.
AGENTS = {
    "function": (lambda env, actions: lambda seen: habit(seen, actions), True),
    "cache": (caching, True),
    "predict with state": (lambda env, actions: WithState(actions), True),
    "predict of an action": (lambda env, actions: JustAnAction(actions), True),
    "logits": (logits, True),
    "recurrent": (recurrent, True),
    "remembers": (lambda env, actions: Remembering(actions), False),
    "hidden state": (lambda env, actions: HiddenState(actions), False),
    "reads masks": (lambda env, actions: lambda seen: legal(masks_of(env), habit(seen, actions)), False),
    "draws": (drawing, False),
}


class AsDict(gym.ObservationWrapper):
    def observation(self, observation):
        return {"seen": observation, "mask": self.unwrapped.action_masks()}


class Reversed(gym.ActionWrapper):
    def action(self, action):
        return self.action_space.n - 1 - action


class FewerLegal(gym.Wrapper):
    def action_masks(self):
        mask = self.unwrapped.action_masks()
        mask[mask.argmax()] = mask.sum() == 1
        return mask


class ByHand(gym.Wrapper):
    def reset(self, **keywords):
        observation, info = self.env.reset(**keywords)
        return 1 - observation, info

    def step(self, action):
        observation, reward, *rest = self.env.step((action + 1) % self.action_space.n)
        return 1 - observation, -reward, *rest


class LastAction(gym.Wrapper):
    def reset(self, **keywords):
        observation, info = self.env.reset(**keywords)
        return np.append(observation, -1), info

    def step(self, action):
        observation, *rest = self.env.step(action)
        return np.append(observation, action), *rest


def normalised(env):
    env = wrappers.NormalizeObservation(env)
    env.obs_rms.mean += 0.3
    return env


WRAPPERS = {
    "none": (lambda env: env, True),
    "rewards": (lambda env: wrappers.NormalizeReward(wrappers.TransformReward(env, abs)), True),
    "scaled": (lambda env: wrappers.TransformObservation(env, lambda seen: 3 * seen, None), True),
    "running statistics": (normalised, True),
    "dict": (AsDict, True),
    "frame stack": (lambda env: wrappers.FrameStackObservation(env, 2), True),
    "zero-padded stack": (lambda env: wrappers.FrameStackObservation(env, 3, padding_type="zero"), True),
    "actions": (Reversed, True),
    "masks": (FewerLegal, True),
    "idle time limit": (lambda env: wrappers.TimeLimit(env, 200), True),
    "unknown": (ByHand, True),
    "last action": (LastAction, False),
    "sticky": (lambda env: wrappers.StickyAction(env, 0.3), False),
}


class Counted(gym.Wrapper):
    """Under the other wrappers, it adds up the problem's own rewards."""

    def step(self, action):
        result = self.env.step(action)
        self.total += result[1]
        return result


def rollouts(env, counted, agent, episodes):
    returns = np.zeros(episodes)
    env.reset(seed=1)
    for episode in range(episodes):
        (seen, _), state, start, ended, counted.total = env.reset(), None, True, False, 0.0
        while not ended:
            if isinstance(agent, HiddenState):
                action = agent.predict(seen, np.array([start]))
            elif isinstance(agent, JustAnAction):
                action = agent.predict(seen)
            elif hasattr(agent, "predict"):
                batch = seen[None] if np.ndim(seen) == 2 and isinstance(agent, sg.Policy) else seen
                action, state = agent.predict(batch, state, np.array([start]), action_masks=masks_of(env))
            else:
                action = agent(seen)
            (seen, _, ended, _, _), start = env.step(np.asarray(action).item()), False
        returns[episode] = counted.total
    return returns.mean(), returns.std() / np.sqrt(episodes)


def crossed():
    """Every agent meets every wrapper, on ids taken in a seeded order."""
    names = itertools.cycle(np.random.default_rng(0).permutation(list(IDS)).tolist())
    return [(agent, wrapper, next(names)) for agent in AGENTS for wrapper in WRAPPERS]


@pytest.mark.parametrize(("kind", "wrapper", "name"), crossed())
@pytest.mark.usefixtures("brief_exploiter")
def test_a_score_is_what_a_rollout_earns(kind, wrapper, name, monkeypatch):
    monkeypatch.setattr("solvedgym.evaluation.scoring.DEFAULT_EPISODES", 300)
    (build, pure), (wrap, steady) = AGENTS[kind], WRAPPERS[wrapper]
    env = wrap(gym.make(f"solvedgym/{name}-v0", **IDS[name]))
    score = sg.evaluate(env, build(env, env.action_space.n), seed=0)

    played = wrap(counted := Counted(gym.make(f"solvedgym/{name}-v0", **IDS[name])))
    played.update_running_mean = False
    agent = build(played, played.action_space.n)
    if isinstance(agent, sg.Policy):
        agent.seed(0)
    mean, stderr = rollouts(played, counted, agent, 300)
    assert abs(score.value - mean) <= 4 * np.hypot(stderr, score.stderr) + 1e-9
    assert bool(score.reason) != score.exact
    if pure and steady:
        assert score.exact
        assert name != "AdversarialTiger" or score.exploitability is not None
    if kind in ("draws", "reads masks") or wrapper == "sticky":
        assert not score.exact
