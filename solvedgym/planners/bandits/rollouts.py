"""Monte Carlo episodes of a RankingPolicy with fixed scores, compiled. A play costs log(arms)."""

import numpy as np

from solvedgym.core.types import Floats, Ints
from solvedgym.models.bandits.graph import FINISHED, IDLE
from solvedgym.models.bandits.model import FuturisticBandit
from solvedgym.planners.bandits.arrays import Arrays, paid_within
from solvedgym.planners.bandits.policies import RankingPolicy
from solvedgym.solvers.jit import njit

_MOST_AVERAGED = 32  # a play with no more outcomes counts with its expected reward, which is less noisy


def returns(policy: RankingPolicy, arms: Arrays, episodes: int, rng: np.random.Generator) -> Floats:
    """Numbers whose mean is the policy's expected return."""
    model, graph = policy.model, policy.model.graph
    scores, choice = np.ascontiguousarray(policy.scores[:, 0]), isinstance(model, FuturisticBandit)
    tables = graph.play_node, graph.play_action, graph.roots, model.process().totals
    return _play(arms, scores, *tables, graph.preemption, choice, episodes, rng)


@njit()
def _play(
    arms: Arrays,
    scores: Floats,
    play_node: Ints,
    play_action: Ints,
    roots: Ints,
    totals: Floats,
    preemption: bool,
    ends_in_choice: bool,
    episodes: int,
    rng: np.random.Generator,
) -> Floats:
    steps, _, depth, first_play, first_outcome, chance, target, duration, reward, first_paid, paid = arms
    count = len(roots)
    plays = np.zeros(count, np.int64)  # each arm's best
    chosen = np.zeros(len(depth), np.int64)  # each node's, once it has been visited
    winners = np.arange(-count, count)  # a tournament: entry i is the better arm of entries 2i and 2i + 1

    def best_play(node: int) -> int:
        best: int = chosen[node]
        if best == IDLE:
            for play in range(first_play[node], first_play[node + 1]):
                if best == IDLE or scores[play] > scores[best]:
                    best = play
            chosen[node] = best
        return best

    def better(one: int, other: int) -> int:
        mine, theirs = plays[one], plays[other]
        if IDLE in (mine, theirs):
            wins = theirs == IDLE
        elif scores[mine] != scores[theirs]:
            wins = scores[mine] > scores[theirs]
        elif depth[play_node[mine]] != depth[play_node[theirs]]:
            wins = depth[play_node[mine]] > depth[play_node[theirs]]
        else:
            wins = play_action[mine] * count + one < play_action[theirs] * count + other
        return one if wins else other

    def put(arm: int, play: int) -> None:
        plays[arm], entry = play, (count + arm) // 2
        while entry:
            winners[entry] = better(winners[2 * entry], winners[2 * entry + 1])
            entry //= 2

    for arm in range(count):
        plays[arm] = best_play(roots[arm])
    for entry in range(count - 1, 0, -1):
        winners[entry] = better(winners[2 * entry], winners[2 * entry + 1])
    first_plays, first_winners, found = plays.copy(), winners.copy(), np.zeros(episodes)
    for episode in range(episodes):
        for arm in range(count):
            plays[arm], winners[arm] = first_plays[arm], first_winners[arm]
        left, last = steps, -1
        while left > 0 and plays[winners[1]] != IDLE:
            arm = winners[1]
            play = plays[arm]
            first, end = first_outcome[play], first_outcome[play + 1]
            if ends_in_choice and play_action[play] == 0 and duration[first] >= left:
                put(arm, play + 1)  # the pull no longer fits, which leaves the choice
                continue
            draw, drawn, high = rng.random(), first, end - 1
            while drawn < high:
                middle = (drawn + high) // 2
                drawn, high = (middle + 1, high) if totals[middle] <= draw else (drawn, middle)
            averaged = end - first <= _MOST_AVERAGED
            for at in range(first if averaged else drawn, end if averaged else drawn + 1):
                earned = reward[at] if duration[at] <= left else paid_within(at, left, first_paid, paid)
                found[episode] += chance[at] * earned if averaged else earned
            if not preemption and last >= 0 and last != arm:
                put(last, IDLE)
            put(arm, IDLE if target[drawn] == FINISHED else best_play(target[drawn]))
            left, last = left - duration[drawn], arm
    return found
