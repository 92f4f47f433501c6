"""The two Gymnasium environments, and their scores."""

from fractions import Fraction

import gymnasium as gym
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import solvedgym as sg
from solvedgym.core.returns.exact import exact_return
from solvedgym.evaluation import restart as scores
from tests.planners.restart import brute

HAZING, GAME = "solvedgym/Hazing-v0", "solvedgym/RestartGame-v0"


def play(env, policy):
    (observation, _), rewards, ended = env.reset(seed=0), [], False
    while not ended:
        observation, reward, ended, _, info = env.step(policy.predict(observation)[0])
        assert not info["unstable"]
        rewards.append(reward)
    return rewards


class Wavering(sg.Policy):
    """Mostly follows the sequence, with a chance that depends on the round."""

    def __init__(self, actions):
        self.actions = actions

    def probabilities(self, observations):
        straying = 0.02 * (1 + np.sin(observations.sum(axis=1, dtype=float)))[:, None]
        return (1 - straying) * observations[:, : self.actions] + straying / self.actions


def test_an_episode_of_hazing():
    env = gym.make(HAZING, render_mode="ansi")
    assert env.reset(seed=0)[1]["action_mask"].tolist() == [1, 0, 0]
    _, reward, ended, _, info = env.step(0)
    assert (reward, ended, info["action_mask"].tolist()) == (-4, False, [1, 1, 0])
    assert env.render() == "Hazing 4: C2 needs more than 6\nPlayed: D\nAllowed: D (cost 4), C1 (cost 3)\n"
    assert env.step(1)[1:3] == (-3, True)
    assert "Hazing 7: enough for C2" in env.render()
    env.reset()
    assert env.step(2)[1:3] == (-20, True)
    assert "unstable" in env.render()


@given(brute.games(temptation=12))
def test_every_episode_ends_and_failure_is_worse_than_any_stable_sequence(pairs):
    if (least := brute.least_hazing(pairs)) is None:
        return
    env = gym.make(HAZING, pairs=pairs).unwrapped
    env.reset(seed=0)
    waiting, seen, returns = [(env.get_state(), 0.0)], {}, {True: [], False: []}
    while waiting:
        state, earned = waiting.pop()
        for action in range(len(pairs)):
            env.set_state(state)
            legal = env.action_masks()[action]
            observation, reward, ended, _, info = env.step(action)
            assert info["unstable"] != legal
            assert observation in env.observation_space
            if ended:
                returns[bool(legal)].append(earned + reward)
            elif observation.tobytes() not in seen:
                assert reward < 0
                seen[observation.tobytes()] = earned + reward
                waiting.append((env.get_state(), earned + reward))
            else:
                assert seen[observation.tobytes()] == pytest.approx(earned + reward)
    assert max(returns[True]) == pytest.approx(-least)
    assert max(returns[False], default=-np.inf) < min(returns[True])
    for planner in ("auto", "ilp", "fptas"):
        solution = sg.solve(env, planner)
        assert sum(play(env, solution.policy)) == pytest.approx(solution.value)
        assert sg.evaluate(env, solution).value == float(solution.value)


@pytest.mark.parametrize("size", [2**9, 2**30, 2**51, 2**62, 2**63, 10**60])
def test_one_unit_tells_however_large_the_total(size):
    pairs = [(-size, -1), (-1, size - 1), (-2, size), (-size - 1, -1), (0, size + 3)]
    env, vector = gym.make(HAZING, pairs=pairs), gym.make_vec(HAZING, 3, pairs=pairs)
    best = sg.solve(env)
    assert best.value == -size - 4
    assert len(play(env, best.policy)) == best.details["rounds"]
    assert exact_return(env.unwrapped.process, best.policy) == pytest.approx(-size - 4)
    vector.reset(seed=0)
    paths = np.array([[0, 1], [0, 2], [3, 2]])
    batches = [vector.step(actions) for actions in paths.T]
    assert batches[1][4]["unstable"].tolist() == [False, True, False]
    assert len({row.tobytes() for row in batches[1][0]}) == 3
    for lane, path in enumerate(paths):
        env.reset()
        for action, batch in zip(path, batches, strict=True):
            observation, reward, ended, _, info = env.step(action)
            assert np.array_equal(observation, batch[0][lane])
            assert (reward, ended) == (batch[1][lane], batch[2][lane])
            assert np.array_equal(info["action_mask"], batch[4]["action_mask"][lane])


@given(st.integers(0, 1000), st.integers(0, 1000))
def test_a_plan_for_another_game_is_scored_as_it_plays(planned, played):
    models = [sg.make_model(HAZING, **sg.restart.random_game(4, 60, seed=seed)) for seed in (planned, played)]
    policy = sg.solve(models[0]).policy
    assert sg.evaluate(models[1], policy).value == pytest.approx(exact_return(models[1].process(), policy))


def test_a_deviation_brings_a_new_partner():
    env = gym.make(GAME, discount=0.999999, render_mode="ansi")
    first, _ = env.reset(seed=0)
    steps = [env.step(action) for action in (0, 1, 2, 2, 0, 0, 2, 1)]
    assert [step[1] for step in steps] == [4, 5, 8, 8, 14, 4, 0, 0]
    assert [step[4]["deviated"] for step in steps] == [False] * 4 + [True, False, True, True]
    assert np.array_equal(steps[4][0], first)
    assert env.render() == "Round 0 of this partnership calls for D\nPlayed: D C1 C2 C2 D! D C2! C1!\n"


def test_reference_values_in_the_environment():
    for discount, following, best in [(0.9, "73.3", "73.3"), (0.8, "33.6", "320/9")]:
        env = gym.make(GAME, payoffs=brute.TABLE_1, discount=discount)
        response, convention = sg.solve(env), sg.solve(env, "convention")
        assert response.value == response.lower == response.upper == convention.upper == Fraction(best)
        assert convention.value == Fraction(following)
        assert convention.details["critical_discount"] == pytest.approx(0.8968053)
        assert sg.evaluate(env, convention).regret == pytest.approx(Fraction(best) - Fraction(following))


@given(st.integers(0, 10**6), brute.discounts)
def test_the_best_response_equals_value_iteration_over_the_matrix(seed, discount):
    rng = np.random.default_rng(seed)
    payoffs, sequence = rng.integers(-3, 9, (3, 3)), rng.integers(3, size=rng.integers(1, 7))
    values, rounds = np.zeros(len(sequence)), np.arange(len(sequence))
    for _ in range(600):
        following = np.arange(3)[:, None] == sequence
        later = np.where(following, values[np.minimum(rounds + 1, rounds[-1])], values[0])
        values = (payoffs[:, sequence] + float(discount) * later).max(axis=0)
    model = sg.make_model(GAME, payoffs=payoffs, discount=discount, sequence=sequence)
    assert sg.solve(model).value == pytest.approx(values[0], abs=1e-9)
    for planner in ("best-response", "convention"):
        solution = sg.solve(model, planner)
        assert sg.evaluate(model, solution).value == pytest.approx(solution.value, abs=1e-9)


@pytest.mark.parametrize("rounds", [3, 64, 300])
def test_blocks_of_rounds_score_as_listing_does(rounds, monkeypatch):
    monkeypatch.setattr(scores, "_LISTED_ROUNDS", 0)
    model = sg.make_model(GAME, sequence=[(0, rounds - 2), (1, 2), 2], discount=0.999)
    other = sg.make_model(GAME, sequence=[1, 2], discount=0.999)
    for policy in (Wavering(3), sg.solve(model).policy, sg.solve(other).policy):
        score = sg.evaluate(model, policy)
        assert score.exact
        assert score.value == pytest.approx(exact_return(model.process(), policy), rel=1e-10)


def test_a_billion_rounds_are_never_unrolled():
    keywords = {"sequence": [(0, 10**9), 2], "pairs": [(4, 0), (5, 11), (8, 10**10)]}
    patient = gym.make(GAME, discount=1 - Fraction(1, 10**12), **keywords)
    best = sg.solve(patient)
    assert best.details["deviation"]["round"] == 10**9
    assert sg.evaluate(patient, best) == sg.Score(best.value, 0, True, 0, 0)
    for state, action in [(10**9 - 1, 0), (10**9, 0), (10**9 - 2, 0)]:
        observation = patient.unwrapped.process.observe_one(state)
        assert best.policy.predict(observation)[0] == action
        assert sg.solve(patient, "convention").policy.predict(observation)[0] == 2 * (state == 10**9)
    with pytest.raises(sg.TooLarge, match="long episode"):
        sg.evaluate(patient, best, episodes=10)
    assert sg.evaluate(gym.make(GAME, **keywords), lambda _: 0).value == pytest.approx(40)


def test_the_default_sequence_is_found_when_first_needed():
    env = gym.make(GAME, **sg.restart.random_game(5, 500, seed=1))
    assert "runs" not in vars(env.unwrapped.model)
    env.reset(seed=0)
    assert (
        env.unwrapped.model.runs
        == sg.solve(sg.make_model(HAZING, pairs=env.unwrapped.model.pairs)).details["sequence"]
    )


def test_a_game_with_no_stable_sequence_can_be_played_against_a_given_one():
    payoffs = [[0, -1, 1], [1, 0, -1], [-1, 1, 0]]
    for name in (HAZING, GAME):
        with pytest.raises(sg.InvalidModel, match="no stable sequence"):
            gym.make(name, payoffs=payoffs)
    assert sg.solve(gym.make(GAME, payoffs=payoffs, sequence=[0])).value == 10


def test_deviation_payoffs_are_compared_exactly():
    payoffs = [[0, 0, 0], [10**20, 1, 0], [10**20 + 1, 0, Fraction(1, 3)]]
    model = sg.make_model(GAME, payoffs=payoffs, sequence=[0])
    assert model.pairs[0] == (0, 10**20 + 1)
    assert sg.solve(model).details["deviation"]["action"] == 2
    narrow = np.array([[0.1, 0.9], [0, 0.3]], dtype=np.float32)
    assert sg.solve(sg.make_model(HAZING, payoffs=narrow)).value == Fraction(-4, 5)


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"payoffs": [[1, 2], [3]]}, r"square matrix.*payoffs\[1\] holds 1"),
        ({"payoffs": [[1, 2, 3], [4, 5, 6]]}, "square matrix"),
        ({"payoffs": [[1, np.nan], [3, 4]]}, r"payoffs\[0\]\[1\] must be a finite number"),
        ({"payoffs": np.full((2, 2), np.inf)}, "finite"),
        ({"payoffs": [[True, 1], [1, 1]]}, "must be a number"),
        ({"payoffs": np.zeros((2, 2, 2))}, "must be a number"),
        ({"payoffs": [1, 2]}, "must be a list"),
        ({"payoffs": []}, "empty"),
        ({"pairs": [(1, 2, 3)]}, "must hold 2 numbers"),
        ({"pairs": [(1, float("nan")), (0, 0)]}, "finite"),
        ({"pairs": [(1, 2)], "sequence": [0]}, "none to deviate with"),
        ({"pairs": [(1, 0)], "payoffs": [[1]]}, "not both"),
        ({"names": ["a", "b"]}, "3 names"),
        *[({"discount": each}, "discount must be") for each in (0, 1, -0.5, 1.5, np.nan, None, "high")],
        ({"discount": 1 - Fraction(1, 10**350)}, "Returns would pass"),
        ({"sequence": []}, "sequence is empty"),
        ({"sequence": [3]}, "from 0 to 2"),
        ({"sequence": [-1]}, "whole number"),
        ({"sequence": [(0, 0), 1]}, "count"),
        ({"sequence": [(0, 1, 2)]}, "run"),
        ({"sequence": ["c2"]}, "Did you mean 'C2'"),
        ({"sequence": 2}, "must be a list"),
        ({"population": 3}, "even"),
    ],
)
def test_bad_input(keywords, message):
    with pytest.raises(sg.InvalidModel, match=message):
        gym.make(GAME, **keywords)


@pytest.mark.parametrize(
    ("name", "keywords"),
    [
        (GAME, {"population": 2 * 10**9}),
        (HAZING, {"pairs": [("1e999999999", 0)]}),
        (HAZING, {"payoffs": [[0]] * 10**5}),
        (HAZING, {"pairs": [(2, 3), *((Fraction(1, 10**40 + k), 0) for k in range(40))]}),
    ],
)
def test_too_large(name, keywords):
    with pytest.raises(sg.TooLarge):
        gym.make(name, **keywords)


@pytest.mark.parametrize("name", [HAZING, GAME])
def test_names_stay_text(name):
    for mode in ("ansi", "rgb_array"):
        env = gym.make(name, names=["\x1b[2J$\\frac$", "b", "c"], render_mode=mode)
        env.reset(seed=0)
        env.step(0)
        frame = env.render()
        assert "\\x1b[2J$" in frame if mode == "ansi" else frame.ndim == 3
