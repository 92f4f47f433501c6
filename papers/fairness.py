"""Balan, Richards and Luke, "Long-term Fairness with Bounded Worst-case Losses"."""

import math
from fractions import Fraction
from itertools import cycle, islice, product

import gymnasium as gym
import numpy as np
from matplotlib.figure import Figure

import solvedgym as sg
from papers.comparison import Cell, equal, text
from papers.report import EXAMPLE_HEADER

#: Figure 1's periods, with actions counted from 1, and the worst risks that the text gives.
SEQUENCES = {
    "S₁": ((1, 2), (0, -5)),
    "S₂": ((2, 1), (-5, 0)),
    "S₃": ((1, 1, 2, 2), (None, -10)),
    "S₄": ((1, 2, 2, 1), (-5, -5)),
}
#: Under S₁, each risk on odd and on even steps, as printed.
BY_PARITY = {"first": (5, 0), "second": (0, -5)}
#: Example 2 as printed: the rewards less the fair shares.
EXAMPLE_2 = (-20, 30, -20), (60, 30, -40), (-56, -60, 64)


def _risks(table, actions):
    """As [step][beneficiary], from step 0 on, by playing the actions."""
    env = gym.make("solvedgym/FairnessVector-v0", **table, horizon=len(actions), disable_env_checker=True)
    env.reset(seed=0)
    shares = np.array(sg.fairness.leximin(env).shares, dtype=float)
    return np.cumsum([0 * shares, *(env.step(action - 1)[1] - shares for action in actions)], axis=0)


def _solved(table, horizon, planner, **options):
    model = sg.make_model("Fairness-v0", rewards=table["rewards"], horizon=horizon)
    return sg.solve(model, planner, **options)


def _rota(found):
    return [int(action) + 1 for _, action, *_ in found.details["rota"].rows]


def figure_1(report):
    figure = Figure(figsize=(9, 4.4), layout="constrained")
    panels = figure.subplots(2, 2, sharex=True, sharey=True).flat
    yield EXAMPLE_HEADER
    for axes, (name, (period, printed)) in zip(panels, SEQUENCES.items(), strict=True):
        risks = _risks(sg.fairness.teaching(), list(islice(cycle(period), 8)))
        for who, style, course, worst in zip(("first", "second"), ("-", ":"), risks.T, printed, strict=True):
            axes.plot(course, style, marker="o", markersize=3, label=f"{who} beneficiary")
            if worst is not None:
                yield report.example(f"{name}: the {who} beneficiary's worst risk", worst, course.min())
            if name == "S₁":
                what = f"S₁: the {who} beneficiary's risk on odd and on even steps"
                yield report.example(what, BY_PARITY[who], course[1:3].tolist())
        axes.axhline(0, color="0.8", linewidth=0.8, zorder=0)
        axes.set(title=f"{name} = {text(period)}, …", xlabel="step", ylabel="risk")
        axes.label_outer()
        axes.spines[["top", "right"]].set_visible(False)
    figure.legend(*axes.get_legend_handles_labels(), loc="outside lower center", ncols=2, frameon=False)
    report.save(figure, "fairness-figure-1")


def _changes(table):
    """What each action adds to each risk: the paper's X."""
    return [_risks(table, [action + 1])[1].tolist() for action in range(len(table["rewards"]))]


def _example_1(example):
    table, half = sg.fairness.teaching(), Fraction(1, 2)
    fair = sg.fairness.leximin(table["rewards"])
    yield example(
        "Example 1: the fair shares and the fair mix", ((5, 5), (half, half, 0)), (fair.shares, fair.mix)
    )
    yield example(
        "Example 1: what each action adds to the risks", ((5, -5), (-5, 5), (-4, -4)), _changes(table)
    )

    def best_in_expectation(horizon, **options):
        return _rota(_solved(table, horizon, "expected-utility", **options))

    yield example("Section 3: the best action in a game of one round", (3,), best_in_expectation(1))
    counts = np.bincount(best_in_expectation(6), minlength=4)[1:].tolist()
    yield example("Section 3: how often each action is played in a game of six", (3, 3, 0), counts)
    first = best_in_expectation(2, lengths={1: 0.9, 2: 0.1})[0]
    yield example("Section 3: the first action if the game is 90% likely to end after it", 3, first)

    rewards, draws = np.array(table["rewards"]), product(fair.used.tolist(), repeat=2)
    outcomes = [(fair.mix[one] * fair.mix[two], rewards[one] + rewards[two]) for one, two in draws]
    chances, totals = zip(*((chance, each.max()) for chance, each in outcomes if not each.min()), strict=True)
    yield example("Section 3: the chance that one side has nothing after two draws", half, sum(chances))
    yield example(
        "Section 3: what one side has after two draws if the other has nothing", 10, int(max(totals))
    )

    worsts = sorted(worst for _, worst in _solved(table, 8, "leximin-risk").details["worst_risks"].rows)
    yield example("Section 3: the leximin-best worst risks, as under S₁ and S₂", (-5, 0), worsts)
    yield example(
        "Section 4: the actions of greedy play", (3,), sorted(set(_rota(_solved(table, 30, "greedy"))))
    )
    rota = _rota(_solved(table, 8, "frequency", ties="cumulative"))
    yield example(
        "Section 5.2: the schedule with ties broken by cumulative risk", SEQUENCES["S₄"][0] * 2, rota
    )


def examples(report):
    example = report.example
    yield EXAMPLE_HEADER
    fair, whole = sg.fairness.leximin(sg.fairness.irrational()["rewards"]), 1 + math.sqrt(2)
    share = math.sqrt(2) / whole
    yield example("Section 2: the fair shares", (share, share), [float(each) for each in fair.shares])
    yield example("Section 2: the fair mix", (share, 1 / whole), [float(each) for each in fair.mix])
    yield from _example_1(example)

    for numbers, even in (((1, 2, 3, 4), True), ((2, 4, 6, 10, 12), False)):
        reduction, half = sg.fairness.partition(numbers), sum(numbers) // 2
        best = _solved(reduction, reduction["horizon"], "exact").value
        split = "split" if even else "do not split"
        what = f"Theorem 1: {text(numbers)} {split} evenly. Is the best worst risk -{half}, for half the sum?"
        yield example(what, even, equal(-half, best))

    table = sg.fairness.greedy_trap()
    fair, mix = sg.fairness.leximin(table["rewards"]), tuple(Fraction(each, 15) for each in (4, 6, 5))
    yield example("Example 2: the fair shares and the fair mix", ((240,) * 3, mix), (fair.shares, fair.mix))
    yield example("Example 2: what each action adds to the risks", EXAMPLE_2, _changes(table))
    yield example(
        "Example 2: the actions of greedy play", (1,), sorted(set(_rota(_solved(table, 30, "greedy"))))
    )


def bounds(report):
    table, changes = sg.fairness.greedy_trap(), np.array(EXAMPLE_2)
    losses, gains = changes.clip(max=0).sum(axis=0).tolist(), changes.clip(min=0).sum(axis=0).tolist()
    yield "Planner", "Beneficiary", "Paper", 'Our `details["risk_bounds"]`', "Reached"
    for planner in ("frequency-1", "frequency-2"):
        found = _solved(table, sg.fairness.leximin(table["rewards"]).period, planner)
        risks = _risks(table, _rota(found))
        for who, (_, *ours) in enumerate(found.details["risk_bounds"].rows):
            printed = (losses[who], gains[who]) if planner == "frequency-1" else (-gains[who], -losses[who])
            reached = risks[:, who].min(), risks[:, who].max()
            agrees = equal(printed, ours) and printed[0] <= reached[0] and reached[1] <= printed[1]
            shown = [" to ".join(map(text, each)) for each in (printed, ours, reached)]
            cell = Cell(planner, f"beneficiary {who + 1}", shown[0], agrees, tuple(shown[1:]))
            yield f"`{planner}`", who + 1, report.compare(cell), *shown[1:]


ITEMS = figure_1, examples, bounds
