"""Every registered id keeps the shared rules. A new model joins just by being registered."""

import copy
import pickle
import subprocess
import sys
import warnings

import gymnasium as gym
import numpy as np
import pettingzoo
import pytest
from gymnasium.utils.env_checker import check_env, data_equivalence
from gymnasium.vector import AutoresetMode
from pettingzoo.test import api_test, parallel_api_test, parallel_seed_test, seed_test

import solvedgym as sg
from solvedgym.core.policy import one_hot
from solvedgym.formats.manifest import Flattened
from solvedgym.planners.dispatch import planner_names
from solvedgym.planners.posg.stationary import OWN_OPPONENT

IDS = [name for name in gym.registry if name.startswith("solvedgym/")]
GAMES = [
    (interface, name)
    for interface, registry in (("parallel", pettingzoo.parallel_registry), ("aec", pettingzoo.aec_registry))
    for name in registry
    if name.startswith("solvedgym/")
]
every_id = pytest.mark.parametrize("name", IDS)
every_game = pytest.mark.parametrize(("interface", "name"), GAMES)


def has_vector_reward(env):
    return hasattr(env.unwrapped, "reward_space")


def walk(env, steps, seed=0):
    """Each (observation, reward, terminated, truncated, info) of random play, illegal actions included."""
    rng = np.random.default_rng(seed)
    for _ in range(steps):
        result = env.step(int(rng.integers(env.action_space.n)))
        yield result
        if result[2]:
            env.reset()


def rollouts(env, policy, episodes):
    returns = np.zeros(episodes)
    policy.seed(0)
    env.reset(seed=0)
    for episode in range(episodes):
        (observation, info), state, ended = env.reset(), None, False
        while not ended:
            action, state = policy.predict(observation, state, action_masks=info["action_mask"])
            observation, reward, ended, _, info = env.step(action)
            returns[episode] += reward
    return returns


def agree(returns, value, stderr=0.0):
    spread = np.hypot(returns.std() / np.sqrt(len(returns)), stderr)
    return abs(returns.mean() - value) <= 4.5 * spread + 1e-9 * max(1, abs(value))


class Arbitrary(sg.Policy):
    """A fixed mixed policy that depends on the whole observation and ignores masks."""

    def __init__(self, env):
        shape = env.observation_space.shape[0], env.action_space.n
        self.weights = np.random.default_rng(1).normal(size=shape)

    def probabilities(self, observations):
        favourite = np.sin(observations @ self.weights).argmax(axis=1)
        return 0.8 * one_hot(favourite, self.weights.shape[1]) + 0.2 / self.weights.shape[1]


@every_id
def test_gymnasium_checker(name):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        env = gym.make(name).unwrapped
        if has_vector_reward(env):
            warnings.filterwarnings("ignore", message=".*The reward returned by `step")
        check_env(env)


@every_id
def test_stable_baselines_checker(name):
    checker = pytest.importorskip("stable_baselines3.common.env_checker")
    env = gym.make(name, disable_env_checker=True)
    if has_vector_reward(env):
        env = pytest.importorskip("mo_gymnasium.wrappers").LinearReward(env)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        checker.check_env(env)


@every_id
def test_steps_are_well_formed(name):
    env = gym.make(name)
    assert isinstance(env.observation_space, gym.spaces.Box)
    assert len(env.observation_space.shape) == 1
    assert isinstance(env.unwrapped.model.family, str)
    kinds = {key: type(value) for key, value in env.reset(seed=0)[1].items()}
    ends = 0
    for observation, reward, terminated, truncated, info in walk(env, 600):
        assert observation in env.observation_space
        assert np.isfinite(reward).all()
        assert type(terminated) is bool
        assert truncated is False
        assert info["action_mask"].dtype == np.int8
        assert info["action_mask"].any()
        assert np.array_equal(info["action_mask"], env.unwrapped.action_masks())
        assert {key: type(value) for key, value in info.items()} == kinds  # as at reset
        ends += terminated
    assert ends > 0


@every_id
def test_action_types(name):
    env = gym.make(name)
    results = []
    for action in (1, np.int32(1), np.int64(1), np.array(1)):
        env.reset(seed=0)
        results.append(env.step(action))
    assert all(data_equivalence(results[0], other, exact=True) for other in results)
    for wrong in (-1, env.action_space.n, 0.5, "0", None):
        with pytest.raises(sg.InvalidModel, match="action must be"):
            env.unwrapped.step(wrong)


@every_id
def test_results_are_never_reused_and_seed_zero_is_a_seed(name):
    env = gym.make(name)
    env.reset(seed=0)
    kept, copies = zip(*((result, copy.deepcopy(result)) for result in walk(env, 60)), strict=True)
    assert data_equivalence(kept, copies, exact=True)
    env.reset(seed=0)
    for result, expected in zip(walk(env, 60), copies, strict=True):
        assert data_equivalence(result, expected, exact=True)
        for array in (result[0], result[1], *result[4].values()):
            if isinstance(array, np.ndarray):
                array.fill(7)  # the caller's to spoil


@every_id
@pytest.mark.parametrize("duplicate", [copy.deepcopy, lambda env: pickle.loads(pickle.dumps(env))])
def test_a_copy_goes_on_identically_and_independently(name, duplicate):
    env = gym.make(name)
    env.reset(seed=3)
    list(walk(env, 2))
    twin = duplicate(env)
    assert data_equivalence(list(walk(env, 40)), list(walk(twin, 40)), exact=True)


@every_id
def test_set_state_returns_to_a_snapshot(name):
    env = gym.make(name).unwrapped
    env.reset(seed=1)
    list(walk(env, 1))
    snapshot, runs = env.get_state(), []
    for _ in range(2):
        env.set_state(snapshot)
        env.np_random = np.random.default_rng(5)
        runs.append(list(walk(env, 20)))
    assert data_equivalence(*runs, exact=True)


@every_id
def test_both_render_modes(name):
    frames = {}
    for mode in ("ansi", "rgb_array"):
        env = gym.make(name, render_mode=mode)
        env.reset(seed=0)
        first = env.render()
        env.step(0)
        frames[mode] = first, env.render()
    assert isinstance(frames["ansi"][0], str)
    assert frames["ansi"][0] != frames["ansi"][1]
    first, second = frames["rgb_array"]
    assert (first.dtype, first.shape) == (np.uint8, (*second.shape[:2], 3))
    assert not np.array_equal(first, second)


@every_id
@pytest.mark.parametrize("mode", [AutoresetMode.NEXT_STEP, AutoresetMode.SAME_STEP])
def test_vector_equals_scalar_step_by_step(name, mode):
    native = gym.make_vec(name, 5, autoreset_mode=mode)
    assert not isinstance(native, gym.vector.SyncVectorEnv)
    scalars = [lambda: gym.make(name, disable_env_checker=True)] * 5
    if has_vector_reward(native):
        # Gymnasium's vector environment holds scalar rewards only, so compare the last component.
        native = gym.wrappers.vector.TransformReward(native, lambda rewards: rewards[:, -1])
        scalars = [lambda make=scalars[0]: gym.wrappers.TransformReward(make(), lambda each: each[-1])] * 5
    reference = gym.vector.SyncVectorEnv(scalars, autoreset_mode=mode)
    assert data_equivalence(native.reset(seed=11), reference.reset(seed=11), exact=True)
    rng = np.random.default_rng(0)
    for step in range(300):
        actions = rng.integers(native.single_action_space.n, size=5)
        ours, theirs = native.step(actions), reference.step(actions)
        assert np.array_equal(ours[1], theirs[1]), step
        assert data_equivalence((ours[0], *ours[2:]), (theirs[0], *theirs[2:]), exact=True), step


@every_id
def test_scores_agree_with_rollouts(name):
    env = gym.make(name)
    policy = Arbitrary(env)
    score = sg.evaluate(env, policy)
    assert score.exact
    assert score.regret >= 0
    sampled = sg.evaluate(env, policy, episodes=4000, seed=0)
    assert not sampled.exact
    assert abs(sampled.value - score.value) <= 4.5 * sampled.stderr + 1e-9
    if not has_vector_reward(env):
        assert agree(rollouts(env, policy, 400), score.value)


@every_id
def test_every_planner_earns_its_value_within_true_bounds(name):
    env = gym.make(name)
    best = sg.solve(env)
    env.reset(seed=0)
    anywhere = np.stack([result[0] for result in walk(env, 100)])
    for planner in planner_names(env.unwrapped.model):
        try:
            solution = sg.solve(env, planner, seed=0, time_limit=1)
        except sg.InvalidModel:
            assert planner != planner_names(env.unwrapped.model)[0]  # others may not apply to the default
            continue
        assert solution.lower <= best.upper + 1e-7, planner
        assert solution.upper >= best.lower - 1e-7, planner
        assert solution.lower <= solution.upper, planner
        # Out of time, a game's planner values its policy against its own other one, and says so.
        played = gym.make(name, opponent=solution) if solution.opponent == OWN_OPPONENT else env
        score = sg.evaluate(played, solution, seed=0)
        allowance = 4.5 * np.hypot(score.stderr, solution.stderr) + 1e-7
        assert abs(score.value - float(solution.value)) <= allowance, planner
        assert score.regret >= -allowance, planner
        probabilities = solution.policy.probabilities(anywhere)
        assert probabilities.min() >= 0, planner
        assert np.allclose(probabilities.sum(axis=1), 1), planner
    if not has_vector_reward(env):
        assert agree(rollouts(env, best.policy, 300), float(best.value), best.stderr)


@every_id
def test_the_default_planner_plays_legally_off_its_path(name):
    env = gym.make(name)
    policy = sg.solve(env).policy
    env.reset(seed=0)
    for observation, _, terminated, _, info in walk(env, 200):
        if not terminated:
            assert policy.probabilities(observation[None])[0] @ info["action_mask"] == pytest.approx(1)


@every_id
def test_planners_answer_an_empty_batch(name):
    env = gym.make(name)
    nothing = np.zeros((0, *env.observation_space.shape), dtype=env.observation_space.dtype)
    assert sg.solve(env).policy.probabilities(nothing).shape == (0, env.action_space.n)


@every_id
def test_an_illegal_action_is_never_better_than_the_best_legal_one(name):
    process = sg.make_model(name).process()
    known = {}

    def action_values(row):
        states = np.repeat(row[None], process.actions, axis=0)
        chances = process.chances(states, np.arange(process.actions))
        actions, outcomes = np.nonzero(chances)
        after, rewards, ended = process.advance(states[actions], actions, outcomes)
        later = [0.0 if end else value(state) for state, end in zip(after, ended, strict=True)]
        return np.bincount(actions, chances[actions, outcomes] * (rewards + later))

    def value(row):
        if (key := row.tobytes()) not in known:
            values, legal = action_values(row), process.legal(row[None])[0] == 1
            assert values[legal].max() >= values.max() - 1e-9
            known[key] = values.max()
        return known[key]

    env = gym.make(name)
    env.reset(seed=0)
    if all(result[4]["action_mask"].all() for result in walk(env, 300) if not result[2]):
        return  # every action is legal
    rows, probabilities = process.starts()
    # By brute force over the rules: so the planner's optimum is the environment's too.
    optimum, best = probabilities @ [value(row) for row in rows], sg.solve(env)
    assert best.lower - 1e-9 <= optimum <= best.upper + 1e-9


@every_id
def test_models_and_solutions_are_saved_whole(name, tmp_path):
    env = gym.make(name)
    solution = sg.solve(env)
    sg.save(env.unwrapped.model, tmp_path / "model.sgz")
    sg.save(solution, tmp_path / "solution.sgz")
    again, loaded = gym.make(name, file=tmp_path / "model.sgz"), sg.load(tmp_path / "solution.sgz")
    assert data_equivalence(env.reset(seed=0), again.reset(seed=0), exact=True)
    assert data_equivalence(list(walk(env, 50)), list(walk(again, 50)), exact=True)
    assert (loaded.value, loaded.lower, loaded.upper) == (solution.value, solution.lower, solution.upper)
    assert sg.evaluate(again, loaded).value == pytest.approx(float(solution.value), abs=1e-7)


@pytest.mark.parametrize("name", [name for name in IDS if "Mars" not in name])  # 3 million numbers
def test_instances_are_written_whole_as_json(name, tmp_path):
    env = gym.make(name)
    sg.write(env, tmp_path / "model.json")
    again = gym.make(name, file=tmp_path / "model.json")
    assert Flattened(again.unwrapped.model).digest() == Flattened(env.unwrapped.model).digest()
    with pytest.raises(sg.InvalidModel, match=r"sg\.save"):
        sg.write(env, tmp_path / "model.sgz")


@every_id
def test_an_unknown_keyword_is_named(name):
    with pytest.raises(sg.InvalidModel, match=r"'flie'.*Did you mean 'file'") as caught:
        gym.make(name, flie="a long value")
    assert isinstance(caught.value, TypeError)
    assert "got an unexpected keyword argument 'flie'" in str(caught.value)
    assert "a long value" not in str(caught.value)


def test_making_is_instant_in_a_fresh_process():
    code = f"""
import sys, gymnasium
for name in {IDS}:
    gymnasium.make("solvedgym:" + name)
heavy = ("torch", "matplotlib", "numba", "highspy", "pulp", "scipy.optimize", "networkx")
print([name for name in heavy if name in sys.modules])
"""
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "[]"


@every_game
@pytest.mark.filterwarnings("ignore::UserWarning:pettingzoo")  # its advice on style
def test_pettingzoo_api_and_seeding(interface, name):
    api, seeding = (api_test, seed_test) if interface == "aec" else (parallel_api_test, parallel_seed_test)
    api(pettingzoo.make(interface, name), num_cycles=100)
    seeding(lambda: pettingzoo.make(interface, name), num_cycles=50)


@every_game
def test_games_render(interface, name):
    for mode, kind in (("ansi", str), ("rgb_array", np.ndarray)):
        env = pettingzoo.make(interface, name, render_mode=mode)
        env.reset(seed=0)
        assert isinstance(env.render(), kind)


@every_game
def test_games_are_scored_as_they_play(interface, name):
    env = pettingzoo.make(interface, name)
    score = sg.evaluate(env, "random", seed=1)
    sampled = sg.evaluate(pickle.loads(pickle.dumps(env)), "random", episodes=150, seed=0)
    assert not sampled.exact
    assert set(score.values) == set(env.possible_agents)
    assert abs(score.value - sampled.value) <= 4.5 * np.hypot(score.stderr, sampled.stderr) + 1e-9
