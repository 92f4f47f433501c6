import numpy as np
import pytest

import solvedgym as sg
from solvedgym.planners.posg import delay_bound
from solvedgym.planners.posg.bounded_reply import bounded_reply, window_reply
from solvedgym.planners.posg.contexts import Contexts
from solvedgym.planners.posg.delay_bound import DelaySweep
from solvedgym.planners.posg.delay_proof import delay_bounds
from solvedgym.planners.posg.replies import reply_to
from solvedgym.planners.posg.reply_pomdp import ReplyPOMDP
from solvedgym.planners.posg.windows import SymbolClasses


def random_model(seed, horizon, **keywords):
    """One game in three never changes its state, and so never forgets."""
    game = sg.posg.random_game(2 + seed % 2, sparsity=0.3 * (seed % 4), seed=seed)
    if seed % 3 == 0:
        states = len(game["start"])
        game["start"] = np.full(states, 1 / states)
        game["transitions"] = np.broadcast_to(np.eye(states)[:, None, None], game["transitions"].shape)
    return sg.make_model("ZeroSumPOSG", horizon=horizon, discount=(1, 0.9)[seed % 5 < 2], **game, **keywords)


def random_window_policy(model, player, length, seed):
    """Its rule is the same at every stage with a full window, and it never plays some actions."""
    classes, rng = SymbolClasses.unmerged(model.views[player]), np.random.default_rng(seed)
    rules = [rng.dirichlet(np.ones(model.actions[player]), len(classes) ** n) for n in range(length + 1)]
    rules[-1][0] = np.eye(model.actions[player])[0]
    return classes.controller([rules[min(stage, length)] for stage in range(model.horizon)])


def all_contexts(classes, length):
    tree = Contexts.single(classes)
    for _ in range(length - 1):
        tree = tree.extended(tree.older < 0)
    return tree


def with_delay(sweep, pomdp, delay):
    return sweep.bound(all_contexts(len(pomdp.classes), delay))[0]


@pytest.mark.parametrize("seed", range(14))
def test_the_bounds_hold_the_exact_best_response(seed):
    player, public = seed % 2, seed in (4, 9)
    model = random_model(seed, 4 if public else 1 + seed % 7, information="public" if public else "private")
    if seed > 10:
        model = sg.make_model(("AdversarialTiger", "CompetitiveTiger", "MABC")[seed % 3], horizon=6)
    machine = random_window_policy(model, 1 - player, (seed + 1) % 3, seed)
    exact, pomdp = reply_to(model, player, machine), ReplyPOMDP(model, player, machine)
    best = exact.best()[0]
    bounds = [each.bound for each in delay_bounds(pomdp, 2e7)]
    bounds.append(with_delay(DelaySweep(pomdp), pomdp, model.horizon - 1))
    assert np.all(np.diff(bounds) <= 1e-12)
    assert min(bounds) >= best - 1e-12
    assert bounds[-1] == pytest.approx(best, abs=1e-12)
    for work in (0, 1e9):
        value, policy = window_reply(pomdp, work)
        assert exact.value_of(policy) == pytest.approx(value, abs=1e-12)
    assert value == pytest.approx(best, abs=1e-9)  # that window holds whole histories


@pytest.mark.parametrize("seed", range(6))
def test_skipping_stages_that_repeat_never_lowers_the_bound(seed, monkeypatch):
    model = random_model(seed, 60)
    pomdp = ReplyPOMDP(model, 0, random_window_policy(model, 1, 1, seed))
    found = []
    for settled in (-1, 1e-5, np.inf):
        monkeypatch.setattr(delay_bound, "_SETTLED", settled)
        sweep = DelaySweep(pomdp)
        found.append(with_delay(sweep, pomdp, 2))
    stage_by_stage, usual, hasty = found
    assert stage_by_stage - 1e-12 <= usual <= stage_by_stage + 60 * 2e-5
    assert hasty >= stage_by_stage - 1e-12
    assert sweep.swept < 0.5


def test_the_bounds_are_close_at_a_long_horizon():
    model = sg.make_model("AdversarialTiger", horizon=100)
    found = bounded_reply(model, 0, random_window_policy(model, 1, 2, 0), work=6e8)
    assert found.delay is not None
    assert found.lower <= found.upper < found.lower + 1
