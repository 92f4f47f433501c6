import hashlib

import gymnasium as gym
import pytest

import solvedgym as sg
from solvedgym.experiments.environments import build_environments

# Of the arrays that test_reference_values.py holds to the public files. Other numbers need a new id.
DIGESTS = {
    "AdversarialTiger": "a326a494b9005e9d",
    "CompetitiveTiger": "6c3114f5230412a0",
    "Recycling": "2b24430bf8ba5dc7",
    "MABC": "ed7708f1cc063ea6",
    "MatchingPennies": "2d4bb494116bd1b8",
    "BoxPushing": "c4d602d2a739b6ae",
    "MarsRovers": "d610d670a2e55d81",
}


@pytest.mark.parametrize("name", DIGESTS)
def test_a_built_in_game_keeps_its_numbers(name):
    model, digest = sg.make_model(name), hashlib.sha256()
    for array in (model.start, model.transitions, model.observations, model.rewards):
        digest.update(repr(array.shape).encode() + array.astype("<f8").tobytes())
    assert digest.hexdigest()[:16] == DIGESTS[name]


@pytest.mark.parametrize("name", DIGESTS)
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
