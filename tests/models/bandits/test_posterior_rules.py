import gymnasium as gym
import numpy as np
import pytest

import solvedgym as sg
from solvedgym.models.bandits import model as models
from solvedgym.models.bandits.posterior_rules import PosteriorRules


@pytest.mark.parametrize("preemption", [True, False])
def test_arithmetic_gives_what_the_tables_give(preemption, monkeypatch):
    keywords = {"priors": [(1, 1), (0.3, 2.5), (1, 1)], "budget": 7, "preemption": preemption}
    tables, rng = sg.make_model("BernoulliBandit", **keywords).process(), np.random.default_rng(0)
    monkeypatch.setattr(models, "_MOST_TABULATED", 0)
    rules = sg.make_model("BernoulliBandit", **keywords).process()
    assert isinstance(rules, PosteriorRules)
    states = rules.first(np.zeros(100))
    while len(states):
        actions, draws = rng.integers(4, size=len(states)), rng.random(len(states))
        actions[::3] = 1
        outcomes = rules.sample(states, actions, draws)
        assert np.array_equal(outcomes, tables.sample(states, actions, draws))
        assert np.allclose(rules.chances(states, actions), tables.chances(states, actions))
        assert np.array_equal(rules.read(rules.observe(states)), states)
        after, rewards, ended = step = rules.advance(states, actions, outcomes)
        assert all(map(np.array_equal, step, tables.advance(states, actions, outcomes)))
        assert np.array_equal(rules.observe(after), tables.observe(after))
        assert np.array_equal(rules.legal(after), tables.legal(after))
        for at, (state, action) in enumerate(zip(map(rules.single, states), actions.tolist(), strict=True)):
            assert rules.step_one(state, action, draws[at]) == (tuple(after[at]), rewards[at], ended[at])
            assert rules.play_one(state, action) == tables.play_one(state, action)
        states = after[~ended]


def test_the_longest_budget_is_played_without_tables():
    env = gym.make("solvedgym/BernoulliBandit-v0", **sg.bandits.random_priors(10, 10**6), render_mode="ansi")
    env.reset(seed=0)
    steps = [env.step(9) for _ in range(50)]
    wins = sum(step[1] for step in steps)
    assert np.rint(steps[-1][0][-2:] * 10**6).tolist() == [wins, 50 - wins]
    assert "time 50 of 1000000" in env.render()
    assert "graph" not in vars(env.unwrapped.model)
