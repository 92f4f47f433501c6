import gymnasium as gym
import numpy as np
import pettingzoo
import pytest
from gymnasium.utils.env_checker import check_env, data_equivalence
from pettingzoo.test import parallel_api_test, state_test

import solvedgym as sg
from tests.planners.posg import brute

TIGER = "solvedgym/AdversarialTiger-v0"
INFORMATION = ["private", "public", "full"]


@pytest.mark.parametrize("information", INFORMATION)
@pytest.mark.parametrize("player", [0, 1])
@pytest.mark.parametrize("opponent", ["equilibrium", "uniform", "function"])
def test_every_seat_plays_as_it_is_scored(information, player, opponent):
    if opponent == "function":

        def opponent(seen):
            return int(3.5 * seen[0] + seen[2] + 2 * seen[4 % len(seen)]) % (2 + player)

    keywords = {"information": information, "player": player, "opponent": opponent, "discount": 0.8}
    env = gym.make(TIGER, **keywords)
    check_env(env.unwrapped, skip_render_check=True)
    policy = brute.Scrambled(env.unwrapped.model, player, seed=2)
    policy.seed(0)
    native, scalars = gym.make_vec(TIGER, 4000, **keywords), gym.make_vec(TIGER, 20, "sync", **keywords)
    observations, returns = native.reset(seed=0)[0], np.zeros(4000)
    assert np.array_equal(observations[:20], scalars.reset(seed=0)[0])
    for _ in range(3):
        actions = policy.predict(observations)[0]
        observations, rewards, ended, _, _ = native.step(actions)
        assert data_equivalence((observations[:20], rewards[:20]), scalars.step(actions[:20])[:2], exact=True)
        returns += rewards
    assert ended.all()
    assert abs(returns.mean() - sg.evaluate(env, policy).value) <= 4 * returns.std() / np.sqrt(4000)


@pytest.mark.parametrize("information", INFORMATION)
@pytest.mark.filterwarnings("ignore::UserWarning:pettingzoo")
def test_pettingzoo_in_every_information(information):
    game = pettingzoo.make("parallel", TIGER, information=information)
    parallel_api_test(game, 20)
    state_test(pettingzoo.make("aec", TIGER, information=information), game, 2)
    solution = sg.solve(game)
    sampled = sg.evaluate(game, solution, episodes=500, seed=0)
    assert abs(sampled.value - solution.value) <= 4 * sampled.stderr


def test_a_private_observation_shows_neither_reward_nor_the_other_player():
    seen = []
    for other in (0, 1):
        game = pettingzoo.make("parallel", "solvedgym/MatchingPennies-v0")
        game.reset(seed=0)
        game.step({"player_0": 0, "player_1": other})
        observations, rewards, _, _, infos = game.step({"player_0": 1, "player_1": other})
        assert rewards == {"player_0": (2, -1)[other], "player_1": (-2, 1)[other]}
        assert list(infos["player_0"]) == ["action_mask"]
        seen.append(observations["player_0"])
    assert np.array_equal(*seen)
    assert seen[0] == pytest.approx([1 / 3, 1, 0, 1, 0, 1, 1, 0, 0, 0])


def test_in_turns_the_second_player_does_not_see_the_first_ones_action():
    seen = []
    for action in (0, 2):
        game = pettingzoo.make("aec", TIGER, information="public")
        game.reset(seed=0)
        game.step(action)
        seen.append(game.last()[0])
    assert np.array_equal(*seen)


def test_a_learning_opponent_is_asked_afresh():
    choice = [0]
    env = gym.make("solvedgym/MatchingPennies-v0", horizon=2, opponent=lambda seen: choice[0])
    for choice[0], reward in ((0, 2), (1, -1)):
        env.reset(seed=0)
        env.step(0)
        assert env.step(0)[1] == sg.evaluate(env, lambda seen: 0).value == reward


def test_nothing_is_solved_before_the_first_step():
    env = gym.make(TIGER, horizon=1000)
    assert env.reset(seed=0)[0].shape == (5001,)


def test_names_are_rendered_as_text():
    env = gym.make("solvedgym/MABC-v0", state_names=["a", "b", "c", "\x1b[31m$\\x$"], render_mode="ansi")
    env.reset(seed=0)
    assert "\\x1b[31m" in env.render()
    env.unwrapped.render_mode = "rgb_array"
    assert env.render().shape == (400, 640, 3)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"horizon": 0}, "horizon must be a whole number, at least 1"),
        ({"horizon": 2.5}, "horizon must be a whole number"),
        ({"discount": 1.5}, "discount must be from 0 to 1"),
        ({"discount": float("nan")}, "discount must be a finite number"),
        ({"information": "pubic"}, "Did you mean 'public'"),
        ({"player": 2}, "player must be 0 or 1"),
        ({"opponent": "nash"}, "Unknown opponent 'nash'"),
        ({"opponent": 3}, "opponent: A policy must be"),
        ({"start": [0.5, 0.4, 0]}, "start must sum to 1, not 0.9"),
        ({"start": [1.5, -0.5, 0]}, r"start\[1\] must be a probability"),
        ({"start": [1, 0]}, r"start must have shape \(3,\)"),
        ({"start": None}, "Give start too"),
        ({"transitions": np.zeros((3, 2, 2, 3))}, r"transitions\[0, 0, 0\] must sum to 1"),
        ({"rewards": [[[1, 2], [3]]]}, "rewards is ragged"),
        ({"rewards": np.full((3, 2, 2), np.inf)}, r"rewards\[0, 0, 0\] must be a finite number"),
        ({"action_names": [["a", "a"], ["b", "c"]]}, "holds 'a' twice"),
    ],
)
def test_bad_input_names_its_cause(change, message):
    with pytest.raises(sg.InvalidModel, match=message):
        sg.make_model("ZeroSumPOSG", **sg.posg.random_game() | change)


def test_an_absurd_horizon_is_refused():
    with pytest.raises(sg.TooLarge, match=r"horizon is 1,000,000,000, over the limit"):
        gym.make(TIGER, horizon=10**9)


def test_seeds_of_a_batch_may_be_an_array():
    envs = gym.make_vec("solvedgym/ZeroSumPOSG-v0", 8)

    def play(seed):
        envs.reset(seed=seed)
        return envs.step(np.zeros(8, dtype=int))

    assert data_equivalence(play(np.arange(3, 11)), play(3), exact=True)
    with pytest.raises(sg.InvalidModel, match="seed must be a whole number"):
        envs.reset(seed=-1)


def test_a_parallel_step_needs_a_dict():
    game = pettingzoo.make("parallel", "solvedgym/MABC-v0")
    game.reset()
    with pytest.raises(sg.InvalidModel, match="dict of actions"):
        game.step(0)
