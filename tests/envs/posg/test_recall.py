import gymnasium as gym
import numpy as np
import pettingzoo
import pytest

import solvedgym as sg

TIGER = "solvedgym/AdversarialTiger-v0"


def window(observation, stage, recall, block):
    first = 1 + block * max(stage - recall, 0)
    return np.r_[observation[0], observation[first : first + block * recall]]


@pytest.mark.parametrize(("information", "blocks"), [("private", (5, 4)), ("public", (9, 9))])
def test_every_interface_shows_the_last_stages_of_the_same_episode(information, blocks):
    keywords = {"horizon": 5, "information": information, "opponent": "uniform"}
    whole, short = gym.make(TIGER, **keywords), gym.make(TIGER, recall=2, **keywords)
    vector = gym.make_vec(TIGER, 1, recall=2, **keywords)
    games = [pettingzoo.make("parallel", TIGER, recall=recall, **keywords) for recall in (None, 2)]
    seen = [env.reset(seed=1)[0] for env in (whole, short, vector, *games)]
    for stage in range(6):
        assert short.observation_space.contains(seen[1])
        assert seen[1].tolist() == seen[2][0].tolist() == window(seen[0], stage, 2, blocks[0]).tolist()
        for agent, block in zip(games[1].possible_agents, blocks, strict=True):
            assert games[1].observation_space(agent).contains(seen[4][agent])
            assert seen[4][agent].tolist() == window(seen[3][agent], stage, 2, block).tolist()
        if stage < 5:
            action, joint = stage % 3, {"player_0": stage % 3, "player_1": stage % 2}
            actions = action, action, np.array([action]), joint, joint
            seen = [
                env.step(each)[0] for env, each in zip((whole, short, vector, *games), actions, strict=True)
            ]


def test_recall_changes_nothing_where_nothing_is_forgotten():
    for keywords in ({"recall": 7}, {"recall": 1, "information": "full"}):
        env, whole = gym.make(TIGER, **keywords), gym.make(TIGER, **keywords | {"recall": None})
        assert env.observation_space == whole.observation_space


@pytest.mark.parametrize("recall", [0, -1, 1.5, "two", True])
def test_a_bad_recall_is_named(recall):
    with pytest.raises(sg.InvalidModel, match="recall"):
        gym.make(TIGER, recall=recall)


@pytest.mark.parametrize(("planner", "options"), [("lp", {}), ("pbvi", {"gap": 1.5})])
def test_a_solution_plays_from_memory(planner, options, tmp_path):
    whole, short = gym.make(TIGER, horizon=4), gym.make(TIGER, horizon=4, recall=1)
    sg.save(sg.solve(short, planner, **options), tmp_path / "best.sgz")
    best, rng = sg.load(tmp_path / "best.sgz"), np.random.default_rng(0)
    memory = best.policy.first_memory(1, rng)
    for seed in range(20):
        history, latest = (env.reset(seed=seed)[0] for env in (whole, short))
        for _ in range(4):
            choices, memory = best.policy.decide(latest[None], None, memory, rng)
            assert choices == pytest.approx(best.policy.machine.probabilities(history[None]))
            action = rng.choice(3, p=choices[0])
            history, latest = (env.step(action)[0] for env in (whole, short))
    assert sg.evaluate(short, best) == sg.evaluate(whole, best)
    sampled = sg.evaluate(short, best, episodes=2000, seed=0)
    assert abs(sampled.value - sg.evaluate(short, best).value) < 4 * sampled.stderr


def test_a_solution_with_full_recall_plays_either_seat_there():
    best = sg.solve(sg.make_model("AdversarialTiger", horizon=4))
    score = sg.evaluate(gym.make(TIGER, horizon=4, recall=1, opponent=best), best)
    assert (score.value, score.regret, score.exploitability) == pytest.approx((-3.00031304, 0, 0), abs=1e-7)
    game = pettingzoo.make("aec", TIGER, horizon=4, recall=1)
    for policies in (best, {"player_0": best}):
        score = sg.evaluate(game, policies, episodes=100, seed=0)
        assert abs(score.value + 3.00031304) < 4 * score.stderr


def test_a_solution_that_is_denied_its_state_says_so():
    env = gym.make(TIGER, recall=1)
    policy = sg.solve(env).policy
    env.reset(seed=0)
    env.step(0)
    with pytest.raises(sg.InvalidModel, match="action, state ="):
        policy.predict(env.step(0)[0])
