import itertools

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env

import solvedgym as sg
from solvedgym.core.policy import one_hot
from solvedgym.core.returns.exact import exact_return
from tests.planners.bandits.brute import as_markov, best_markov, close

PRIORS = [(1, 1), (2, 3), (0.5, 0.5)]
every_form = pytest.mark.parametrize(
    ("observe", "idle", "preemption"),
    [
        (*form, preemption)
        for form in (("last", True), ("last", False), ("posterior", False))
        for preemption in (True, False)
    ],
)


def make(**keywords):
    return gym.make("solvedgym/BernoulliBandit-v0", **{"priors": PRIORS, "budget": 6, **keywords})


@every_form
def test_it_moves_as_the_plain_bandit_does_alone_and_in_a_batch(observe, idle, preemption):
    keywords = {"priors": PRIORS, "budget": 6, "preemption": preemption, "observe": observe, "idle": idle}
    env, plain = make(**keywords), make(preemption=preemption)
    batch = gym.make_vec("solvedgym/BernoulliBandit-v0", 1, **keywords)
    check_env(env.unwrapped, skip_render_check=True)
    assert env.action_space.n == 3 + idle
    for seed in range(30):
        first = env.reset(seed=seed)[0]
        assert np.array_equal(first, batch.reset(seed=seed)[0][0])
        assert observe != "last" or first.tolist() == [1] + [0] * (4 + idle)
        plain.reset(seed=seed)
        for action in np.random.default_rng(seed).integers(3 + idle, size=6):
            (seen, reward, ended, _, info), full = env.step(action), plain.step(action)
            assert (reward, ended) == full[1:3]
            last = [full[0][0], *np.eye(3 + idle)[action], reward]
            assert np.array_equal(seen, last if observe == "last" else full[0])
            together = batch.step(np.array([action]))
            assert np.array_equal(seen, together[0][0])
            assert np.array_equal(info["action_mask"], together[4]["action_mask"][0])
            assert info["action_mask"].any()
            if ended:
                break


@every_form
def test_planners_earn_from_memory_what_they_say(observe, idle, preemption):
    env = make(observe=observe, idle=idle, preemption=preemption)
    best = sg.solve(env)
    assert best.value == close(best_markov(*as_markov("BernoulliBandit", 6, preemption, priors=PRIORS)))
    for found in best, sg.solve(env, "index"), sg.solve(env, "greedy"):
        assert exact_return(env.unwrapped.process, found.policy) == close(found.value)
    assert sg.evaluate(env, sg.solve(make(preemption=preemption))).regret == close(0)


@pytest.mark.parametrize(("planner", "preemption"), [("lp-priority", True), ("lp-sampling", False)])
def test_a_planner_with_a_memory_of_its_own(planner, preemption):
    env = make(observe="last", idle=False, preemption=preemption)
    with pytest.raises(sg.InvalidModel, match="fill=True"):
        sg.solve(env, planner)
    found = sg.solve(env, planner, fill=True)
    score = sg.evaluate(env, found, episodes=4000, seed=0)
    assert abs(score.value - found.value) < 4.5 * np.hypot(score.stderr, found.stderr)


def test_a_saved_policy_plays_episode_after_episode(tmp_path):
    env, plain = make(observe="last", idle=False, budget=30), make(budget=30)
    sg.save(sg.solve(env), tmp_path / "best.sgz")
    best, seeing, state = sg.load(tmp_path / "best.sgz"), sg.solve(plain).policy, None
    assert sg.evaluate(env, best).regret == 0
    for seed in range(3):
        seen, full = env.reset(seed=seed)[0], plain.reset(seed=seed)[0]
        for _ in range(29):
            action, state = best.policy.predict(seen, state)
            assert action == seeing.predict(full)[0]
            seen, full = env.step(action)[0], plain.step(action)[0]
    with pytest.raises(sg.InvalidModel, match="plays from memory"):
        best.policy.predict(seen)


def by_histories(choose, budget):
    """The expected return of a function of the rewards and actions so far, over every history."""
    total = 0.0
    for rewards in itertools.product((0, 1), repeat=budget):
        counts, chance, history = np.array(PRIORS, dtype=float), 1.0, []
        for reward in rewards:
            arm = choose(history)
            chance *= counts[arm, 1 - reward] / counts[arm].sum()
            counts[arm, 1 - reward] += 1
            history.append((arm, reward))
        total += chance * sum(rewards)
    return total


def test_exact_scores_with_and_without_memory():
    env = make(observe="last", idle=False)
    score = sg.evaluate(env, lambda seen: (seen[1:4].argmax() + (seen[4] == 0)) % 3)
    assert score.exact
    assert score.value == close(
        by_histories(lambda past: (past[-1][0] + 1 - past[-1][1]) % 3 if past else 1, 6)
    )

    def by_wins(seen, wins):
        wins = wins + seen[:, -1]
        return one_hot(wins.astype(int) % 3, 3), wins

    score = sg.evaluate(env, sg.Policy.from_probabilities(by_wins, memory=np.zeros(())))
    assert score.exact
    assert score.value == close(by_histories(lambda past: sum(won for _, won in past) % 3, 6))


def test_it_is_shown_explained_and_written(tmp_path):
    env = make(observe="last", idle=False, render_mode="ansi")
    env.reset(seed=0)
    env.step(1)
    assert env.render().startswith("time 1 of 6")
    assert "pull arm" in str(sg.explain(env, lambda seen: 1))
    for name in "bandit.json", "bandit.sgz":
        (sg.write if name.endswith("json") else sg.save)(env, tmp_path / name)
        again = gym.make("solvedgym/BernoulliBandit-v0", file=tmp_path / name)
        assert again.unwrapped.model.to_data() == env.unwrapped.model.to_data()


@pytest.mark.parametrize(("keyword", "value"), [("observe", "all"), ("idle", "no")])
def test_bad_keywords_are_named(keyword, value):
    with pytest.raises(sg.InvalidModel, match=keyword):
        make(**{keyword: value})
