"""Batches, other processes, games behind wrappers, and what is refused."""

import gymnasium as gym
import numpy as np
import pettingzoo
import pytest
from gymnasium import wrappers
from pettingzoo.utils.wrappers import BaseParallelWrapper, BaseWrapper

import solvedgym as sg

TIGER = "solvedgym/AdversarialTiger-v0"


def heed(observation):
    return 2 * int(observation[5] > 0)


def figures(score):
    assert score.exact
    return pytest.approx((score.value, score.regret, score.exploitability))


def scored(env, policy):
    score = sg.evaluate(env, policy)
    assert score.exact, score.reason
    return score.value, score.regret, score.exploitability


@pytest.fixture(scope="module")
def expected():
    return figures(sg.evaluate(gym.make(TIGER), heed))


class Stops(gym.Wrapper):
    steps = 0

    def reset(self, **keywords):
        self.steps = 0
        return self.env.reset(**keywords)

    def step(self, action):
        self.steps += 1
        observation, reward, terminated, _, info = self.env.step(action)
        return observation, reward, terminated, self.steps == 2, info


class SameSeed(gym.Wrapper):
    def reset(self, **keywords):
        return self.env.reset(seed=7)


class Endless(gym.Wrapper):
    def step(self, action):
        observation, reward, *_, info = self.env.step(action)
        return observation, reward, False, False, info


class HeadStart(gym.Wrapper):
    def reset(self, **keywords):
        result = self.env.reset(**keywords)
        self.unwrapped.set_state(((1, *self.unwrapped.get_state()[0][1:]), False))
        return result


class Restarts(gym.Wrapper):
    def step(self, action):
        result = self.env.step(action)
        self.env.reset()
        return result


class NeverResets(gym.Wrapper):
    def reset(self, **keywords):
        return self.observation_space.low, {}


@pytest.mark.parametrize(
    ("wrap", "message"),
    [
        (lambda env: wrappers.TimeLimit(env, 2), "TimeLimit.* cuts episodes short"),
        (Stops, "Stops.* cuts episodes short"),
        (Restarts, "Restarts.* cuts episodes short"),
        (NeverResets, "does not reset"),
        (SameSeed, "same seed"),
        (Endless, "goes on after"),
        (HeadStart, "sets the environment's state"),
    ],
)
@pytest.mark.parametrize("policy", [heed, "random"])
def test_a_wrapper_that_changes_the_problem_is_refused(wrap, message, policy):
    with pytest.raises(sg.InvalidModel, match=message):
        sg.evaluate(wrap(gym.make(TIGER)), policy)


def test_a_limit_that_binds_too_rarely_for_play_to_show_is_refused():
    with pytest.raises(sg.InvalidModel, match=r"chance 7\.06e-10"):
        sg.evaluate(gym.make("solvedgym/RestartGame-v0", max_episode_steps=200), "random")
    assert sg.evaluate(gym.make("solvedgym/RestartGame-v0", max_episode_steps=1000), "random").exact


@pytest.mark.usefixtures("brief_exploiter")
def test_a_wrapper_that_reads_the_state_is_played():
    class Peeking(gym.ObservationWrapper):
        def observation(self, observation):
            return self.unwrapped.get_state()[0][1]

    env = gym.make(TIGER, opponent="uniform", horizon=1)
    rewards = env.unwrapped.model.rewards.mean(axis=2)
    score = sg.evaluate(Peeking(env), lambda state: rewards[state].argmax(), seed=0)
    assert abs(score.value - env.unwrapped.model.start @ rewards.max(axis=1)) <= 4 * score.stderr + 1e-9
    assert score.reason.startswith("A wrapper")


def test_actions_that_are_not_numbered_are_played():
    env = wrappers.TransformAction(gym.make(TIGER), np.argmax, gym.spaces.Box(0, 1, (3,)))
    score = sg.evaluate(env, lambda seen: np.array([0.9, 0.1, 0.3]), episodes=20)
    assert score.value == pytest.approx(-3, abs=4 * score.stderr + 1e-9)


def test_wrappers_with_a_memory_of_observations_keep_the_exact_score(expected):
    timed = wrappers.TimeAwareObservation(gym.make(TIGER, max_episode_steps=3))
    assert scored(timed, lambda seen: heed(seen) * (seen[-1] == round(3 - 3 * seen[0]))) == expected
    stacked = wrappers.FrameStackObservation(gym.make(TIGER, mask_in_observation=True), 2)
    assert scored(stacked, lambda seen: heed(seen["observation"][1])) == expected


def test_the_environment_goes_on_as_if_nothing_had_happened():
    def stack():
        env = wrappers.NormalizeObservation(wrappers.RecordEpisodeStatistics(gym.make(TIGER)))
        env = wrappers.FrameStackObservation(wrappers.NormalizeReward(env), 2)
        env.reset(seed=0)
        env.step(0)
        return env

    env, twin = stack(), stack()
    sg.evaluate(env, lambda seen: env.action_space.sample(), episodes=20)
    for _ in range(2):
        after, same = env.step(1), twin.step(1)
        assert np.array_equal(after[0], same[0])
        assert after[1] == same[1]
    assert list(env.get_wrapper_attr("return_queue")) == list(twin.get_wrapper_attr("return_queue"))


def test_a_monitor_records_nothing_of_scoring(tmp_path):
    monitor = pytest.importorskip("stable_baselines3.common.monitor")
    sg.evaluate(env := monitor.Monitor(gym.make(TIGER), str(tmp_path / "a")), heed, episodes=5)
    assert env.get_episode_rewards() == []
    assert len((tmp_path / "a.monitor.csv").read_text().splitlines()) == 2


def negated():
    return wrappers.TransformObservation(gym.make(TIGER), lambda seen: -seen, None)


def test_gymnasiums_batches_and_their_wrappers(expected):
    batch = wrappers.vector.TransformObservation(gym.make_vec(TIGER, 3), np.negative)
    assert scored(batch, lambda seen: heed(-seen)) == expected
    masked = gym.make_vec(TIGER, 3, mask_in_observation=True)
    assert scored(masked, lambda seen: heed(seen["observation"])) == expected
    flipped = wrappers.vector.TransformAction(gym.make_vec(TIGER, 3), lambda actions: 2 - actions)
    assert scored(flipped, lambda seen: 2 - heed(seen)) == expected
    remote = gym.vector.AsyncVectorEnv([negated] * 2, context="fork")
    try:
        assert scored(remote, lambda seen: heed(-seen)) == expected
        assert remote.reset(seed=0)[0].shape == (2, 16)
    finally:
        remote.close()


def test_stable_baselines_batches_and_their_wrappers(expected, tmp_path):
    vec = pytest.importorskip("stable_baselines3.common.vec_env")
    monitor = pytest.importorskip("stable_baselines3.common.monitor")

    class Doubled(vec.VecEnvWrapper):
        def reset(self):
            return 2 * self.venv.reset()

        def step_wait(self):
            observations, *rest = self.venv.step_wait()
            return 2 * observations, *rest

    local = vec.DummyVecEnv([negated] * 2)
    assert scored(Doubled(local), lambda seen: heed(-seen - 1.5)) == expected
    remote = vec.SubprocVecEnv([lambda: monitor.Monitor(negated(), str(tmp_path))], "fork")
    try:
        stacked = vec.VecFrameStack(remote, 2)
        assert scored(stacked, lambda seen: heed(-seen[16:])) == expected
        late = sg.evaluate(stacked, lambda seen: heed(-seen[:16]))
        assert figures(late) == scored(gym.make(TIGER), lambda seen: heed(seen) * (seen[0] < 0.5))
        assert stacked.reset().shape == (1, 32)
    finally:
        remote.close()


def test_a_dict_network_is_scored_as_it_plays():
    sb3 = pytest.importorskip("stable_baselines3")
    env = gym.make("solvedgym/Fairness-v0", horizon=6, mask_in_observation=True)
    agent = sb3.PPO("MultiInputPolicy", env, seed=1)
    (seen, _), total = env.reset(), 0
    for _ in range(6):
        seen, reward, *_ = env.step(agent.predict(seen, deterministic=True)[0])
        total += reward
    assert scored(env, lambda seen: agent.predict(seen, deterministic=True)[0])[0] == pytest.approx(total)
    assert sg.evaluate(env, agent, deterministic=True).value == pytest.approx(total)


class MarkedParallel(BaseParallelWrapper):
    def reset(self, seed=None, options=None):
        observations, infos = self.env.reset(seed=seed, options=options)
        return self.marked(observations), infos

    def step(self, actions):
        observations, *rest = self.env.step(actions)
        return self.marked(observations), *rest

    def marked(self, observations):
        return {
            agent: np.append(self.possible_agents.index(agent), seen) for agent, seen in observations.items()
        }


class MarkedInTurns(BaseWrapper):
    def observe(self, agent):
        return np.append(self.possible_agents.index(agent), self.env.observe(agent))


@pytest.mark.parametrize(
    ("interface", "name", "keywords"),
    [
        ("parallel", "Recycling", {}),
        ("parallel", "Recycling", {"information": "full"}),
        ("parallel", "RestartGame", {"population": 2}),
        ("aec", "MABC", {}),
        ("aec", "AdversarialStopping", {}),
    ],
)
def test_a_wrapper_for_each_agent_keeps_the_exact_score(interface, name, keywords):
    game = pettingzoo.make(interface, f"solvedgym/{name}-v0", **keywords)
    wrapped = (MarkedParallel if interface == "parallel" else MarkedInTurns)(game)

    def shared(seen):
        return (int(seen[0]) + int(7 * seen[1:].sum())) % 2

    own = {
        agent: lambda seen, at=at: shared(np.append(at, seen))
        for at, agent in enumerate(game.possible_agents)
    }
    assert scored(wrapped, shared) == figures(sg.evaluate(game, own))
    last = game.possible_agents[-1]
    assert scored(wrapped, {last: shared}) == figures(sg.evaluate(game, {last: own[last]}))


@pytest.mark.usefixtures("brief_exploiter")
def test_a_player_that_draws_in_a_game_is_played_against_the_rest():
    game, rng = pettingzoo.make("aec", TIGER), np.random.default_rng(0)
    for agent, actions in (("player_0", 3), ("player_1", 2)):
        score = sg.evaluate(game, {agent: lambda seen, actions=actions: rng.integers(actions)}, seed=0)
        assert not score.exact
        assert abs(score.value - sg.evaluate(game, {agent: "random"}).value) < 4 * score.stderr


def test_a_wrapper_that_shows_a_reward_too_rare_for_play_is_not_called_exact():
    class ShowsWins(gym.Wrapper):
        def step(self, action):
            observation, reward, *rest = self.env.step(action)
            return observation + 9 * (reward > 0), reward, *rest

    env = ShowsWins(gym.make("solvedgym/BernoulliBandit-v0", priors=[(1, 10**6), (10**6, 1)], budget=2))
    assert not sg.evaluate(env, lambda observation: int(observation[0] > 5), seed=0).exact
