"""Our games have the numbers of the public files. A digest stands for each file, so none need be at hand."""

import hashlib
from pathlib import Path

import pytest

import solvedgym as sg
from tests.models.posg.classics import WRITERS, classic, loaded

FILES = {
    "adversarial_tiger.dpomdp": "a326a494b9005e9d",
    "boxPushingUAI07.dpomdp.gz": "c4d602d2a739b6ae",
    "broadcastChannel.dpomdp": "ed7708f1cc063ea6",
    "competitive_tiger.dpomdp": "d67bf71fd5d357a5",
    "dectiger.dpomdp": "797675de7a264117",
    "mabc.dpomdp": "ed7708f1cc063ea6",
    "Mars.dpomdp.gz": "d610d670a2e55d81",
    "recycling.dpomdp": "2b24430bf8ba5dc7",
    "4x3.pomdp": "5dc6025684059ed2",
    "shuttle.pomdp": "e80710be38431de6",
    "tiger.pomdp": "67ea61c377663482",
}
# Other numbers need a new id.
BUILT_IN = {
    "AdversarialTiger": FILES["adversarial_tiger.dpomdp"],
    "BoxPushing": FILES["boxPushingUAI07.dpomdp.gz"],
    "CompetitiveTiger": "6c3114f5230412a0",  # with two readings swapped, `classics` makes its file of it
    "MABC": FILES["mabc.dpomdp"],
    "MarsRovers": FILES["Mars.dpomdp.gz"],
    "MatchingPennies": "2d4bb494116bd1b8",  # has no file
    "Recycling": FILES["recycling.dpomdp"],
}
FOLDER = Path(__file__).parents[4] / "shared"


def digest(model):
    found = hashlib.sha256()
    for array in (model.start, model.transitions, model.observations, model.rewards):
        found.update(repr(array.shape).encode() + (array.round(12) + 0.0).astype("<f8").tobytes())
    return found.hexdigest()[:16]


@pytest.mark.parametrize("name", BUILT_IN)
def test_a_built_in_game_keeps_its_numbers(name):
    assert digest(sg.make_model(name)) == BUILT_IN[name]


@pytest.mark.parametrize("name", sorted(WRITERS.keys() & FILES))
def test_a_problem_in_the_dialect_of_its_file_reads_as_that_file_does(name, tmp_path):
    assert digest(classic(name, tmp_path)) == FILES[name]


def test_the_largest_game_comes_back_from_a_compressed_file(tmp_path):
    sg.write(sg.make_model("MarsRovers"), tmp_path / "Mars.dpomdp.gz")
    assert digest(loaded(tmp_path / "Mars.dpomdp.gz")) == FILES["Mars.dpomdp.gz"]


@pytest.mark.skipif(not FOLDER.is_dir(), reason="only the digests of the public files are at hand")
def test_the_digests_are_those_of_the_files():
    assert {name: digest(loaded(next(FOLDER.glob(f"*pomdp/{name}")))) for name in FILES} == FILES
