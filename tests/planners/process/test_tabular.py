import gymnasium as gym
import numpy as np
import pytest
from scipy import sparse

import solvedgym as sg
from solvedgym.planners.process import backward

ID = "solvedgym/TabularMDP-v0"


def tables(seed, states=5, actions=3):
    rng = np.random.default_rng(seed)
    transitions = rng.random((states, actions, states)) * (rng.random((states, actions, states)) < 0.3)
    transitions[:, :, 0] += transitions.sum(axis=2) == 0
    return transitions / transitions.sum(axis=2, keepdims=True), rng.normal(size=(states, actions))


def optimum(transitions, rewards, horizon, discount):
    values = np.zeros(len(rewards))
    for _ in range(horizon):
        values = (rewards + discount * transitions @ values).max(axis=1)
    return values


FORMS = {
    "dense": lambda table: table.tolist(),
    "matrix": lambda table: sparse.csr_matrix(table.reshape(-1, len(table))),
    "three axes": sparse.coo_array,
    "by state": lambda table: [sparse.csr_array(each) for each in table],
    "by action": lambda table: [sparse.csr_array(each) for each in table.swapaxes(0, 1)],
}


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize(("horizon", "discount"), [(1, 1), (7, 0.9), (300, 1), (300, 0.5), (3, 0)])
def test_every_form_has_the_optimum_of_plain_induction(form, horizon, discount):
    transitions, rewards = tables(horizon)
    keywords = {"rewards": rewards, "start": 2, "horizon": horizon, "discount": discount}
    env = gym.make(ID, transitions=FORMS[form](transitions), **keywords)
    solution = sg.solve(env)
    assert solution.value == pytest.approx(optimum(transitions, rewards, horizon, discount)[2], rel=1e-12)
    assert sg.evaluate(env, solution).value == pytest.approx(solution.value, rel=1e-12)
    if horizon == 7:
        env.reset()
        assert sg.action_values(env).max() == pytest.approx(solution.value)
        sampled = sg.evaluate(env, solution, episodes=2000, seed=0)
        assert abs(sampled.value - solution.value) <= 4.5 * sampled.stderr + 1e-12


def test_many_states_are_observed_in_binary():
    count = 2000
    ring = sparse.eye_array(count, k=1) + sparse.eye_array(count, k=1 - count)
    rewards = np.column_stack([np.arange(count), np.zeros(count)])
    env = gym.make(ID, transitions=[sparse.eye_array(count), ring], rewards=rewards, start=1, horizon=5)
    assert env.observation_space.shape == (12,)
    assert sg.evaluate(env, sg.solve(env), episodes=2).value == 9  # two steps on, and three of 3


@pytest.mark.parametrize("seed", range(5))
def test_a_time_limit_gives_true_bounds(seed, monkeypatch):
    monkeypatch.setattr(backward, "_SAMPLED_STEP", 0)
    transitions, rewards = tables(seed)
    env = gym.make(ID, transitions=transitions, rewards=rewards, horizon=9, discount=0.9)
    solution = sg.solve(env, time_limit=0)
    earned = sg.evaluate(env, solution).value
    assert solution.lower < earned <= optimum(transitions, rewards, 9, 0.9).mean() + 1e-12 < solution.upper


def test_files_hold_dense_and_sparse_tables(tmp_path):
    transitions, rewards = tables(0)
    np.savez(tmp_path / "dense.npz", transitions=transitions, rewards=rewards, horizon=4, start=1)
    lists = dict(zip(("state", "action", "next_state"), transitions.nonzero(), strict=True))
    np.savez(
        tmp_path / "sparse.npz",
        **lists,
        chance=transitions[transitions > 0],
        rewards=rewards,
        horizon=4,
        start=1,
    )
    sg.write(gym.make(ID, file=tmp_path / "sparse.npz"), tmp_path / "sparse.json")
    sg.save(gym.make(ID, file=tmp_path / "sparse.npz"), tmp_path / "sparse.sgz")
    for path in tmp_path.iterdir():
        assert sg.solve(gym.make(ID, file=path)).value == pytest.approx(
            optimum(transitions, rewards, 4, 1)[1]
        )
    np.savez(tmp_path / "pickled.npz", transitions=np.array([{}]), rewards=rewards)
    with pytest.raises(sg.InvalidModel, match=r"pickled\.npz is not an \.npz file of numeric arrays"):
        gym.make(ID, file=tmp_path / "pickled.npz")


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"transitions": [[[0.5, 0.4]], [[0, 1]]]}, r"transitions\[0\]\[0\] sums to 0.9"),
        ({"transitions": sparse.csr_array([[1, 0], [-1, 2]])}, r"transitions\[1\]\[0\] holds a negative"),
        ({"transitions": [[[1, 0], [0, 1]]]}, "swapaxes"),
        ({"transitions": None}, "both"),
        ({"start": 2}, "start must be a state from 0 to 1"),
        ({"start": [0.5, 0.6]}, "start must hold 2 chances"),
        ({"discount": 1.1}, "discount"),
    ],
)
def test_bad_tables_are_named(change, message):
    with pytest.raises(sg.InvalidModel, match=message):
        gym.make(ID, **{"transitions": [[[1, 0]], [[0, 1]]], "rewards": [[0], [1]], **change})
