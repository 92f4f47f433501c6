import pytest

import solvedgym as sg
from solvedgym.experiments.environments import build_environments

SMALL = ["AdversarialTiger", "CompetitiveTiger", "Recycling", "MABC", "MatchingPennies"]


@pytest.mark.parametrize("name", SMALL)
def test_a_built_in_game_has_words_for_names(name):
    model = sg.make_model(name)
    for names in (model.state_names, *model.action_names, *model.observation_names):
        assert not any(map(str.isdigit, names))


def test_an_experiment_stored_before_the_tiger_had_names_is_still_about_the_same_game(tmp_path):
    ((tiger, _),) = build_environments("AdversarialTiger-v0", 100, tmp_path)
    assert tiger.model == "655e52adb0456027"  # as in samples/runs-v1
