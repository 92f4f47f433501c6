"""Slow answers that share no code with the library: the problems as stated, and the paper's LP as written."""

import functools
from collections import defaultdict

import numpy as np
import pytest
from hypothesis import strategies as st
from scipy import sparse
from scipy.optimize import linprog

import solvedgym as sg

GONE = object()


def plays_of(rows):
    """{node: {action: [(probability, next node, reward in each step)]}}"""
    plays = defaultdict(lambda: defaultdict(list))
    for node, action, probability, target, reward, *rest in rows:
        steps = list(reward) if isinstance(reward, list) else [0] * ((rest or [1])[0] - 1) + [reward]
        plays[node][action].append((probability, target, steps))
    return dict(plays)


def best_markov(arms, budget, preemption):
    plays = [plays_of(rows) for rows in arms]
    pays = [pay for arm in plays for node in arm.values() for play in node.values() for *_, pay in play]
    unpaid = min((step for pay in pays for step, amount in enumerate(pay) if amount), default=0)

    @functools.cache
    def value(left, nodes, last):
        if left <= unpaid:  # no play pays that soon
            return 0.0

        def after(arm, target):
            moved = [GONE if at == last and not preemption else node for at, node in enumerate(nodes)]
            return tuple(target if at == arm else node for at, node in enumerate(moved))

        return max(
            value(left - 1, after(None, None), None),
            0,
            *(
                sum(
                    p * (sum(pay[:left]) + value(left - len(pay), after(arm, to), arm)) for p, to, pay in play
                )
                for arm, node in enumerate(nodes)
                for play in plays[arm].get(node, {}).values()
            ),
        )

    return value(budget, tuple(rows[0][0] for rows in arms), None)


def job_rows(job, interruption):
    if interruption == "none":
        return [(0, 0, probability, "done", reward, size) for probability, size, reward in job]
    rows = []
    for done in range(max(size for probability, size, _ in job if probability)):
        lasting = sum(probability for probability, size, _ in job if size > done)
        for probability, size, reward in job:
            if size > done:
                ends = size == done + 1
                rows.append((done, 0, probability / lasting, "done" if ends else done + 1, reward * ends))
    return rows


def beta_rows(prior, cost, budget, choice):
    """With a choice, the paper's reduction: it takes budget + 1 steps, and pays in the last."""
    rows = []
    for pulls in range(budget // cost + 1):
        for wins in range(pulls + 1):
            node, mean = (wins, pulls - wins), (prior[0] + wins) / (sum(prior) + pulls)
            rows.append((node, "pull", mean, (wins + 1, pulls - wins), 0 if choice else 1, cost))
            rows.append((node, "pull", 1 - mean, (wins, pulls - wins + 1), 0, cost))
            if choice:
                rows.append((node, "choose", 1, "done", mean, budget + 1))
    return rows


def as_markov(name, budget, preemption=True, arms=(), jobs=(), interruption="none", priors=(), costs=None):
    """Any of the five problems as (arms, budget, preemption)."""
    if name == "StochasticKnapsack":
        return [job_rows(job, interruption) for job in jobs], budget, interruption == "resume"
    if name == "MarkovBandit":
        return arms, budget, preemption
    choice, costs = name != "BernoulliBandit", costs or [1] * len(priors)
    arms = [beta_rows(prior, cost, budget, choice) for prior, cost in zip(priors, costs, strict=True)]
    return arms, 2 * budget + 1 if choice else budget, preemption


def bridged(rows):
    """Section 2.1: {node: [(reward, [(probability, next node)])]} in single steps, with a root of its own."""
    nodes = defaultdict(list)
    for node, actions in plays_of(rows).items():
        for action, outcomes in actions.items():
            moves = []
            for number, (probability, target, pay) in enumerate(outcomes):
                path = [
                    *(("bridge", node, action, number, at) for at in range(1, len(pay))),
                    ("node", target),
                ]
                moves.append((probability, path[0]))
                for bridge, onward, reward in zip(path, path[1:], pay[1:], strict=False):
                    nodes[bridge].append((reward, [(1, onward)]))
            nodes["node", node].append((sum(probability * pay[0] for probability, _, pay in outcomes), moves))
    return {("root",): nodes["node", rows[0][0]], **nodes}


def whole_program(arms, budget, preemption):
    """PolyLP or PolyLP', constraints (10) to (13), as keywords for linprog, over what can be reached.

    Each (arm, node, time) has a variable x for each play, and unless it is a bridge one for s - x.
    """
    gains, flow, usage, rows = [], [], [], {}
    for arm, nodes in enumerate(map(bridged, arms)):
        here = {("root",): None}
        for time in range(budget):
            later = {}
            for node in here:
                stays = [(1, node)] if preemption or node == ("root",) else []
                for reward, moves in [*nodes[node], *([] if node[0] == "bridge" else [(None, stays)])]:
                    flow.append((1, rows.setdefault((arm, node, time), len(rows)), len(gains)))
                    for probability, target in moves:
                        if time + 1 < budget and target in nodes:
                            later[target] = None
                            row = rows.setdefault((arm, target, time + 1), len(rows))
                            flow.append((-probability, row, len(gains)))
                    if reward is not None:
                        usage.append((1, time, len(gains)))
                    gains.append(reward or 0)
            here = later

    def matrix(entries, height):
        values, *places = zip(*entries, strict=True)
        return sparse.csr_array((np.array(values, dtype=float), places), shape=(height, len(gains)))

    return {
        "c": -np.array(gains, dtype=float),
        "A_ub": matrix(usage, budget),
        "b_ub": np.ones(budget),
        "A_eq": matrix(flow, len(rows)),
        "b_eq": [float(time == 0) for _, _, time in rows],
    }


def relaxed(arms, budget, preemption):
    tight = {"primal_feasibility_tolerance": 1e-10, "dual_feasibility_tolerance": 1e-10}
    return -linprog(**whole_program(arms, budget, preemption), options=tight).fun


def close(value, rel=1e-10):
    return pytest.approx(value, rel=rel, abs=rel)


@st.composite
def instances(draw, resumable=None):
    """(id, keywords) of a small instance, now and then with like arms and with rewards in instalments."""
    name = draw(st.sampled_from(["MarkovBandit", "StochasticKnapsack"] * 2 + list(_BETA)))
    preemption = draw(st.booleans()) if resumable is None else resumable
    count, budget, seed = draw(st.integers(1, 3)), draw(st.integers(1, 6)), draw(st.integers(0, 10**6))
    if name == "StochasticKnapsack":
        keywords = sg.bandits.random_jobs(count, budget + 2, longest=draw(st.integers(1, 9)), seed=seed)
        keywords["interruption"] = draw(st.sampled_from(["resume" if preemption else "cancel", "none"]))
    elif name == "MarkovBandit":
        shape = {key: draw(st.integers(1, 3)) for key in ("nodes", "actions", "longest")}
        keywords = {**sg.bandits.random_arms(count, budget, **shape, seed=seed), "preemption": preemption}
        if draw(st.booleans()):
            first = keywords["arms"][0]
            first[:] = [(*row[:4], [row[4] / step for step in range(1, row[5] + 1)], row[5]) for row in first]
    else:
        keywords = {**_BETA[name](count, budget, seed=seed), "preemption": preemption}
    if draw(st.booleans()):
        for key in keywords.keys() & {"arms", "jobs", "priors", "costs"}:
            keywords[key].append(keywords[key][0])
    return name, keywords


_BETA = {
    "BernoulliBandit": sg.bandits.random_priors,
    "FuturisticBandit": sg.bandits.random_priors,
    "BudgetedBandit": sg.bandits.random_costly_priors,
}
