"""Each problem's arms as nodes and plays, with what the agent sees of a node.

Ma, "Improvements and Generalizations of Stochastic Knapsack and Markovian Bandits Approximation
Algorithms", section 2.4. A long play stays one play here; the paper's bridge nodes are its later steps.
"""

import heapq
import itertools
from collections import defaultdict
from collections.abc import Hashable, Sequence

import numpy as np

from solvedgym.core.types import Array, Floats, Ints
from solvedgym.models.bandits.graph import FINISHED, Arm
from solvedgym.models.bandits.rows import JobOutcome, Row

MOST_ONE_HOT = 16  # larger arms show their node in binary digits


def reachable(rows: Sequence[Row], preemption: bool) -> list[tuple[Hashable, int]]:
    """The unfinished nodes that an arm can reach, each with its depth, shallowest first.

    Without preemption, an arm that has come back to its root can be lost while an untouched one cannot.
    The root is then listed twice.
    """
    leaving = defaultdict(list)
    for row in rows:
        if row.probability > 0:
            leaving[row.node].append(row)
    root, ties = rows[0].node, itertools.count(1)
    found: list[tuple[Hashable, int]] = []
    best = {root: 0} if preemption else {}
    queue = [(0, 0, root)]
    while queue:
        depth, _, node = heapq.heappop(queue)
        if found and depth > best[node]:
            continue
        found.append((node, depth))
        for row in leaving[node]:
            target, deeper = row.next_node, depth + row.duration
            if target in leaving and deeper < best.get(target, deeper + 1):
                best[target] = deeper
                heapq.heappush(queue, (deeper, next(ties), target))
    return found


def action_names(rows: Sequence[Row]) -> list[Hashable]:
    """An arm's actions: by size if all are integers, and otherwise as they first appear."""
    names = list(dict.fromkeys(row.action for row in rows))
    numbers = [name for name in names if isinstance(name, int)]
    return [*sorted(numbers)] if len(numbers) == len(names) else names


def digit_values(nodes: int) -> Ints:
    """What each feature adds to the number of a node, where no arm has more than `nodes`."""
    return np.arange(1, nodes + 1) if nodes <= MOST_ONE_HOT else 2 ** np.arange(nodes.bit_length())


def markov_arm(rows: Sequence[Row], nodes: Sequence[tuple[Hashable, int]], most: int, steps: int) -> Arm:
    places = defaultdict(list)
    for number, (name, _) in enumerate(nodes, 1):
        places[name].append(number)
    actions = {name: number for number, name in enumerate(action_names(rows))}
    table, paid = [], []
    for row in rows:
        if row.probability == 0:
            continue
        so_far = list(itertools.accumulate(row.reward)) if isinstance(row.reward, tuple) else [0.0]
        total = so_far[-1] if isinstance(row.reward, tuple) else row.reward
        target, duration = places.get(row.next_node, [FINISHED])[-1], min(row.duration, steps + 1)
        for number in places.get(row.node, ()):
            table.append((number, actions[row.action], row.probability, target, duration, total, len(so_far)))
            paid += so_far
    node, action, chance, targets, durations, reward, paid_count = map(np.array, zip(*table, strict=True))
    numbers, values = np.arange(1, len(nodes) + 1)[:, None], digit_values(most)
    shown = numbers == values if most <= MOST_ONE_HOT else numbers & values > 0
    depth = np.array([min(depth, steps) for _, depth in nodes])
    features = shown.astype(np.float32)
    return Arm(depth, features, node, action, chance, targets, durations, reward, np.array(paid), paid_count)


def whole_job(job: Sequence[JobOutcome], steps: int) -> Arm:
    """A job that cannot be interrupted is one long play."""
    chance, size, reward = _columns(job, steps)
    root = np.ones_like(size)
    return _paid_at_end(np.zeros(1, dtype=np.int64), np.ones((1, 1)), root, chance, 0 * root, size, reward)


def job_length(job: Sequence[JobOutcome], steps: int) -> int:
    """The number of stages at which a job can be found unfinished."""
    return min(max(each.size for each in job if each.probability > 0), steps + 1)


def stepwise_job(job: Sequence[JobOutcome], steps: int, longest: int) -> Arm:
    """A node for each number of steps that the job has had without ending, so its size stays unknown."""
    chance, size, reward = _columns(job, steps)
    done = np.arange(job_length(job, steps))
    lasting = np.cumsum(np.bincount(size - 1, chance)[::-1])[::-1]  # the chance to get to each node
    node = np.concatenate([size, done[1:]])
    target = np.concatenate([np.full_like(size, FINISHED), done[1:] + 1])
    chances = np.concatenate([chance, lasting[1:]]) / lasting[node - 1]
    rewards = np.concatenate([reward, np.zeros(len(done) - 1)])
    features = np.column_stack([np.ones(len(done)), done / longest])
    return _paid_at_end(done, features, node, chances, target, np.ones_like(node), rewards)


def posterior_node(pulls: Array, successes: Array) -> Array:
    node: Array = pulls * (pulls + 1) // 2 + successes + 1
    return node


def posterior_counts(most_pulls: int) -> tuple[Ints, Ints]:
    """The pulls and successes at each node of a Bernoulli arm."""
    pulls, successes = np.tril_indices(most_pulls + 1)
    return pulls.astype(np.int64), successes.astype(np.int64)


def bernoulli_arms(priors: Floats, cost: int, budget: int, scale: int, pay: float = 1.0) -> list[Arm]:
    """For each prior, an arm with a node for each posterior. A pull that succeeds earns `pay`."""
    pulls, successes = posterior_counts(budget // cost)
    means = _posterior_means(priors, pulls, successes)
    features = np.empty((*means.shape, 4), dtype=np.float32)
    features[..., 0], features[..., 1] = 1, 2 * means - 1
    features[..., 2], features[..., 3] = successes / scale, (pulls - successes) / scale
    open_nodes = np.flatnonzero(pulls < budget // cost)
    at, won = np.repeat(open_nodes, 2), np.tile([1, 0], len(open_nodes))
    chances = np.where(won, means[:, at], 1 - means[:, at])
    target = posterior_node(pulls[at] + 1, successes[at] + won)
    arm = _paid_at_end(
        pulls * cost, features[0], at + 1, chances[0], target, np.full(len(at), cost), pay * won
    )
    return [
        arm._replace(features=seen, chance=chance) for seen, chance in zip(features, chances, strict=True)
    ]


def chosen_arms(priors: Floats, cost: int, budget: int, scale: int) -> list[Arm]:
    """Pulls pay nothing. A second action pays the posterior mean at once, and uses up all the time."""
    means, arms = _posterior_means(priors, *posterior_counts(budget // cost)), []
    one = np.ones(means.shape[1], dtype=np.int64)
    moves = np.cumsum(one), one, 1.0 * one, FINISHED * one, (budget + 1) * one
    for pulling, mean in zip(bernoulli_arms(priors, cost, budget, scale, pay=0.0), means, strict=True):
        pairs = zip(pulling[2:], (*moves, mean, mean, one), strict=True)
        outcomes: list[Array] = [np.concatenate(pair) for pair in pairs]
        arms.append(Arm(pulling.depth, pulling.features, *outcomes))
    return arms


def _posterior_means(priors: Floats, pulls: Ints, successes: Ints) -> Floats:
    """As [prior][node]."""
    return (priors[:, :1] + successes) / (priors[:, :1] + priors[:, 1:] + pulls)


def _columns(job: Sequence[JobOutcome], steps: int) -> tuple[Array, ...]:
    possible = [(chance, min(size, steps + 1), reward) for chance, size, reward in job if chance > 0]
    return tuple(map(np.array, zip(*possible, strict=True)))


def _paid_at_end(
    depth: Array, features: Array, node: Array, chance: Array, target: Array, duration: Array, reward: Array
) -> Arm:
    """An arm with one action, whose plays pay in their last step."""
    one = np.ones_like(node)
    return Arm(
        depth, features.astype(np.float32), node, 0 * one, chance, target, duration, reward, 0.0 * one, one
    )
