"""Public problems, written out from their rules in the dialects that their files use."""

from collections import Counter
from itertools import product

import numpy as np

import solvedgym as sg

SIDES = ("left", "right")
COMPASS = ((-1, 0), (0, 1), (1, 0), (0, -1))  # clockwise from north, as (row, column)


def row(chances, digits=6):
    return " ".join(f"{chance:.{digits}f}" for chance in chances)


def rounded_uniform(size, among, odd_one):
    """Six digits each, and what is left over on one."""
    chances = np.isin(np.arange(size), among) * round(1 / len(among), 6)
    chances[odd_one] += 1 - chances.sum()
    return row(chances)


def dec_tiger():
    """Nair et al., "Taming Decentralized POMDPs". Bare names, and a colon that touches the last one."""
    lines = ["agents: 2", "discount: 1", "values: reward", "states: left right", "start: ", "uniform"]
    lines += ["actions: ", *["listen left right"] * 2, "observations: ", *["left right"] * 2]
    lines += ["T: * :", "uniform", "T: listen listen :", "identity ", "O: * :", "uniform"]
    for tiger, *heard in product(SIDES, repeat=3):
        chance = np.prod([0.85 if side == tiger else 0.15 for side in heard])
        lines.append(f"O: listen listen : {tiger} : {' '.join(heard)} : {chance:.4f}")
    for tiger, *actions in product(SIDES, *[("listen", *SIDES)] * 2):
        eaten, listening = actions.count(tiger), actions.count("listen")
        reward = [10 * (2 - listening), -100, -50][eaten] - listening
        lines.append(f"R: {' '.join(actions)}: {tiger} : * : * : {reward:+}")
    return lines


def competitive_tiger():
    """Its file swaps two readings. Every cell has a line, by number, and rewards have the short form."""
    game = sg.make_model("CompetitiveTiger")
    readings = game.observations.copy()
    readings[0, 1:] = readings[0, 1:][:, :, [1, 0, 2]]
    lines = ["agents: 2", "discount: 1", 'values: "reward"', "states: 2", "start: ", "0.5 0.5"]
    lines += ["actions: ", "4", "4", "observations: ", "3", "3"]
    lines += [f"T: {a} {b} : {x} : {y} : {p}" for (x, a, b, y), p in np.ndenumerate(game.transitions)]
    lines += [f"O: {a} {b} : {y} : {z} {w} : {p}" for (a, b, y, z, w), p in np.ndenumerate(readings)]
    return lines + [f"R: {a} {b} : {x} : {r:g}" for (x, a, b), r in np.ndenumerate(game.rewards)]


def broadcast_channel(quote):
    """MABC by names, with wildcards that later lines overwrite. One dialect quotes every word."""
    game = sg.make_model("MABC")
    states, actions, signals = game.state_names, game.action_names[0], game.observation_names[0]

    def words(*names):
        return " ".join(quote + name + quote for name in names)

    lines = ["agents: 2", "discount: 1.0", f"values: {words('reward')}", f"states: {words(*states)}"]
    lines += ["start:", row(game.start, 1), "actions:", *[words(*actions)] * 2]
    lines += ["observations:", *[words(*signals)] * 2]
    for (x, a, b, y), p in np.ndenumerate(game.transitions):
        lines.append(f"T: {words(actions[a], actions[b])} : {words(states[x])} : {words(states[y])} : {p} ")
    for joint, table in ((["*"], game.observations[1, 1, 0]), (["send"] * 2, game.observations[0, 0, 0])):
        for (z, w), p in np.ndenumerate(table):
            lines.append(f"O: {words(*joint)} : {words('*')} : {words(signals[z], signals[w])} : {p}")
    rest = "" if quote else "* : * : "
    for x, a, b in np.argwhere(game.rewards):
        lines.append(f"R: {words(actions[a], actions[b])} : {words(states[x])} : {rest}1")
    return lines


def tiger():
    """Kaelbling, Littman and Cassandra's, as a game of one agent, quoted and with few spaces."""
    lines = ["agents:1", "discount:0.75", 'values:"reward"', 'states:"left" "right"', "start:", '"uniform"']
    lines += ["actions:", '"left" "right" "listen"', "observations:", '"left" "right"']
    lines += ['T:"*" :', '"uniform"', 'T:"listen" :', '"identity"', 'O:"*" :', '"uniform"']
    for behind, side in product(SIDES, repeat=2):
        lines.append(f'O:"listen" :"{behind}" :"{side}" :{0.85 if side == behind else 0.15}')
        lines.append(f'R:"{side}" :"{behind}" :{-100 if side == behind else 10:+}')
    return [*lines, 'R:"listen" :"*" :-1']


def four_by_three():
    """Russell and Norvig's maze. Whole matrices, and a restart whose chances are rounded."""
    cells = [cell for cell in product(range(3), range(4)) if cell != (1, 1)]
    ends = {(0, 3): 1.0, (1, 3): -1.0}
    restart = rounded_uniform(11, [n for n, cell in enumerate(cells) if cell not in ends], 7)

    def moved(cell, heading):
        target = tuple(np.add(cell, COMPASS[heading % 4]))
        return cells.index(target if target in cells else cell)

    lines = ["discount: 0.95", "values: reward", "states: 11", "actions: n s e w "]
    lines += ["observations: left right neither both good bad ", "", "start:", restart]
    for name, heading in zip("nsew", (0, 2, 1, 3), strict=True):
        lines += ["", f"T: {name}"]
        for cell in cells:
            targets = [moved(cell, heading + slip) for slip in (0, 1, -1)]
            if (cell, name) == ((2, 2), "e"):
                targets[1] = 8  # as in the file, where the rules would leave it in place
            lines.append(restart if cell in ends else row(np.bincount(targets, [0.8, 0.1, 0.1], 11), 1))
    lines.append("O: *")
    for n, cell in enumerate(cells):
        walls = 2 * (moved(cell, 3) == n) + (moved(cell, 1) == n)
        lines.append(row(np.eye(6)[4 + (ends[cell] < 0) if cell in ends else (2, 1, 0, 3)[walls]], 1))
    return lines + [f"R: * : {n} : * : * {ends.get(cell, -0.04)}" for n, cell in enumerate(cells)]


def shuttle():
    """From Chrisman, "Reinforcement Learning with Perceptual Aliasing". Rewards are paid on arrival."""
    backing = [{7: 1}, {1: 0.4, 2: 0.3, 4: 0.3}, {2: 0.1, 3: 0.8, 6: 0.1}, {0: 0.7, 3: 0.3}]
    backing += [{4: 0.3, 7: 0.7}, {1: 0.1, 4: 0.8, 5: 0.1}, {3: 0.3, 5: 0.3, 6: 0.4}, {7: 1}]
    sights = [{4: 1}, {1: 1}, {1: 0.7, 3: 0.3}, {3: 1}, {3: 1}, {0: 0.7, 3: 0.3}, {0: 1}, {2: 1}]
    lines = [
        "discount: 0.95",
        "values: reward",
        "states:  8 ",
        "# 7 is docked",
        "actions: turn forward back ",
    ]
    lines += ["observations: 5", "start:", row(np.eye(8)[7], 1)]
    lines += ["T: turn", *map(row, np.eye(8)[[1, 4, 5, 6, 1, 2, 3, 1]])]
    lines += ["T: forward", *map(row, np.eye(8)[[4, 1, 1, 2, 5, 6, 6, 4]])]
    lines += ["T: back", *(row([each.get(n, 0) for n in range(8)]) for each in backing)]
    lines += ["O: *", *(row([each.get(n, 0) for n in range(5)]) for each in sights)]
    lines += [f"R: forward : {facing} : {facing} : * -3  # a collision" for facing in (1, 6)]
    return [*lines, "R: back : 3 : 0 : * 10"]


def hallway():
    """From Littman, Cassandra and Kaelbling, "Learning Policies for Partially Observable Environments".

    A state is a cell and a heading. Each move has a line, and sights are rows of rounded chances.
    """
    cells = [(0, column) for column in range(11)] + [(1, column) for column in (2, 4, 6, 8)]
    goal, landmarks = range(56, 60), {10: 16, 18: 17, 26: 18, 34: 19}
    restart = rounded_uniform(60, range(56), 0)

    def beside(state, turn):
        target = tuple(np.add(cells[state // 4], COMPASS[(state + turn) % 4]))
        return cells.index(target) if target in cells else None

    lines = ["discount: 0.950000", "values: reward", "states: 60", "actions: 5", "observations: 21"]
    lines += ["start:", restart]
    turns = ([1, 0, 0, 0], None, [0.1, 0.7, 0.1, 0.1], [0.1, 0.15, 0.6, 0.15], [0.1, 0.1, 0.1, 0.7])
    # Going forward: where it slips to, how it then faces, and the chance.
    slips = ((0, 0, 0.8), (1, 1, 0.05), (3, 3, 0.05), (2, 2, 0.025), (2, 0, 0.025))
    for state, (action, chances) in product(range(56), enumerate(turns)):
        moves = Counter()
        for turn, facing, chance in [(None, *each) for each in enumerate(chances)] if chances else slips:
            if (cell := state // 4 if turn is None else beside(state, turn)) is not None:
                moves[4 * cell + (state + facing) % 4] += chance
        moves[state] += max(1 - moves.total(), 0)
        lines += [f"T: {action} : {state} : {target} {p:.6f}" for target, p in moves.items() if p]
    for state in goal:
        lines += [f"T: * : {state} ", restart, f"R: * : * : {state} : * 1.000000"]
    for state in range(60):
        sights = np.ones(1)
        for turn in range(4):
            sights = np.kron(sights, [0.1, 0.9] if beside(state, turn) is None else [0.95, 0.05])
        special = 20 if state in goal else landmarks.get(state)
        lines += [f"O: * : {state} ", row(np.r_[sights, [0] * 5] if special is None else np.eye(21)[special])]
    return lines


WRITERS = {
    "dectiger.dpomdp": dec_tiger,
    "competitive_tiger.dpomdp": competitive_tiger,
    "mabc.dpomdp": lambda: broadcast_channel('"'),
    "broadcastChannel.dpomdp": lambda: broadcast_channel(""),
    "tiger.pomdp": tiger,
    "4x3.pomdp": four_by_three,
    "shuttle.pomdp": shuttle,
    "hallway.pomdp": hallway,
}


def loaded(path, **keywords):
    return sg.make_model("POMDP" if path.suffix == ".pomdp" else "ZeroSumPOSG", file=path, **keywords)


def classic(name, folder, **keywords):
    (folder / name).write_text("\n".join(WRITERS[name]()))
    return loaded(folder / name, **keywords)
