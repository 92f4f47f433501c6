"""Published and independently computed values. Horizons 7 and 10 are in the benchmarks."""

import gymnasium as gym
import pytest

import solvedgym as sg
from tests.models.posg.classics import classic

PRIVATE = {
    "AdversarialTiger": (-1.6, -2.24, -3.00031304, (-3.77375, -3.77373)),
    "CompetitiveTiger": (0, 0, 0, (0, 0)),
    "Recycling": (2.58893281, 3.15658293, 3.5961873, (4.03582, 4.03583)),
    "MABC": (0.77946262, 0.96844545, 1.10939195, (1.22926, 1.22928)),
    "MatchingPennies": (0.2, 0.4, 0.6, (0.8, 0.8)),
    "competitive_tiger.dpomdp": (-0.13095238, -0.5356546, -0.9374622, (-1.33029, -1.33027)),
    "BoxPushing": (4.1, 4.9215),
    "MarsRovers": (-1.1416667, -2.2668868),
    "dectiger.dpomdp": (-92, -138),
}
INFORMED = {
    "AdversarialTiger": (47.639715, 95.230077, 0, 0.8),
    "Recycling": (13.601444, 24.195496, 2.835006, 3.451926),
    "MABC": (5.281801, 9.822586, 0.791381, 0.987979),
    "MatchingPennies": (-49, -99, -1, -2),
}


@pytest.fixture
def game(tmp_path):
    return lambda name, **keywords: (
        classic(name, tmp_path, **keywords) if "." in name else sg.make_model(name, **keywords)
    )


@pytest.mark.parametrize(
    ("name", "horizon", "value"),
    [(name, h, value) for name, values in PRIVATE.items() for h, value in enumerate(values[:3], 2)],
)
def test_exact_values(game, name, horizon, value):
    model = game(name, horizon=horizon)
    exact = sg.solve(model, "lp")
    assert exact.lower == exact.value == exact.upper == pytest.approx(value, abs=5e-8)
    iterated = sg.solve(model, "cfr", gap=1e-3)
    assert iterated.lower - 1e-12 <= exact.value <= iterated.upper + 1e-12
    assert iterated.gap <= 1e-3


@pytest.mark.parametrize("name", [name for name, values in PRIVATE.items() if len(values) == 4])
def test_horizon_five(game, name):
    low, high = PRIVATE[name][3]
    solution = sg.solve(game(name, horizon=5), gap=1e-4)
    assert solution.gap <= 1e-4
    assert solution.lower <= high + 1e-12
    assert solution.upper >= low - 1e-12


@pytest.mark.parametrize("name", INFORMED)
def test_full_and_public_information(game, name):
    cases = ("full", 50), ("full", 100), ("public", 2), ("public", 3)
    for (information, horizon), value in zip(cases, INFORMED[name], strict=True):
        solution = sg.solve(game(name, horizon=horizon, information=information))
        assert solution.planner == "backward"
        assert solution.lower == solution.upper == pytest.approx(value, abs=5e-7)


def test_games_whose_histories_merge_are_solved_exactly_at_long_horizons(game):
    assert 6.1738 <= sg.solve(game("Recycling", horizon=10)).value <= 6.1787
    pennies = sg.solve(game("MatchingPennies", horizon=101))
    assert pennies.lower == pennies.upper == pytest.approx(20, abs=1e-9)


def test_player_one_gets_the_negative():
    solution = sg.solve(gym.make("solvedgym/AdversarialTiger-v0", player=1))
    assert solution.value == pytest.approx(2.24)
    assert solution.policy is solution.policies["player_1"]
