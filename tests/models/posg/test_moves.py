"""The sparse list of a game's moves."""

import tracemalloc

import numpy as np
import pytest

import solvedgym as sg
from solvedgym.models.posg.moves import Moves


@pytest.mark.parametrize("given", [(2, 2, 300), (300, 2, 2, 300)])
def test_too_many_moves_are_refused_before_they_are_listed(monkeypatch, given):
    transitions, observations = np.full((300, 2, 2, 300), 1 / 300), np.ones((*given, 1, 1))
    monkeypatch.setattr(sg.limits, "memory", 128 * transitions.size - 1)
    tracemalloc.start()
    try:
        with pytest.raises(sg.TooLarge, match="moves"):
            Moves(transitions, observations)
        assert tracemalloc.get_traced_memory()[1] < 2 * transitions.nbytes
    finally:
        tracemalloc.stop()
    monkeypatch.setattr(sg.limits, "memory", 128 * transitions.size)
    assert len(Moves(transitions, observations).chance) == transitions.size
