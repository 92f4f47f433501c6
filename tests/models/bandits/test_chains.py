import functools

import gymnasium as gym
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import solvedgym as sg
from tests.planners.bandits.brute import close, relaxed

WELL = [("new", 4, [(0.5, "dry"), (0.5, "wet")]), ("dry", 0, []), ("wet", 8, [(0.9, "wet"), (0.1, "new")])]
SAFE = [("safe", 5, [])]


def random_chains(seed, count, nodes=3):
    """With cycles, nodes that cannot be pulled, and values that are no martingale."""
    rng = np.random.default_rng(seed)

    def moves():
        return [] if rng.random() < 0.2 else [(p, at) for at, p in enumerate(rng.dirichlet([0.5] * nodes))]

    return [[(node, 10 * rng.random() ** 2, moves()) for node in range(nodes)] for _ in range(count)]


def optimum(arms, costs, budget, preemption):
    @functools.cache
    def value(left, nodes, last):
        best = 0.0
        for arm, node in enumerate(nodes):
            if node is not None:
                _, worth, moves = arms[arm][node]
                kept = [None if at == last and not preemption else each for at, each in enumerate(nodes)]
                later = left - costs[arm]
                pulls = (p * value(later, (*kept[:arm], to, *kept[arm + 1 :]), arm) for p, to in moves)
                best = max(best, worth, sum(pulls) if later >= 0 else 0)
        return best

    return value(budget, (0,) * len(arms), None)


@given(
    st.integers(0, 10**6),
    st.lists(st.integers(1, 4), min_size=1, max_size=3),
    st.integers(0, 5),
    st.booleans(),
)
def test_exact_equals_brute_force(seed, costs, budget, preemption):
    arms = random_chains(seed, len(costs))
    model = sg.make_model("BudgetedBandit", arms=arms, costs=costs, budget=budget, preemption=preemption)
    best = sg.solve(model, "exact")
    assert best.value == close(optimum(arms, costs, budget, preemption))
    assert sg.evaluate(model, best).value == close(best.value)


@pytest.mark.parametrize("preemption", [True, False])
@pytest.mark.parametrize("planner", ["index", "gittins", "greedy", "flat-price", "lp-"])
def test_every_planner_earns_its_value_within_true_bounds(planner, preemption):
    planner += ("priority" if preemption else "sampling") * (planner == "lp-")
    for seed in range(3):
        arms, costs = random_chains(seed, 3), [1, 2, 3]
        model = sg.make_model("BudgetedBandit", arms=arms, costs=costs, budget=5, preemption=preemption)
        found = sg.solve(model, planner)
        assert found.lower - 1e-9 <= optimum(arms, costs, 5, preemption) <= found.upper + 1e-9
        score = sg.evaluate(model, found, seed=0)
        assert abs(score.value - found.value) <= 4.5 * np.hypot(score.stderr, found.stderr) + 1e-9


def test_beta_arms_as_chains():
    def row(wins, losses):
        mean = (1 + wins) / (2 + wins + losses)
        moves = [(mean, (wins + 1, losses)), (1 - mean, (wins, losses + 1))]
        return (wins, losses), mean, moves if wins + losses < 6 else []

    arm = [row(wins, pulls - wins) for pulls in range(7) for wins in range(pulls + 1)]
    assert sg.solve(sg.make_model("FuturisticBandit", arms=[arm] * 3, budget=6)).value == close(2951 / 4320)


def test_the_relaxations_solution_is_feasible_and_earns_the_bound():
    arms, budget = [WELL, SAFE, WELL], 3
    found = sg.solve(sg.make_model("FuturisticBandit", arms=arms, budget=budget), "index")
    table = found.details["relaxation"]
    assert tuple(table.columns) == ("arm", "node", "action", "time", "probability")
    values = {node: value for node, value, _ in WELL + SAFE}
    chosen = [(values[node], chance) for _, node, action, _, chance in table.rows if action == "choose"]
    assert sum(value * chance for value, chance in chosen) == close(found.upper, 1e-7)
    for now in range(budget + 1):  # a choice takes up all later time
        rows = [row for row in table.rows if row[3] == now or (row[3] < now and row[2] == "choose")]
        assert sum(row[4] for row in rows) <= 1 + 1e-8
    assert {row[0] for row in table.rows} >= {0, 2}
    papers = [
        [(node, "pull", p, to, 0) for node, _, moves in arm for p, to in moves]
        + [(node, "choose", 1, "end", value, budget + 1) for node, value, _ in arm]
        for arm in arms
    ]
    assert found.upper == close(relaxed(papers, 2 * budget + 1, True), 1e-7)


@pytest.mark.parametrize("suffix", [".json", ".sgz"])
def test_chains_are_stored_and_replace_a_files_priors(suffix, tmp_path):
    path, store = tmp_path / f"wells{suffix}", sg.write if suffix == ".json" else sg.save
    store(sg.make_model("BudgetedBandit", arms=[WELL, SAFE], costs=[2, 1], budget=2), path)
    env = gym.make("solvedgym/BudgetedBandit-v0", file=path, render_mode="ansi")
    assert sg.solve(env).value == 6.5
    env.reset(seed=0)
    assert "safe" in env.render()
    assert "choose arm 1" in str(sg.explain(env, lambda seen: 3))
    assert sg.make_model("BudgetedBandit", file=path, priors=[(1, 1)] * 2).priors


@pytest.mark.parametrize(
    ("keywords", "cause"),
    [
        ({"arms": [WELL], "priors": [(1, 1)]}, "only one"),
        ({"arms": [WELL[:2]]}, "node 'new' leads to 'wet', which has no value"),
        ({"arms": [SAFE * 2]}, "two rows for arm 0, node 'safe'"),
        ({"arms": [[(0, -1, [])]]}, "value of arm 0, node 0 must be at least 0"),
        ({"arms": [[(0, 1, [(0.5, 0)])]]}, "must sum to 1"),
        ({"arms": [[(0, 1, [0.5])]]}, r"must be \(probability, next_node\)"),
        ({"arms": [[(0, 0, 1, 0, 0)]]}, r"must be \(node, value, "),
    ],
)
def test_bad_chains_are_explained(keywords, cause):
    with pytest.raises(sg.InvalidModel, match=cause):
        sg.make_model("FuturisticBandit", **keywords)
