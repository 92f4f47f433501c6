import gymnasium as gym
import pytest

import solvedgym as sg
from solvedgym.experiments.environments import build_environments
from tests.models.posg.test_public_files import BUILT_IN


@pytest.mark.parametrize("name", BUILT_IN)
def test_a_built_in_game_has_words_for_names(name):
    model = sg.make_model(name)
    for names in (model.state_names, *model.action_names, *model.observation_names):
        assert not any(map(str.isdigit, names))


def test_an_experiment_stored_before_the_tiger_had_names_is_still_about_the_same_game(tmp_path):
    ((tiger, _),) = build_environments("AdversarialTiger-v0", 100, tmp_path)
    assert tiger.model == "655e52adb0456027"  # as in samples/runs-v1


@pytest.mark.parametrize(
    ("name", "actions", "state", "cells"),
    [
        (
            "BoxPushing",
            [],
            "E1-W4",
            [["goal"] * 4, ["small", "large", "large", "small"], ["0→", "", "", "1←"]],
        ),
        (
            "BoxPushing",
            [0, 2],
            "left-box",
            [["small", *["goal"] * 3], ["", "large", "large", "small"], [""] * 4],
        ),
        ("MarsRovers", [5, 3], "ne-nw-1000", [["used 1", "sample 0"], ["sample", "drill"]]),
    ],
)
def test_the_map_shows_the_state(name, actions, state, cells):
    def stays(_):
        return 3 if name == "BoxPushing" else 0

    env = gym.make(f"solvedgym/{name}-v0", opponent=stays, render_mode="ansi")
    env.reset(seed=0)
    for action in actions:
        env.step(action)
    lines = env.render().splitlines()
    assert lines[-len(cells) - 1].split()[1] == state
    assert [[cell.strip() for cell in line.split("|")[1:-1]] for line in lines[-len(cells) :]] == cells
