"""Agents that remember, read the environment or draw, and the forms that are exact."""

import copy
import itertools
import random
import sys
import warnings

import gymnasium as gym
import numpy as np
import pytest

import solvedgym as sg

TIGER = "solvedgym/AdversarialTiger-v0"


def bandit(priors=((9, 1), (1, 9)), budget=5):
    return gym.make("solvedgym/BernoulliBandit-v0", priors=priors, budget=budget)


@pytest.fixture(autouse=True)
def _fewer_episodes(monkeypatch):
    monkeypatch.setattr("solvedgym.evaluation.scoring.DEFAULT_EPISODES", 300)


def near(score, value):
    return abs(score.value - value) <= 4 * score.stderr + 1e-9


def test_a_function_that_remembers_is_played_and_told_how_to_be_exact():
    def switch_after_a_loss(observation, arm=[0]):  # noqa: B006
        arm[0] = 0 if observation[0] == 1 else arm[0] or int(observation[4] > 0)
        return arm[0]

    def relapse(observation, lost=[False]):  # noqa: B006
        before, lost[0] = lost[0], observation[4] > 0
        return int(before and observation[0] < 1)

    score = sg.evaluate(bandit([(1, 1), (1, 1)], 10), switch_after_a_loss, seed=0)
    assert near(score, sum(1 / (k + 1) + (1 - 1 / k) / 2 for k in range(1, 11)))
    score = sg.evaluate(bandit(), relapse, seed=0)
    assert not score.exact
    assert "remembers" in score.reason
    assert "memory=" in score.reason


def test_a_memory_that_play_hardly_ever_shows_is_found():
    def agent(observation, before=[None]):  # noqa: B006
        won_first = before[0] is not None and before[0][0] == 0.75 and before[0][3] > 0
        before[0] = observation
        return int(won_first and observation[0] == 0.5)

    score = sg.evaluate(bandit([(1, 10**6), (10**6, 1)], 4), agent, seed=0)
    assert not score.exact


@pytest.mark.parametrize("kind", ["counter", "iterator"])
def test_the_check_does_not_disturb_an_agent(kind):
    env, calls, cycle = gym.make("solvedgym/Fairness-v0", horizon=7), [0], itertools.count()

    def counting(observation):
        calls[0] += 1
        return int(calls[0] % 7 == 1) + 1

    agent = counting if kind == "counter" else lambda seen: int(next(cycle) % 7 == 0) + 1
    env.reset()
    expected = sum(env.step(action)[1] for action in [2] + [1] * 6)
    assert sg.evaluate(env, agent).value == pytest.approx(expected)


def test_episodes_are_played_in_order_with_their_state():
    class Logging:
        def __init__(self):
            self.log = []

        def predict(self, observation, state=None, episode_start=None, deterministic=False):
            self.log.append((state, bool(episode_start[0]), deterministic))
            return 0, (state or 0) + 1

    sg.evaluate(bandit(budget=2), agent := Logging(), episodes=2, deterministic=True)
    assert agent.log == [(None, True, True), (1, False, True)] * 2


def test_a_seed_covers_the_global_generators_and_leaves_them_alone():
    before = random.getstate()
    first, second = (sg.evaluate(bandit(), lambda seen: random.randrange(2), seed=3) for _ in range(2))
    assert first == second
    assert "draws at random" in first.reason
    assert random.getstate() == before


def test_an_agent_may_search_on_a_copy_of_the_environment():
    env = gym.make("solvedgym/Fairness-v0", horizon=4)

    def greedy(observation):
        return int(np.argmax([copy.deepcopy(env).step(action)[1] for action in range(env.action_space.n)]))

    seen, _ = env.reset()
    expected = sum(env.step(greedy(seen))[1] for _ in range(4))
    score = sg.evaluate(env, greedy, episodes=2)
    assert score.value == pytest.approx(expected)


def test_a_pure_planner_behind_a_function_stays_exact():
    best = sg.solve(env := bandit())
    score = sg.evaluate(env, lambda seen: best.policy.predict(seen)[0])
    assert score.exact
    assert score.regret == pytest.approx(0)


class Leaning(sg.Policy):
    def probabilities(self, observations):
        return np.tile([0.5, 0.25, 0.25], (len(observations), 1))


def test_deterministic_takes_the_mode_of_a_users_policy_only():
    assert sg.evaluate(bandit(), Leaning(), deterministic=True).value == pytest.approx(4.5)
    assert not Leaning().predict(np.zeros((50, 9)), deterministic=True)[0].any()
    game = gym.make("solvedgym/MatchingPennies-v0")
    assert sg.evaluate(game, sg.solve(game).policy, deterministic=True).exploitability == pytest.approx(0)


@pytest.mark.parametrize("first", [lambda count: np.full((count, 1), 0), lambda count: None])
def test_a_memory_keeps_its_type(first):
    class Warming(sg.Policy):
        def first_memory(self, count, rng):
            return first(count)

        def decide(self, observations, masks, memory, rng):
            memory = (np.zeros((len(masks), 1)) if memory is None else memory) + 0.5
            return np.eye(3)[(memory[:, 0] >= 1).astype(int)], memory

    score = sg.evaluate(bandit([(1, 9), (9, 1)], 4), Warming())
    assert score.exact
    assert score.value == pytest.approx(2.8)


def test_a_policy_needs_one_of_its_two_methods():
    with pytest.raises(TypeError, match="probabilities or decide"):
        type("Empty", (sg.Policy,), {})()


@pytest.mark.usefixtures("brief_exploiter")
def test_torch_modules_need_no_glue():
    torch = pytest.importorskip("torch")
    torch.manual_seed(0)
    env = gym.make(TIGER)
    network = torch.nn.Sequential(torch.nn.Linear(16, 3), torch.nn.Dropout(0.5))
    weights, bias = (each.detach().double().numpy() for each in network[0].parameters())
    expected = sg.evaluate(env, sg.Policy.from_logits(lambda seen: seen @ weights.T + bias))
    for policy in (
        sg.Policy.from_logits(network),
        sg.Policy.from_logits(lambda seen: network[0](seen)),
        sg.Policy.from_probabilities(lambda seen: torch.distributions.Categorical(logits=network[0](seen))),
        sg.Policy.from_probabilities(torch.nn.Sequential(network, torch.nn.Softmax(1))),
    ):
        score = sg.evaluate(env, policy)
        assert (score.value, score.exploitability) == pytest.approx((expected.value, expected.exploitability))
    assert network.training
    assert not sg.evaluate(env, sg.Policy.from_logits(lambda seen: network(torch.tensor(seen)))).exact


def test_an_lstm_is_scored_as_it_plays():
    torch = pytest.importorskip("torch")
    torch.manual_seed(0)
    cell = torch.nn.LSTMCell(16, 3)

    def step(observations, memory):
        hidden, state = cell(torch.as_tensor(observations), memory)
        return 20 * hidden, (hidden, state)

    policy = sg.Policy.from_logits(step, memory=(torch.zeros(3), torch.zeros(3)))
    score, envs = sg.evaluate(gym.make(TIGER), policy), gym.make_vec(TIGER, 20_000)
    (seen, _), state, returns = envs.reset(seed=0), None, 0
    policy.seed(0)
    for _ in range(3):
        actions, state = policy.predict(seen, state)
        seen, rewards, *_ = envs.step(actions)
        returns += rewards
    assert score.exact
    assert abs(score.value - returns.mean()) < 4 * returns.std() / 20_000**0.5


@pytest.mark.parametrize("place", ["predict", "_predict"])
def test_an_overridden_predict_is_what_plays(place):
    sb3, torch = pytest.importorskip("stable_baselines3"), pytest.importorskip("torch")

    class Model(sb3.PPO):
        def predict(self, *arguments, **keywords):
            return super().predict(*arguments, **keywords)[0] * 0 + 1, None

    class Network(sb3.ppo.MlpPolicy):
        def _predict(self, observation, deterministic=False):
            return torch.ones(len(observation), dtype=torch.long)

    agent = Model("MlpPolicy", bandit()) if place == "predict" else sb3.PPO(Network, bandit())
    score = sg.evaluate(bandit(), agent, deterministic=True)
    assert score.exact
    assert score.value == pytest.approx(0.5)


def dilemma(opponent, information="public"):
    game = {"start": [1], "transitions": np.ones((1, 2, 2, 1)), "observations": np.ones((2, 2, 1, 1, 1))}
    rules = {"rewards": [[[1, 5], [0, 3]]], "horizon": 4, "information": information}
    return gym.make("solvedgym/ZeroSumPOSG-v0", **game, **rules, opponent=opponent)


class Grim:
    def __call__(self, observation):
        stage = round((1 - observation[0]) * 4)
        self.angry = stage > 0 and (self.angry or observation[1:].reshape(4, 6)[stage - 1, 3])
        return 0 if self.angry else 1


def test_an_opponent_that_remembers_has_a_true_best_response():
    env = dilemma(Grim())
    env.reset(seed=0)
    assert [env.step(action)[1] for action in (0, 1)] == [5, 0]
    best = sg.solve(env)
    assert (best.lower, best.value, best.upper) == (14, 14, 14)
    score = sg.evaluate(env, lambda seen: int(seen[0] < 1))
    assert (score.value, score.regret, score.exact) == (5, 9, False)
    assert score.reason.startswith("The opponent remembers")
    assert env.step(1)[1] == 0  # it is still angry


def test_an_opponent_that_reads_the_environment_gives_true_bounds():
    env = dilemma(lambda seen: int(env.unwrapped.get_state()[0][0] < 2), "full")
    score = sg.evaluate(env, lambda seen: 0)
    assert (score.value, score.exact) == (12, False)
    assert score.regret >= 0
    best = sg.solve(env)
    assert best.lower <= 12 <= best.upper


def test_compare_plays_the_environment_that_an_agent_was_given():
    def first_legal(env):
        return lambda seen: int(np.flatnonzero(env.action_masks())[0])

    report = sg.compare("StochasticKnapsack-v0", first_legal, seeds=1, steps=1, workers=0, progress=False)
    (point,) = next(run for run in report.runs if run.method == "first_legal").curve
    assert abs(point.value - 8.5) < 4 * point.stderr
    assert "reads the environment" in point.reason


def test_a_solution_warns_on_another_instance(tmp_path):
    sg.save(sg.solve(bandit()), tmp_path / "a.sgz")
    for solution in (sg.solve(bandit()), sg.load(tmp_path / "a.sgz")):
        with pytest.warns(UserWarning, match="another instance") as warned:
            sg.evaluate(bandit([(1, 9), (9, 1)]), solution)
        assert warned[0].filename == __file__
        with warnings.catch_warnings(action="error"):
            sg.evaluate(bandit(), solution)
    with warnings.catch_warnings(action="error"):
        sg.evaluate(gym.make(TIGER, opponent="uniform", player=1), sg.solve(gym.make(TIGER)))


def test_a_predict_that_updates_its_state_in_place_is_exact():
    class Counting:
        def predict(self, observation, state=None):
            state = np.zeros(1) if state is None else state
            state += 1
            return int(state[0] > 3), state

    score = sg.evaluate(bandit(), Counting())
    assert score.exact
    assert score.value == pytest.approx(3 * 0.9 + 2 * 0.1)


def test_a_function_may_return_what_a_predict_without_state_does():
    score = sg.evaluate(bandit(), lambda observation: (np.array(0), None))
    assert score.exact
    assert score.value == pytest.approx(4.5)


def test_an_opponent_plays_behind_its_own_normaliser():
    sb3 = pytest.importorskip("stable_baselines3")
    vec, torch = sb3.common.vec_env, pytest.importorskip("torch")
    batch = vec.VecNormalize(vec.DummyVecEnv([lambda: gym.make(TIGER, horizon=2, player=1)]))
    batch.obs_rms.mean += np.random.default_rng(0).normal(size=batch.obs_rms.mean.shape)
    model = sb3.PPO("MlpPolicy", batch, seed=0)
    model.policy.action_net.weight.data *= 300

    def logits(observations):
        return model.policy.get_distribution(torch.tensor(batch.normalize_obs(observations)))

    def best(opponent):
        return sg.solve(copy.deepcopy(gym.make(TIGER, horizon=2, opponent=opponent))).value

    assert best(model) == pytest.approx(best(sg.Policy.from_logits(logits)))
    assert best(model) != pytest.approx(best(model.policy))


def test_a_seed_gives_the_same_score_whether_or_not_torch_is_loaded(monkeypatch):
    pytest.importorskip("torch")
    env = gym.make("solvedgym/BernoulliBandit-v0", budget=4)

    def sampled():
        return sg.evaluate(env, lambda observation: random.randrange(2), episodes=50, seed=0).value

    loaded = sampled()
    monkeypatch.delitem(sys.modules, "torch")
    assert sampled() == loaded
