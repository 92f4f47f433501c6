"""The rules, both reward conventions, the picture, the details, and bad keywords."""

import math
from fractions import Fraction

import gymnasium as gym
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import solvedgym as sg
from solvedgym.models.fairness.rules import counts_seen
from solvedgym.planners.dispatch import planner_names
from tests.planners.fairness import brute

SCALAR, VECTOR = "solvedgym/Fairness-v0", "solvedgym/FairnessVector-v0"


def test_a_worked_episode():
    env = gym.make(SCALAR, horizon=4, **sg.fairness.teaching())
    assert env.reset()[0].tolist() == [0, 0, 0, 0, 0, 0, 1]
    steps = [env.step(action) for action in (2, 0, 1, 1)]
    assert [step[1:3] for step in steps] == [(-4, False), (-5, False), (0, False), (0, True)]
    assert [step[4]["vector_reward"].tolist() for step in steps] == [[1, 1], [10, 0], [0, 10], [0, 10]]
    assert steps[1][0] == pytest.approx([1 / 6, -9 / 14, -9 / 14, 1 / 4, 0, 1 / 4, 1 / 2])


@given(st.data(), st.booleans(), st.booleans())
def test_the_return_is_the_worst_risk_alike_in_a_batch(data, relative, ragged_digits):
    rewards = data.draw(brute.tables(least=1 if relative else -9, most=9))
    rng = np.random.default_rng(0)
    if ragged_digits:
        rewards = (rewards * rng.uniform(1, 2, np.shape(rewards))).tolist()
    keywords = {"rewards": rewards, "relative": relative, "horizon": 25}
    env, batch = gym.make(SCALAR, **keywords), gym.make_vec(SCALAR, 1, **keywords)
    assert np.array_equal(env.reset()[0], batch.reset()[0][0])
    rota, total = rng.integers(len(rewards), size=25), 0
    for action in rota:
        one, many = env.step(action), batch.step([action])
        assert (one[0].tobytes(), one[1]) == (many[0][0].tobytes(), many[1][0])
        assert one[0] in env.observation_space
        total += one[1]
    steps = brute.changes(rewards, brute.leximin_by_vertices(rewards), relative)
    assert total == pytest.approx(float(brute.worst_risk(steps, rota)), rel=1e-12, abs=0)


def test_a_huge_penalty_on_an_unused_action_costs_no_precision():
    rewards = [[0.1, 0], [0, math.pi * 1e-3], [-1e12, -1e12]]
    with_penalty, without = (
        sg.solve(gym.make(SCALAR, rewards=rows, horizon=200)) for rows in (rewards, rewards[:2])
    )
    assert with_penalty.value == pytest.approx(without.value, rel=1e-11)


@pytest.mark.parametrize("horizon", [999_983, 10**6, 2**22, 10**8 + 7])
def test_counts_are_seen_exactly(monkeypatch, horizon):
    monkeypatch.setattr(sg.limits, "horizon", 10**9)
    process = sg.make_model(SCALAR, horizon=horizon).process()
    start = process.first_one(0.0)
    for count in [*range(horizon - 500, horizon + 1), *range(0, horizon, horizon // 500)]:
        seen = process.observe_one(start._replace(step=horizon, counts=(count, 0, horizon - count)))
        assert counts_seen(seen[None], 3, horizon).tolist() == [[count, 0, horizon - count]]


def test_a_data_frame_brings_its_names():
    class Frame:
        index, columns = ("early", "late"), ("Ann", "Bob")

        def __array__(self, dtype=None, copy=None):
            return np.array([[2, 0], [0, 1.5]])

    model = sg.make_model(SCALAR, rewards=Frame())
    assert (model.actions, model.beneficiaries) == (("early", "late"), ("Ann", "Bob"))
    assert model.rewards.tolist() == [[2, 0], [0, 1.5]]


def test_making_solves_nothing():
    assert "fair" not in vars(gym.make(SCALAR, relative=True).unwrapped.model)


def test_mo_gymnasium_wrappers():
    mo = pytest.importorskip("mo_gymnasium")
    wrappers = pytest.importorskip("mo_gymnasium.wrappers")

    def make():
        return mo.make(VECTOR, horizon=2, **sg.fairness.teaching())

    def second_step(env, action=0):
        env.reset(seed=0)
        env.step(action)
        return env.step(action)

    env = wrappers.MORecordEpisodeStatistics(make())
    _, reward, ended, _, info = second_step(env)
    assert (reward.tolist(), ended, info["episode"]["r"].tolist()) == ([10, 0], True, [20, 0])
    assert reward in env.unwrapped.reward_space
    assert env.unwrapped.step(0)[1].tolist() == [0, 0]
    assert sg.evaluate(env, sg.solve(env)).value == -5
    assert second_step(wrappers.LinearReward(make(), np.array([0.25, 0.75])))[1] == 2.5
    assert second_step(wrappers.MOClipReward(make(), 0, 0, 1))[1].tolist() == [1, 0]
    assert second_step(wrappers.MONormalizeReward(make(), 0))[1][0] != 10
    assert second_step(wrappers.MOMaxAndSkipObservation(make(), 2))[1].shape == (2,)

    vector = pytest.importorskip("mo_gymnasium.wrappers.vector")
    batches = vector.MOSyncVectorEnv([make] * 3), gym.make_vec(VECTOR, 3, horizon=2, **sg.fairness.teaching())
    for batch in map(vector.MORecordEpisodeStatistics, batches):
        _, rewards, _, _, info = second_step(batch, np.arange(3))
        assert rewards.tolist() == [[10, 0], [0, 10], [1, 1]]
        assert np.array_equal(info["episode"]["r"], 2 * rewards)
        assert not batch.step(np.arange(3))[1].any()


def test_the_picture_shows_risks_against_the_guarantee():
    keywords = {"rewards": {"a\x1b[2J": {"$\\Ann$\x07": 10, "Bob": 0}, "b": {"Bob": 10, "$\\Ann$\x07": 0}}}
    env = gym.make(SCALAR, render_mode="ansi", **keywords)
    env.reset()
    env.step(0), env.step(0)
    assert env.render().splitlines() == [
        "Step 2 of 30: worst risk -10, after action a\\x1b[2J",
        "$\\Ann$\\x07  ▅██  +10",
        "Bob         ▅▁!  -10",
        "The guarantee is -5; ! marks a risk below it.",
    ]
    for table in (keywords, sg.fairness.random_table(3, 40)):
        env = gym.make(SCALAR, render_mode="rgb_array", **table)
        env.reset()
        assert env.render().std() > 0


def test_details_keep_the_names_and_end_with_the_rota(tmp_path):
    env = gym.make(SCALAR, rewards={"early": {"Ann": 2, "Bob": 0}, "late": {"Ann": 0, "Bob": 1}}, horizon=4)
    details = sg.solve(env).details
    assert details["shares"].rows == [("Ann", Fraction(2, 3)), ("Bob", Fraction(2, 3))]
    assert details["mix"].rows == [("early", Fraction(1, 3)), ("late", Fraction(2, 3))]
    assert (details["period"], details["guarantee"], list(details)[-1]) == (3, -2 / 3, "rota")
    assert details["rota"].columns == ("step", "action", "risk of Ann", "risk of Bob")
    rows = details["rota"].rows
    listed = list(rows)
    assert [row[0] for row in listed] == [1, 2, 3, 4]
    assert listed[2][2:] == (0, 0)
    assert [row[1] for row in listed] == [
        ("early", "late")[at] for at in brute.play(env, sg.solve(env).policy)[0]
    ]
    for index in (0, -1, slice(1, None), slice(None, None, -2), slice(9, None), slice(0, 3, 2)):
        assert rows[index] == listed[index]
    for planner in planner_names(env.unwrapped.model):
        solution = sg.solve(env, planner)
        sg.save(solution, tmp_path / "saved.sgz")
        loaded = sg.load(tmp_path / "saved.sgz")
        assert list(loaded.details["rota"].rows) == list(solution.details["rota"].rows)
        assert sg.evaluate(env, loaded).value == pytest.approx(solution.value)


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"rewards": []}, "rewards is empty"),
        ({"rewards": [[]]}, "Row 0 of rewards is empty"),
        ({"rewards": [1, 2]}, r"rewards\[0\] must be a list"),
        ({"rewards": "table.csv"}, "rewards must be a list"),
        ({"rewards": [[1, 2], [3]]}, "row 1 has 1 cells .* column 1 is missing"),
        ({"rewards": [[1], [3, 4]]}, "row 1 has 2 cells .* column 1 is extra"),
        ({"rewards": [[1, 2], [None, 3]]}, "row 1, column 0 must be a number"),
        ({"rewards": np.array([[1, 2], [3, np.nan]])}, "row 1, column 1 must be a finite number"),
        ({"rewards": np.ma.masked_equal([[1, 2], [3, 4]], 3)}, "row 1, column 0 must be a number"),
        ({"rewards": np.zeros((2, 2, 2))}, "row 0, column 0 must be a number"),
        ({"rewards": [[1, 1e308]]}, "row 0, column 1 must be at most"),
        ({"rewards": {"a": {"Ann": 1}, "b": {"Ann": np.inf}}}, r"row 1 \('b'\), column 0 \('Ann'\)"),
        ({"rewards": {"a": {"Ann": 1, "Bob": 2}, "b": {"Ann": 1}}}, r"row 1 \('b'\) has no column 'Bob'"),
        ({"rewards": [[1, -3], [2, -1]], "relative": True}, "column 1 is -1; row 1 pays it -1"),
        ({"rewards": [[1, -1], [-1, 1]], "beneficiaries": ["A", "B"], "relative": True}, r"\('A'\) is 0"),
        ({"actions": ["a", "b"]}, "actions must hold 3 names"),
        ({"beneficiaries": ["a", "b", "a"]}, "'a' twice"),
        ({"horizon": 0}, "horizon must be a whole number"),
        ({"relative": "no"}, "relative must be True or False"),
    ],
)
def test_bad_keywords_are_named(keywords, message):
    with pytest.raises(sg.InvalidModel, match=message):
        gym.make(SCALAR, **keywords)


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"rewards": -np.eye(20), "relative": True}, "column 0 is -0.05"),
        ({"rewards": [[1e-300, 1e-300], [-1e300, 0]], "relative": True}, "too large for floating point"),
    ],
)
def test_what_needs_the_shares_is_refused_at_the_first_reset(keywords, message):
    with pytest.raises(sg.InvalidModel, match=message):
        gym.make(SCALAR, **keywords).reset()


@pytest.mark.parametrize(
    "keywords", [{"horizon": 10**9}, {"rewards": [[0] * 10**5] * 10**5}, {"rewards": [["1e999999999"]]}]
)
def test_limits(keywords):
    with pytest.raises(sg.TooLarge):
        gym.make(SCALAR, **keywords)
