"""Any policy's return on a Bernoulli bandit, sampled with little noise.

An episode first draws the arms' true chances, and a pull pays its chance. Sums that have mean zero under
every policy then serve as control variates. Their coefficients for one half of the episodes are fitted on
the other half, so they add no bias.
"""

import numpy as np

from solvedgym.core import trees
from solvedgym.core.model import Model
from solvedgym.core.policy import Policy
from solvedgym.core.process import Process, pick
from solvedgym.core.returns.measure import Estimate
from solvedgym.core.returns.queries import ask
from solvedgym.core.types import Floats
from solvedgym.models.bandits.model import BernoulliBandit
from solvedgym.planners.bandits.many_pulls.clairvoyant import Clairvoyant

_ACCURACY = 8e-4  # the standard error at which sampling stops, as a share of the value
_MOST_STEPS = 12 * 10**6  # over all episodes, and fewer with many arms
_BATCH, _FEWEST_EPISODES, _MOST_EPISODES = 2000, 20, 40_000
_EPISODES_EACH = 20  # for each control variate that is used
_MOST_ARMS = 64  # whose chances are control variates one by one
_PERIODS, _SUMS = 4, 8


def sampled_return(model: Model, policy: Policy, rng: np.random.Generator) -> Estimate | None:
    process, model = model.process(), model.planned()
    if not isinstance(model, BernoulliBandit):
        return None
    clairvoyant, arms = Clairvoyant(model.priors, model.budget), len(model.priors)
    left = int(np.clip(_MOST_STEPS / model.budget / (1 + arms / 50), _FEWEST_EPISODES, _MOST_EPISODES))
    size = max(2, min(_BATCH, 2**20 // arms))
    parts: list[Floats] = []
    while True:
        wanted = min(left, max(_BATCH, sum(map(len, parts)) // 4))
        parts += [
            _play(model, process, policy, clairvoyant, min(size, wanted - done), rng)
            for done in range(0, wanted, size)
        ]
        left, estimate = left - wanted, _regressed(np.vstack(parts))
        if not left or estimate.stderr <= _ACCURACY * estimate.value:
            return estimate


def _regressed(table: Floats) -> Estimate:
    returns, controls = table[:, 0].copy(), table[:, 1 : 1 + len(table) // _EPISODES_EACH]
    for half in (0, 1):
        known = controls[half::2] - controls[half::2].mean(axis=0)
        scale = np.abs(controls).max(axis=0) + 1e-9
        known /= scale
        slopes = np.linalg.solve(known.T @ known + 0.01 * np.eye(len(scale)), known.T @ table[half::2, 0])
        returns[1 - half :: 2] -= controls[1 - half :: 2] @ (slopes / scale)
    return Estimate.of(returns)


def _play(
    model: BernoulliBandit,
    process: Process,
    policy: Policy,
    clairvoyant: Clairvoyant,
    count: int,
    rng: np.random.Generator,
) -> Floats:
    """A row for each episode: its return, and then the control variates, the most useful first."""
    steps, arms, drawn = model.budget, len(model.priors), clairvoyant.draw(count, rng)
    prior_means = clairvoyant.a / (clairvoyant.a + clairvoyant.b)
    # One more column stands for every action that pulls no arm.
    chances = np.column_stack([drawn, np.zeros(count)])
    wins = np.tile(np.append(clairvoyant.a, 0.0), (count, 1))
    weights, pulls = np.append(clairvoyant.a + clairvoyant.b, 1.0), np.zeros((count, arms + 1))
    returns, errors, sums = np.zeros(count), np.zeros(count), np.zeros((_PERIODS, _SUMS, count))
    states, memory = process.first(rng.random(count)), policy.first_memory(count, rng)
    rows = np.arange(count)
    last = np.full(count, arms)
    for time in range(steps):
        choices, memory = ask(policy, process.observe(states), process.legal(states), memory, rng)
        actions = pick(choices, rng.random(len(rows)))
        arm = actions
        if not model.preemption:
            last[rows] = arm = np.where((pulls[rows, actions] == 0) | (actions == last[rows]), actions, arms)
        at, live = rows * (arms + 1) + arm, slice(None) if len(rows) == count else rows
        chance, tried, weight = chances.take(at), pulls.take(at), weights.take(arm)
        mean, won = wins.take(at) / (weight + tried), rng.random(len(rows)) < chance
        wins.put(at, wins.take(at) + won)
        pulls.put(at, tried + 1)
        # How far this pull moves the posterior mean, if the arm were to get all later pulls.
        news = (won - mean) * (steps - 1 - time) / (weight + tried + 1)
        resolve, share = choices[np.arange(len(rows)), actions], (tried + 1) / (time + 1)
        luck = np.zeros(len(rows))  # of the policy's own draw
        if model.preemption:
            luck = chance - np.einsum("ij,ij->i", choices[:, :arms], drawn[live])
        terms = news * share, news, news * mean, news * resolve, news * share * mean, news * share * resolve
        period = max(0, _PERIODS - (steps // (time + 1)).bit_length() // 2 - 1)
        sums[period][:, live] += np.array([*terms, luck, luck * (steps - 1 - time) / (time + 1)])
        returns[live] += chance
        errors[live] += chance - mean
        states, _, ended = process.advance(states, actions, (~won & (arm < arms)).astype(np.int64))
        if ended.all():
            break
        if ended.any():
            states, memory, rows = states[~ended], trees.take(memory, ~ended), rows[~ended]
    best, own = clairvoyant.best(drawn) - clairvoyant.mean, drawn - prior_means
    squares = own**2 - prior_means * (1 - prior_means) / (clairvoyant.a + clairvoyant.b + 1)
    overall = best, own.sum(axis=1), errors, squares.sum(axis=1)
    return np.column_stack([returns, *overall, sums.reshape(-1, count).T, own[:, :_MOST_ARMS]])
