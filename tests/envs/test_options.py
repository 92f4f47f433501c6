"""What other libraries need of an environment: masks in observations, equal seats, and a spec in JSON."""

import inspect
import pickle
from fractions import Fraction

import gymnasium as gym
import networkx as nx
import numpy as np
import pettingzoo
import pytest
from gymnasium.envs.registration import EnvSpec
from gymnasium.utils.env_checker import data_equivalence
from pettingzoo.test import api_test, parallel_api_test

import solvedgym as sg
from solvedgym.formats.manifest import Flattened
from solvedgym.models.bandits import instances as bandits
from solvedgym.models.fairness import instances as fairness
from solvedgym.models.posg import instances as posg
from solvedgym.models.restart import instances as restart
from solvedgym.models.stopping import instances as stopping

GAMES = [
    ("parallel", "AdversarialTiger"),
    ("parallel", "RestartGame"),
    ("aec", "AdversarialTiger"),
    ("aec", "RestartGame"),
    ("aec", "AdversarialStopping"),
]
ID_OF_KEYWORD = {
    "costs": "BudgetedBandit",
    "priors": "BernoulliBandit",
    "arms": "MarkovBandit",
    "jobs": "StochasticKnapsack",
    "transitions": "ZeroSumPOSG",
    "rewards": "Fairness",
    "edges": "GraphStopping",
    "payoffs": "Hazing",
    "pairs": "RestartGame",
}
GENERATORS = [
    function
    for module in (bandits, fairness, posg, restart, stopping)
    for name, function in inspect.getmembers(module, inspect.isfunction)
    if function.__module__ == module.__name__ and not name.startswith("_") and not name.endswith("_of")
]


def assert_survives_json(env):
    again = gym.make(EnvSpec.from_json(env.spec.to_json()))
    assert Flattened(again.unwrapped.model).digest() == Flattened(env.unwrapped.model).digest()
    assert str(again) == str(env)


@pytest.mark.parametrize("generator", GENERATORS, ids=lambda each: each.__name__)
def test_every_instance_survives_json(generator):
    arguments = {"partition": ([1, 2, 4],), "subset_sum": ([2, 3, 5], 8)}.get(generator.__name__, ())
    keywords = generator(*arguments)
    name = next(name for key, name in ID_OF_KEYWORD.items() if key in keywords)
    env = gym.make(f"solvedgym/{name}-v0", **keywords)
    assert_survives_json(env)
    assert all(type(env.spec.kwargs[key]) is type(value) for key, value in keywords.items())


@pytest.mark.parametrize(
    ("name", "keywords"),
    [
        ("Fairness", {"rewards": np.float32([[0.1, 0.7], [0.3, 0.2]]), "horizon": np.int64(4)}),
        ("RestartGame", {"discount": Fraction(2, 3), "payoffs": np.array([[1, 3], [0, 2]])}),
        ("BernoulliBandit", {"priors": np.float32([[0.1, 2], [3, 1]]), "mask_in_observation": np.True_}),
        ("GraphStopping", {"stopping": {np.int64(1): Fraction(1, 3), 4: Fraction(2, 3)}}),
        ("AdversarialStopping", {"edges": nx.Graph([((0, 0), (0, 1), {"weight": Fraction(1, 3)})])}),
        ("Recycling", {"discount": Fraction(1, 3), "opponent": "uniform", "max_episode_steps": 9}),
    ],
)
def test_arrays_fractions_and_graphs_survive_json(name, keywords):
    assert_survives_json(gym.wrappers.FlattenObservation(gym.make(f"solvedgym/{name}-v0", **keywords)))


def test_a_path_survives_json(tmp_path):
    sg.write(sg.make_model("Fairness", **fairness.teaching()), tmp_path / "table.json")
    env = gym.make("solvedgym/Fairness-v0", file=tmp_path / "table.json", horizon=5)
    (tmp_path / "table.json").unlink()
    assert_survives_json(env)


@pytest.mark.parametrize("name", ["Hazing", "StochasticKnapsack"])
@pytest.mark.parametrize("mode", ["NextStep", "SameStep"])
def test_the_mask_joins_the_observation(name, mode):
    name, rng = f"solvedgym/{name}-v0", np.random.default_rng(0)
    plain = gym.make_vec(name, 3, autoreset_mode=mode)
    native = gym.make_vec(name, 3, autoreset_mode=mode, mask_in_observation=True)
    scalars = gym.make_vec(name, 3, "sync", {"autoreset_mode": mode}, mask_in_observation=True)
    assert native.observation_space == scalars.observation_space
    results = [env.reset(seed=0) for env in (plain, native, scalars)]
    for _ in range(30):
        (observations, *_, info), ours, theirs = results
        assert data_equivalence(ours[0], {"observation": observations, "action_mask": info["action_mask"]})
        assert data_equivalence(ours, theirs, exact=True)
        assert ours[0] in native.observation_space
        actions = rng.integers(plain.single_action_space.n, size=3)
        results = [env.step(actions) for env in (plain, native, scalars)]


@pytest.mark.parametrize(("interface", "name"), GAMES)
@pytest.mark.parametrize("masked", [False, True])
@pytest.mark.filterwarnings("ignore::UserWarning:pettingzoo")  # its advice on style
def test_equal_seats_keep_the_pettingzoo_interface(interface, name, masked):
    game = pettingzoo.make(interface, f"solvedgym/{name}-v0", equal_seats=True, mask_in_observation=masked)
    first = game.possible_agents[0]
    for agent in game.possible_agents:
        assert game.observation_space(agent) == game.observation_space(first)
        assert game.action_space(agent) == game.action_space(first)
    (api_test if interface == "aec" else parallel_api_test)(pickle.loads(pickle.dumps(game)), num_cycles=30)


@pytest.mark.parametrize("name", ["AdversarialTiger", "AdversarialStopping"])
def test_equal_seats_pad_with_zeros_and_an_added_action_plays_the_first(name):
    plain = pettingzoo.make("aec", f"solvedgym/{name}-v0")
    equal = pettingzoo.make("aec", f"solvedgym/{name}-v0", equal_seats=True, mask_in_observation=True)
    rng, added = np.random.default_rng(0), 0
    for seed in range(10):
        plain.reset(seed=seed), equal.reset(seed=seed)
        for agent in plain.agent_iter():
            (observation, *outcome, info), (seen, *same, padded_info) = plain.last(), equal.last()
            assert outcome == same
            assert np.array_equal(seen["action_mask"], padded_info["action_mask"])
            for key, short in (("observation", observation), ("action_mask", info["action_mask"])):
                assert np.array_equal(seen[key], np.pad(short, (0, len(seen[key]) - len(short))))
            action = None if outcome[1] else rng.integers(equal.action_space(agent).n)
            is_added = action is not None and action >= plain.action_space(agent).n
            equal.step(action), plain.step(0 if is_added else action)
            added += is_added
    assert added
    equal.reset()
    with pytest.raises(sg.InvalidModel, match="action must be"):
        equal.step(equal.action_space(equal.agent_selection).n)


def test_options_are_checked():
    with pytest.raises(sg.InvalidModel, match="equal_seats must be True or False"):
        pettingzoo.make("aec", "solvedgym/MABC-v0", equal_seats="no")
    with pytest.raises(sg.InvalidModel, match="Did you mean 'mask_in_observation'"):
        gym.make("solvedgym/MABC-v0", mask_in_observations=True)


@pytest.mark.parametrize("make", [gym.make, gym.make_vec])
def test_a_mask_in_the_observation_keeps_the_exact_score(make):
    plain, env = gym.make("solvedgym/Hazing-v0"), make("solvedgym/Hazing-v0", mask_in_observation=True)
    weights = np.random.default_rng(0).normal(size=(*plain.observation_space.shape, plain.action_space.n))
    reading = sg.Policy.from_logits(
        lambda seen: np.where(seen["action_mask"], seen["observation"] @ weights, -np.inf)
    )
    score = sg.evaluate(env, reading)
    expected = sg.evaluate(plain, sg.Policy.from_logits(lambda seen: seen @ weights, masked=True))
    assert (score.exact, score.value) == (True, pytest.approx(expected.value))
    assert sg.evaluate(env, sg.solve(env)).regret == pytest.approx(0)


@pytest.mark.parametrize("interface", ["parallel", "aec"])
def test_equal_seats_keep_the_exact_score(interface):
    plain = pettingzoo.make(interface, "solvedgym/AdversarialTiger-v0")
    equal = pettingzoo.make(interface, "solvedgym/AdversarialTiger-v0", equal_seats=True)

    def fixed(*chances):
        return sg.Policy.from_probabilities(lambda seen: np.tile(chances, (len(seen), 1)))

    score = sg.evaluate(equal, fixed(0.1, 0.3, 0.6))
    expected = sg.evaluate(plain, {"player_0": fixed(0.1, 0.3, 0.6), "player_1": fixed(0.7, 0.3)})
    assert score.exact
    assert (score.value, score.exploitability) == pytest.approx((expected.value, expected.exploitability))
