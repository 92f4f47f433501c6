"""What an experiment may consist of, and what is refused before any run."""

import sys

import gymnasium as gym
import pytest
from hypothesis import given
from hypothesis import strategies as st

import solvedgym as sg
from solvedgym.experiments import suites
from solvedgym.experiments.grid import make_grid

TOML = """
seeds = [4, 5]
steps = 100
agents = ["q-learning", {agent = "q-learning", name = "slow", decay = 1}, "toml_agents:first"]
planners = ["greedy", {planner = "cfr", gap = 0.01}]

[[envs]]
id = "Fairness-v0"
file = "table.json"

[[envs]]
id = "MABC"
horizon = 2
steps = 7
"""


@pytest.fixture
def toml(tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "path", list(sys.path))
    (tmp_path / "table.json").write_text('{"rewards": [[1, 0], [0, 1]]}')
    (tmp_path / "toml_agents.py").write_text("def first(env):\n    return lambda observation: 0\n")
    (tmp_path / "grid.toml").write_text(TOML)
    return tmp_path / "grid.toml"


def test_a_toml_file_with_files_and_modules_beside_it(toml):
    setup = make_grid(toml, steps=50).configuration
    assert [(env.name, env.steps) for env in setup.envs] == [("table.json", 50), ("MABC-v0 horizon=2", 7)]
    assert [(method.name, len(method.envs), method.seeds) for method in setup.methods] == [
        ("planner", 2, (4,)),
        ("greedy", 1, (4,)),
        ("cfr gap=0.01", 1, (4,)),
        ("q-learning", 2, (4, 5)),
        ("slow", 2, (4, 5)),
        ("toml_agents:first", 2, (4, 5)),
        ("random", 2, (4,)),
    ]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_toml_as_windows_saves_it(toml, encoding):
    expected = make_grid(toml).configuration
    toml.write_bytes(TOML.replace("\n", "\r\n").encode(encoding))
    assert make_grid(toml).configuration == expected


def test_mangled_toml_gives_only_our_errors(toml):
    pieces = [
        "",
        "[]",
        "{}",
        "-1",
        "1e999",
        "nan",
        "true",
        '"x"',
        "[[1]]",
        "1979-05-27",
        "9" * 5000,
        "[" * 2000,
    ]

    @given(st.sampled_from([line for line in TOML.splitlines() if " = " in line]), st.sampled_from(pieces))
    def check(line, piece):
        toml.write_text(TOML.replace(line, f"{line.partition(' = ')[0]} = {piece}"))
        try:
            make_grid(toml)
        except (sg.InvalidModel, sg.TooLarge) as error:
            message = str(error)
        else:
            return
        assert "grid.toml" in message

    check()


def test_every_way_to_give_an_environment_means_the_same():
    forms = [
        ("solvedgym/MABC-v0", {"horizon": 2}),
        [("MABC", {"horizon": 2})],
        {"id": "MABC-v0", "horizon": 2},
        {"MABC-v0 horizon=2": ("MABC-v0", {"horizon": 2})},
        gym.make("solvedgym/MABC-v0", horizon=2),
    ]
    assert len({make_grid(form, agents="random").configuration.digest for form in forms}) == 1


def test_equal_default_names_are_told_apart():
    envs = [("GraphStopping-v0", sg.stopping.random_graph(seed=seed)) for seed in (0, 1)]
    setup = make_grid(envs, agents=[lambda env: "random", lambda env: "random"]).configuration
    assert [env.name for env in setup.envs] == ["GraphStopping-v0 start=0", "GraphStopping-v0 start=0 #2"]
    assert [method.name for method in setup.methods] == ["planner", "lambda", "lambda #2", "random"]


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"envs": "Hazng-v0"}, "Did you mean 'Hazing-v0'"),
        ({"envs": "quik"}, "Did you mean 'quick'"),
        ({"envs": "quick-v9"}, "Unknown suite"),
        ({"envs": ["quick"]}, "Give it alone"),
        ({"envs": []}, "envs is empty"),
        ({"envs": [7]}, "Each of envs must be"),
        ({"envs": [{"horizon": 2}]}, "needs the key 'id'"),
        ({"envs": ("MABC", {"horizn": 2})}, "Did you mean 'horizon'"),
        ({"envs": gym.wrappers.ClipReward(gym.make("solvedgym/MABC-v0"), 0, 1)}, "ClipReward"),
        ({"agents": "q-lerning"}, "Did you mean 'q-learning'"),
        ({"agents": ("q-learning", {"decy": 1})}, "Did you mean 'decay'"),
        ({"agents": ("q-learning", {"decay": float("nan")})}, "decay of agent 'q-learning' must be a number"),
        ({"agents": ("q-learning", {"final_epsilon": "x"})}, "from 0 to 1, not 'x'"),
        ({"agents": "agents/mine.py:make"}, "Write module:name"),
        ({"agents": dict}, "cannot be read"),
        ({"agents": "no_such_module:agent"}, "There is no module"),
        ({"agents": lambda: None}, "must take the environment first"),
        ({"agents": (lambda env, rate=1: None, {"rat": 2})}, "Did you mean 'rate'"),
        ({"agents": [sg.solve(sg.make_model("Hazing-v0"))]}, "lambda env: policy"),
        ({"agents": {"planner": "q-learning"}}, "is taken"),
        ({"agents": ("q-learning", {"only_on": ["Hazng-v0"]})}, "Did you mean 'Hazing-v0'"),
        ({"agents": ("q-learning", {"only_on": []})}, "only_on is empty"),
        ({"planners": "fpta"}, "Did you mean 'fptas'"),
        ({"planners": ("fptas", {"epsilom": 1})}, "Did you mean 'epsilon'"),
        ({"seeds": 0}, "at least 1"),
        ({"seeds": [1, 1]}, "different seeds"),
        ({"steps": 0.5}, "steps must be a whole number"),
        ({"workers": -1}, "workers must be"),
        ({"executor": 3, "workers": None}, "executor must be"),
    ],
)
def test_mistakes_are_refused_before_anything_is_written(compare, tmp_path, settings, message):
    with pytest.raises(sg.InvalidModel, match=message):
        compare(**{"envs": "Hazing-v0", "agents": "q-learning", **settings}, out=tmp_path / "out")
    assert not (tmp_path / "out").exists()


def test_mistakes_with_networks(compare):
    pytest.importorskip("stable_baselines3")
    with pytest.raises(sg.InvalidModel, match="Did you mean 'learning_rate'"):
        compare("Hazing-v0", ("ppo", {"learningrate": 0.1}))
    with pytest.raises(sg.InvalidModel, match="n_envs of agent 'ppo'"):
        compare("Hazing-v0", ("ppo", {"n_envs": 0}))
    with pytest.raises(sg.InvalidModel, match="learning_rate of agent 'self-play' must be a number"):
        compare("MABC-v0", ("self-play", {"learning_rate": lambda progress: 0.1}))
    with pytest.raises(sg.InvalidModel, match="needs a zero-sum game"):
        compare("Hazing-v0", "self-play")


def test_a_billion_seeds_are_too_many(compare):
    with pytest.raises(sg.TooLarge, match="seeds"):
        compare("Hazing-v0", "random", seeds=10**9)


@pytest.mark.parametrize(
    ("library", "settings", "extra"),
    [
        ("stable_baselines3", {"agents": "ppo"}, "rl"),
        ("sb3_contrib", {"agents": "maskable-ppo"}, "rl"),
        ("distributed", {"agents": "random", "executor": "tcp://127.0.0.1:1", "workers": None}, "cluster"),
    ],
)
def test_a_missing_extra_names_the_command(compare, monkeypatch, library, settings, extra):
    monkeypatch.setitem(sys.modules, library, None)
    with pytest.raises(sg.InvalidModel, match=rf'pip install "\.\[{extra}\]"'):
        compare("Hazing-v0", **settings)


def test_an_agent_runs_only_on_the_environments_that_it_names():
    agents = [("q-learning", {"only_on": ["posg", "restart"], "decay": 1}), ("mmd", {"only_on": "posg"})]
    found = make_grid("quick", agents=agents).configuration.methods[1:3]
    assert [(method.name, method.options, method.envs) for method in found] == [
        ("q-learning decay=1", {"decay": 1}, ("restart", "posg")),
        ("mmd", {}, ("posg",)),
    ]


def test_a_suite_that_is_changed_loses_its_name():
    assert make_grid("quick", agents="random", seeds=1).configuration.suite == "quick-v1"
    assert make_grid("quick", agents="random", steps=10).configuration.suite is None


def test_published_suites_never_change():
    optima = {
        "restart": (-15, 320 / 9, -274),
        "stopping": (52.5, 71.2, 240),
        "fairness": (-5, -44, -1610 / 81),
        "bandits": (7.5366063220883, 17.30065271684462, 9.91253807986546),
        "posg": (-2.24, 3.5961873007018963, 0),
    }
    standard, quick = (make_grid(name, agents=[]) for name in ("standard-v1", "quick-v1"))
    assert (len(standard.models), len(quick.models)) == (15, 5)
    for family, values in optima.items():
        for level, value in zip(("easy", "medium", "hard"), values, strict=True):
            solution = sg.solve(standard.models[f"{family}-{level}"])
            assert (solution.lower, solution.upper) == pytest.approx((value, value), abs=1e-8)
        assert quick.configuration.env(family).model == standard.configuration.env(f"{family}-easy").model
    assert [grid.configuration.envs[0].steps for grid in (standard, quick)] == [200_000, 50_000]


def test_the_hard_suite_never_changes():
    settings = suites.SUITES["hard-v1"]()
    setup = make_grid("hard", agents=[]).configuration
    assert {env.name: env.model for env in setup.envs} == {
        "restart-coins": "92a115b1299cb0dc",
        "restart-patience": "6586370ae399eea5",
        "stopping-prizes": "3256e3e13304813b",
        "stopping-ring": "ca1d276590650fa2",
        "fairness-pair": "c9f6c84bdf71cab1",
        "fairness-turns": "a25db1a24ea3fab5",
        "bandits-memory": "27532dc484787b9b",
        "bandits-projects": "51e1c9ee1f7cb4f6",
        "posg-channel": "339f684cb326de40",
        "posg-tiger": "0d3035eeaafbdfd1",
    }
    assert (setup.suite, {env.steps for env in setup.envs}, settings["seeds"]) == ("hard-v1", {500_000}, 3)
