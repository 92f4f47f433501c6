"""How exploitable mmd and self-play are after 2,000,000 steps, as a share of random play."""

import statistics
import time

import pettingzoo
from threadpoolctl import threadpool_limits

import solvedgym as sg
from benchmarks.harness import Target, main, verdict
from solvedgym.agents.arena import Arena
from solvedgym.agents.mmd.learner import Learner, Options
from solvedgym.models.posg.game import AGENTS

GAMES = ("AdversarialTiger-v0", "CompetitiveTiger-v0", "Recycling-v0", "MABC-v0", "MatchingPennies-v0")
SEEDS = (11, 12, 13)  # not those on which the defaults were chosen
STEPS = 2_000_000


def _runs(name, horizon):
    """For each seat, random play's exploitability and each seed's share of it; and the longest run."""
    games = [pettingzoo.make("parallel", f"solvedgym/{name}", horizon=horizon, player=at) for at in (0, 1)]

    def exploitabilities(policies):
        seats = zip(games, AGENTS, policies, strict=True)
        return [sg.evaluate(game, {agent: policy}).exploitability for game, agent, policy in seats]

    random, found, seconds = exploitabilities(["random"] * 2), [], []
    for seed in SEEDS:
        began = time.process_time()
        learner = Learner(Arena(games[0].unwrapped.model, seed, STEPS), Options())
        with threadpool_limits(1):
            while learner.steps < STEPS:
                learner.update()
        seconds.append(time.process_time() - began)
        found.append(exploitabilities(learner.actors))
    return random, [[run[seat] / random[seat] for run in found] for seat in (0, 1)], max(seconds)


def _table(horizon, target, median_target=None):
    yield "Game", "Random play", "Player 0", "Player 1", "CPU (s)", Target(f"At most {target:.0%}, in 60 s")
    everything = [], []
    for name in GAMES:
        random, shares, seconds = _runs(name, horizon)
        for kept, own in zip(everything, shares, strict=True):
            kept += own
        cells = (", ".join(f"{share:.1%}" for share in own) for own in shares)
        met = max(map(max, shares)) <= target and seconds <= 60
        yield name, ", ".join(f"{each:.3g}" for each in random), *cells, seconds, verdict(met)
    if median_target:
        medians = [statistics.median(own) for own in everything]
        cells = (f"{median:.1%}" for median in medians)
        yield "Median", "", *cells, "", verdict(max(medians) <= median_target)


def horizon_3():
    yield from _table(3, 0.1, 0.05)


def horizon_6():
    yield from _table(6, 0.25)


def matching_pennies():
    yield "Steps", "Share of random play's exploitability"
    report = sg.compare("MatchingPennies-v0", "self-play", seeds=SEEDS[:1], steps=STEPS, checkpoints=4)
    curves = {run.method: run.curve for run in report.runs}
    for point in curves["self-play"][1:]:
        yield point.steps, f"{point.exploitability / curves['random'][-1].exploitability:.1%}"


if __name__ == "__main__":
    main("self_play", horizon_3, horizon_6, matching_pennies)
