"""The planner as a user meets it: true bounds, playable policies, and its options."""

import gymnasium as gym
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import solvedgym as sg
from solvedgym.core.clock import interrupted
from solvedgym.core.policy import UniformPolicy
from solvedgym.core.returns.measure import measure
from solvedgym.models.posg.instances import mabc
from solvedgym.planners.posg import cfr, lp
from solvedgym.planners.posg.pbvi.settings import VARIANTS
from tests.planners.posg import brute

VALUES = {  # of the sequence-form program, at horizons 2, 3 and 4
    "AdversarialTiger": (-1.6, -2.24, -3.00031304),
    "CompetitiveTiger": (0, 0, 0),
    "Recycling": (2.58893281, 3.15658293, 3.5961873),
    "MABC": (0.77946262, 0.96844545, 1.10939195),
    "MatchingPennies": (0.2, 0.4, 0.6),
}


def game(name="ZeroSumPOSG", **keywords):
    return sg.make_model(f"solvedgym/{name}-v0", **keywords)


def contains(solution, value, rounding=1e-7):
    return solution.lower - rounding <= value <= solution.upper + rounding


def assert_exact_best_responses(model, solution):
    first, second = solution.policies.values()
    assert solution.lower == pytest.approx(-brute.best_response_value(model, 1, first), abs=1e-9)
    assert solution.upper == pytest.approx(brute.best_response_value(model, 0, second), abs=1e-9)


@pytest.mark.parametrize("horizon", [2, 3, 4])
@pytest.mark.parametrize("name", VALUES)
def test_the_bounds_close_on_the_sequence_form_value(name, horizon):
    solution = sg.solve(game(name, horizon=horizon), "pbvi", gap=0.01)
    assert contains(solution, VALUES[name][horizon - 2])
    assert solution.gap <= 0.01
    assert (solution.details["stopped"], solution.details["delays"]) == ("gap", [None, None])


@pytest.mark.parametrize("name", VALUES)
def test_the_program_as_printed_closes_them_too(name):
    solution = sg.solve(game(name), "pbvi", gap=0.01, announce=True)
    assert contains(solution, VALUES[name][1])
    assert solution.gap <= 0.01


def test_the_variants_hold_less_and_less():
    model = game("Recycling", horizon=6)
    found = [sg.solve(model, "pbvi", gap=1e-7, variant=each) for each in VARIANTS]
    assert all(contains(each, sg.solve(model, "lp").value) and each.gap <= 1e-7 for each in found)
    plain, collections, points = (each.details for each in found)
    assert sum(plain["collections"]) > sum(collections["collections"])
    assert collections["points"] > points["points"]


@settings(max_examples=settings().max_examples // 2)
@given(brute.games(), st.sampled_from(VARIANTS), st.booleans(), st.integers(0, 9))
def test_random_games_are_solved(keywords, variant, announce, seed):
    model = game(**keywords)
    solution = sg.solve(model, "pbvi", gap=1e-3, variant=variant, announce=announce, seed=seed)
    assert contains(solution, brute.game_value(model))
    assert solution.gap <= 1e-3
    assert_exact_best_responses(model, solution)


@settings(max_examples=settings().max_examples // 4)
@given(brute.games(information="public"))
def test_public_games_are_solved(keywords):
    model = game(**keywords)
    solution = sg.solve(model, "pbvi", gap=1e-3)
    assert contains(solution, brute.game_value(model))
    assert solution.gap <= 1e-3
    assert_exact_best_responses(model, solution)


@settings(max_examples=settings().max_examples // 2)
@given(brute.games(information="full"))
def test_games_with_full_information_are_solved_exactly(keywords):
    model = game(**keywords)
    solution = sg.solve(model, "pbvi")
    assert [solution.lower, solution.upper] == pytest.approx([brute.game_value(model)] * 2, abs=1e-8)
    assert (solution.details["stopped"], solution.details["theorem_3"]) == ("gap", 0)
    assert_exact_best_responses(model, solution)


def test_with_full_information_and_no_time_theorem_3_is_not_claimed():
    model = game("CompetitiveTiger", information="full")
    solution = sg.solve(model, "pbvi", time_limit=0)
    assert (solution.details["stopped"], solution.details["theorem_3"]) == ("time", None)
    assert contains(solution, 0)


def test_with_full_information_the_points_are_the_states_that_can_occur():
    solution = sg.solve(game("MatchingPennies", horizon=50, information="full", player=1), "pbvi")
    assert (solution.lower, solution.upper, solution.details["points"]) == (49, 49, 1 + 49 * 2)


@pytest.mark.parametrize(
    ("name", "horizon", "value"), [("BoxPushing", 4, 4.88404), ("MarsRovers", 2, -1.1416667)]
)
def test_the_default_memory_closes_the_large_games(name, horizon, value):
    solution = sg.solve(game(name, horizon=horizon), "pbvi", gap=0.01)
    assert contains(solution, value)
    assert solution.gap <= 0.01


@pytest.mark.parametrize("discount", [0.5, 1])
def test_theorem_3_is_reported_as_the_paper_states_it(discount):
    solution = sg.solve(game("AdversarialTiger", discount=discount), "pbvi", gap=0.1)
    least, most = solution.details["density"]
    assert 1 < least <= most < 2
    stages = 6 if discount == 1 else (1 + 3 * discount**4 - 4 * discount**3) / (1 - discount) ** 2
    assert solution.details["theorem_3"] == pytest.approx(2 * 5 * most * stages)
    assert sg.solve(game("MABC"), "pbvi", time_limit=0).details["theorem_3"] is None


@pytest.mark.parametrize("announce", [False, True])
def test_matching_pennies_does_not_overclaim(announce):
    """A collection that knows only the replies at its own point claims 1 here, and guarantees -1."""
    model = game("MatchingPennies", horizon=2)
    solution = sg.solve(model, "pbvi", gap=0, announce=announce)
    assert_exact_best_responses(model, solution)
    assert [solution.lower, solution.upper] == pytest.approx([0.2, 0.2])
    for _, lower, upper, claimed_lower, claimed_upper in solution.details["reviews"].rows:
        assert max(lower, claimed_lower) <= 0.2 + 1e-9
        assert min(upper, claimed_upper) >= 0.2 - 1e-9


@pytest.mark.parametrize(("factor", "shift"), [(1e-9, 0), (1e12, 0), (1, 1e6), (0, 5)])
def test_the_units_of_the_rewards_do_not_matter(factor, shift):
    keywords = mabc()
    keywords["rewards"] = keywords["rewards"] * factor + shift
    solution = sg.solve(game(**keywords), "pbvi")
    assert contains(solution, VALUES["MABC"][1] * factor + 3 * shift, 1e-7 * factor)
    assert solution.gap <= 1e-3 * factor
    assert solution.details["stopped"] == "gap"


def test_too_short_a_memory_stalls_within_true_bounds():
    model = game("CompetitiveTiger")
    solution = sg.solve(model, "pbvi", gap=1e-3, memory=0)
    assert (solution.details["stopped"], solution.details["memory"]) == ("stalled", 0)
    assert solution.lower < -1e-3
    assert_exact_best_responses(model, solution)


def test_horizon_twenty_needs_no_histories():
    model = game("AdversarialTiger", horizon=20)
    solution = sg.solve(model, "pbvi", gap=6, memory=1)
    assert solution.gap <= 6
    assert None not in solution.details["delays"]
    assert max(solution.details["nodes"]) < 2000
    first, second = solution.policies.values()
    seat = game("AdversarialTiger", horizon=20, opponent=second).process()
    played = measure(seat, first, 1500, np.random.default_rng(0))
    assert contains(solution, solution.value)
    assert abs(played.value - solution.value) < 4.5 * played.stderr


@pytest.mark.parametrize("player", [0, 1])
@pytest.mark.parametrize("uniform", [False, True])
def test_a_given_opponent_gets_its_own_value_and_bounds(player, uniform):
    plain = game("MABC", player=player)
    other = UniformPolicy(2) if uniform else brute.Scrambled(plain, 1 - player)
    solution = sg.solve(game("MABC", player=player, opponent=other), "pbvi", gap=0.1)
    sign, pair = 1 - 2 * player, (other, solution.policy) if player else (solution.policy, other)
    assert solution.value == pytest.approx(sign * brute.pair_value(plain, *pair))
    assert solution.lower == solution.upper == pytest.approx(brute.best_response_value(plain, player, other))
    assert solution.details["game_lower"] < sign * VALUES["MABC"][1] < solution.details["game_upper"]


def test_the_second_seat_sees_everything_negated():
    first, second = (sg.solve(game("MABC", player=player), "pbvi", gap=0.01) for player in (0, 1))
    assert (second.lower, second.upper) == (-first.upper, -first.lower)
    assert second.details["estimate"] == [-value for value in reversed(first.details["estimate"])]
    assert second.history[-1][1:] == (second.lower, second.upper)
    assert second.policy is second.policies["player_1"]


def test_it_needs_neither_lp_nor_cfr(monkeypatch):
    for module in (lp, cfr):
        monkeypatch.delattr(module, "solve_pair")
    details = sg.solve(game("MABC", discount=0.875, opponent="uniform"), "pbvi", gap=0.01).details
    assert details["game_upper"] - details["game_lower"] <= 0.01


def test_progress_sees_bounds_that_only_narrow():
    seen = []
    solution = sg.solve(game("CompetitiveTiger"), "pbvi", gap=1e-4, progress=lambda *row: seen.append(row))
    assert seen == list(solution.history)
    _, lower, upper = np.transpose(seen)
    assert len(seen) > 3
    assert (np.diff(lower) >= 0).all()
    assert (np.diff(upper) <= 0).all()
    assert lower[-1] <= 1e-12
    assert upper[-1] >= -1e-12


def test_the_seed_decides_the_run():
    model = game("CompetitiveTiger")
    runs = [sg.solve(model, "pbvi", gap=1e-4, seed=seed).details["reviews"].rows for seed in (0, 0, 1)]
    assert runs[0] == runs[1] != runs[2]


@pytest.mark.parametrize("time_limit", [0, 0.05])
def test_out_of_time_the_bounds_are_still_those_of_the_policies(time_limit):
    model = game("CompetitiveTiger")
    solution = sg.solve(model, "pbvi", gap=0, time_limit=time_limit)
    assert solution.details["stopped"] == "time"
    assert_exact_best_responses(model, solution)


def test_an_interruption_ends_the_search():
    model = game("CompetitiveTiger")
    assert model.equilibrium.gap < 1e-9  # solved before the interruption
    try:
        solution = sg.solve(
            model, "pbvi", gap=0, progress=lambda _, lower, __: lower > -1 and interrupted.set()
        )
    finally:
        interrupted.clear()
    assert solution.details["stopped"] == "time"
    assert -1 < solution.lower < 0


def test_the_search_stops_at_the_memory_limit(monkeypatch):
    monkeypatch.setattr(sg.limits, "memory", 2**20)
    solution = sg.solve(game("CompetitiveTiger", horizon=6), "pbvi", gap=0, variant="plain", memory=1)
    assert solution.details["stopped"] == "memory"
    assert contains(solution, 0)


def test_policies_are_saved_and_play_as_opponents(tmp_path):
    solution = sg.solve(game("CompetitiveTiger"), "pbvi", gap=0.05)
    sg.save(solution, tmp_path / "pair.sgz")
    loaded = sg.load(tmp_path / "pair.sgz")
    env = gym.make("solvedgym/CompetitiveTiger-v0", opponent=loaded)
    assert sg.solve(env).value == pytest.approx(solution.upper)
    assert sg.evaluate(env, loaded).exploitability == pytest.approx(-solution.lower)
    assert loaded.details["estimate"] == solution.details["estimate"]


@pytest.mark.parametrize(
    ("keywords", "options", "error", "message"),
    [
        ({}, {"variant": "prune"}, sg.InvalidModel, "variant"),
        ({}, {"memory": -1}, sg.InvalidModel, "memory must be a whole number"),
        ({}, {"announce": "no"}, sg.InvalidModel, "announce must be True or False"),
        ({}, {"exact_pruning": 2}, sg.InvalidModel, "exact_pruning must be True or False"),
        ({"horizon": 30}, {"memory": 10**9}, sg.TooLarge, "Choose a smaller memory"),
        ({"horizon": 10**5}, {}, sg.TooLarge, "Shorten the horizon"),
    ],
)
def test_refusals(keywords, options, error, message):
    with pytest.raises(error, match=message):
        sg.solve(game("MABC", **keywords), "pbvi", **options)
