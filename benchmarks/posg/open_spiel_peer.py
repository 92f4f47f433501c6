"""A game as OpenSpiel's tree, and its C++ CFR+."""

import time
from itertools import product

import numpy as np


def extensive_form(model):
    """The game in Gambit's EFG format: player 1 moves without seeing player 0's action."""
    lines, information_sets, count = ['EFG 2 R "game" { "0" "1" } ""'], ({}, {}), [0]
    states, first, second = model.rewards.shape
    outcomes = {}
    for x, a, b in product(range(states), range(first), range(second)):
        joint = model.transitions[x, a, b][:, None, None] * model.observations[a, b]
        outcomes[x, a, b] = [(*at, float(joint[tuple(at)])) for at in np.argwhere(joint).tolist()]
    rewards = model.rewards.tolist()

    def chance(probabilities):
        count[0] += 1
        branches = " ".join(f'"{n}" {p!r}' for n, p in enumerate(probabilities))
        lines.append(f'c "" {count[0]} "" {{ {branches} }} 0')

    def decision(player, history):
        number = information_sets[player].setdefault(history, len(information_sets[player]) + 1)
        actions = " ".join(f'"{action}"' for action in range(model.actions[player]))
        lines.append(f'p "" {player + 1} {number} "{player}-{number}" {{ {actions} }} 0')

    def stage(x, own, other, total):
        decision(0, own)
        for a in range(first):
            decision(1, other)
            for b in range(second):
                earned = total + rewards[x][a][b]
                if len(own) + 1 == model.horizon:
                    count[0] += 1
                    lines.append(f't "" {count[0]} "" {{ {earned} {-earned} }}')
                    continue
                chance([p for *_, p in outcomes[x, a, b]])
                for y, z, w, _ in outcomes[x, a, b]:
                    stage(y, (*own, (a, z)), (*other, (b, w)), earned)

    chance(model.start[model.start > 0].tolist())
    for x in np.flatnonzero(model.start).tolist():
        stage(x, (), (), 0.0)
    return "\n".join(lines)


def cfr_plus(model, gap):
    """Seconds spent iterating, the iterations, and the gap. Building and checking are not counted."""
    import pyspiel

    game = pyspiel.load_efg_game(extensive_form(model))
    solver, seconds, trail = pyspiel.CFRPlusSolver(game), 0.0, []
    while True:
        for _ in range(32):
            began = time.perf_counter()
            solver.evaluate_and_update_policy()
            seconds += time.perf_counter() - began
            trail.append((seconds, len(trail) + 1, solver.tabular_average_policy()))
        if (reached := pyspiel.nash_conv(game, trail[-1][2])) <= gap:
            break
    # Its check is slow, so it runs every 32nd iteration and then bisects for where the gap was met.
    failing, passing = len(trail) - 33, len(trail) - 1
    while passing - failing > 1:
        middle = (failing + passing) // 2
        if (found := pyspiel.nash_conv(game, trail[middle][2])) <= gap:
            passing, reached = middle, found
        else:
            failing = middle
    return *trail[passing][:2], reached
