"""`sg.dataset` against Minari itself."""

import json
import random
import runpy
from pathlib import Path

import gymnasium as gym
import minari
import numpy as np
import pytest

import solvedgym as sg
from solvedgym.cli import main
from solvedgym.evaluation.datasets import mixing

ROOT = Path(__file__).parents[2]
GENERATED = [
    ("MarkovBandit", sg.bandits.random_arms),
    ("MarkovBandit", sg.bandits.three_projects),
    ("StochasticKnapsack", sg.bandits.random_jobs),
    ("StochasticKnapsack", sg.bandits.tight_jobs),
    ("BernoulliBandit", sg.bandits.random_priors),
    ("BudgetedBandit", sg.bandits.random_costly_priors),
    ("Hazing", sg.restart.random_game),
    ("RestartGame", sg.restart.random_game),
    *(("Fairness", getattr(sg.fairness, name)) for name in ("random_table", "irrational", "greedy_trap")),
    *(
        (id_, getattr(sg.stopping, name))
        for id_ in ("GraphStopping", "AdversarialStopping")
        for name in ("figure_1", "figure_2", "figure_3", "random_graph", "random_grid", "random_ring")
    ),
    ("ZeroSumPOSG", sg.posg.random_game),
]


def bandit(**keywords):
    return gym.make("solvedgym/BernoulliBandit-v0", priors=[(1, 1), (1, 2)], budget=4, **keywords)


def assert_replays(name):
    """The stored seed and actions give the stored episode, with its labels, in the recovered environment."""
    stored = minari.load_dataset(name)
    env = stored.recover_environment()
    seeds = stored.storage.get_episode_metadata(range(len(stored)))
    for episode, metadata in zip(stored, seeds, strict=True):
        env.reset(seed=metadata["seed"])
        for step, action in enumerate(episode.actions):
            assert episode.infos["action_values"][step] == pytest.approx(sg.action_values(env))
            assert episode.infos["action_probabilities"][step].sum() == pytest.approx(1)
            observation, reward, ended, _, info = env.step(action)
            assert np.array_equal(observation, episode.observations[step + 1])
            assert np.array_equal(reward, episode.rewards[step])
            assert np.array_equal(info["action_mask"], episode.infos["action_mask"][step + 1])
            assert ended == episode.terminations[step]


@pytest.mark.parametrize("name", [name for name in gym.registry if name.startswith("solvedgym/")])
def test_every_id(name):
    sg.dataset(gym.make(name), "all/each-v0", quality=0.5, episodes=3, seed=0)
    assert_replays("all/each-v0")


@pytest.mark.parametrize(("name", "generator"), GENERATED)
def test_every_generator(name, generator):
    sg.dataset(gym.make(f"solvedgym/{name}-v0", **generator()), "each-v0", episodes=2, seed=0)
    assert_replays("each-v0")


@pytest.mark.parametrize("mixed_by", ["step", "episode"])
def test_the_mix_has_its_quality(mixed_by, monkeypatch):
    if mixed_by == "episode":
        monkeypatch.setattr(mixing, "_MOST_LISTED", 0)
    env = bandit()
    stored = sg.dataset(env, "mix-v0", quality=0.7, episodes=1500, seed=0)
    metadata, episodes = stored.storage.metadata, list(stored)
    assert metadata["mixed_by"] == mixed_by
    assert metadata["ref_min_score"] == sg.evaluate(env, "random").value
    assert metadata["ref_max_score"] == pytest.approx(sg.solve(env).value)
    assert minari.get_normalized_score(stored, metadata["behaviour_value"]) == pytest.approx(0.7)
    regrets, weights = [], []
    for each in episodes:
        steps, values = np.arange(len(each)), each.infos["action_values"][:-1]
        regrets.append((values.max(axis=1) - values[steps, each.actions]).sum())
        weights.append(np.prod(1 / 3 / each.infos["action_probabilities"][steps, each.actions]))
    regret = metadata["ref_max_score"] - metadata["behaviour_value"]
    for sample, mean in ((regrets, regret), (weights, 1)):  # importance weights for random play average 1
        assert np.mean(sample) == pytest.approx(mean, abs=4 * np.std(sample) / np.sqrt(len(sample)))


def test_the_epsilon_gives_the_quality_exactly():
    env = bandit()
    metadata = sg.dataset(env, "mix-v0", quality=0.3, episodes=1).storage.metadata
    epsilon, base = metadata["epsilon"], bandit().unwrapped

    def choices(observations):
        for state in base.process.read(observations):
            base.set_state((base.process.single(state), False))
            best = np.isclose(values := sg.action_values(base), values.max(), rtol=1e-12)
            yield (1 - epsilon) * best / best.sum() + epsilon / 3

    score = sg.evaluate(env, sg.Policy.from_probabilities(lambda seen: np.array(list(choices(seen)))))
    assert score.exact
    assert score.value == pytest.approx(metadata["behaviour_value"], abs=1e-11)


def test_a_seed_repeats_a_dataset_and_another_changes_it():
    def steps(name, seed):
        stored = sg.dataset(bandit(), name, quality=0.5, episodes=10, seed=seed)
        return [(each.actions.tolist(), each.rewards.tolist()) for each in stored]

    assert steps("first-v0", 3) == steps("again-v0", 3) != steps("other-v0", 4)


def test_a_given_policy_behind_wrappers():
    env = gym.wrappers.RecordEpisodeStatistics(bandit(mask_in_observation=True))
    stored = sg.dataset(env, "first-v0", policy=lambda seen: 0, episodes=2)
    assert stored.storage.metadata["behaviour_value"] == pytest.approx(2)
    assert stored[0].observations["action_mask"].shape == (5, 3)
    assert stored[0].infos["action_probabilities"].tolist() == [[1, 0, 0]] * 4 + [[0, 0, 0]]
    assert not env.return_queue
    planned = sg.dataset(env, "best-v0", policy=sg.solve(env), episodes=2)
    assert minari.get_normalized_score(planned, planned.storage.metadata["behaviour_value"]) == pytest.approx(
        1
    )
    drawing = sg.dataset(bandit(), "draws-v0", policy=lambda seen: random.randrange(2), episodes=2)
    assert np.isnan(drawing[0].infos["action_probabilities"][:-1]).all()
    assert minari.combine_datasets([stored, planned], "both-v0").total_steps == 16


def test_a_refusal_leaves_nothing_behind():
    sg.dataset(bandit(), "kept-v0", episodes=1)
    for env, name, keywords, cause in [
        (bandit(), "kept-v0", {}, "already"),
        (bandit(), "../up-v0", {}, "Minari id"),
        (bandit(), "unversioned", {}, "Minari id"),
        (bandit(), "new-v0", {"quality": 1.5}, "quality"),
        (bandit(), "new-v0", {"quality": 0.5, "policy": "random"}, "not both"),
        (gym.wrappers.TransformReward(bandit(), lambda reward: reward + 1), "new-v0", {}, "rewards"),
        (gym.wrappers.TimeLimit(bandit(), 2), "new-v0", {}, "cuts episodes short"),
        (gym.make_vec("solvedgym/Hazing-v0", 2), "new-v0", {}, "one environment"),
    ]:
        with pytest.raises(sg.InvalidModel, match=cause):
            sg.dataset(env, name, **keywords)
    assert list(minari.list_local_datasets()) == ["kept-v0"]


def test_the_command_stores_the_instance_of_a_file(capsys):
    sg.write(bandit(), "arms.json")
    with pytest.raises(SystemExit, match="0"):
        main(["dataset", "BernoulliBandit", "cli-v0", "-f", "arms.json", "--episodes", "3", "--json"])
    assert json.loads(capsys.readouterr().out)["total_steps"] == 12
    Path("arms.json").unlink()
    assert_replays("cli-v0")


def test_the_manual():
    for block in (ROOT / "docs" / "datasets.md").read_text(encoding="utf-8").split("```python\n")[1:]:
        exec(block.partition("```")[0], {})
    assert minari.list_local_datasets()


def test_the_how_to_guide(capsys):
    page = (ROOT / "docs" / "how-to" / "make-a-dataset.md").read_text(encoding="utf-8")
    exec(page.split("```python\n")[1].partition("```")[0], {})
    assert f"```text\n{capsys.readouterr().out}```" in page


def test_clones_are_about_as_good_as_their_data(capsys):
    runpy.run_path(str(ROOT / "examples" / "behaviour_cloning.py"))
    table = np.loadtxt(capsys.readouterr().out.splitlines()[2:])
    assert table[:, 1] == pytest.approx(table[:, 0], abs=0.1)
