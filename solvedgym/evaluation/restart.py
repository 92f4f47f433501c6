"""Scores for repeated games with restarts: long sequences without unrolling them, and the population."""

import contextlib
from collections.abc import Mapping

import numpy as np

from solvedgym.core.errors import InvalidModel
from solvedgym.core.limits import limits
from solvedgym.core.policy import Policy, remembers
from solvedgym.core.returns.measure import Estimate, shortfall
from solvedgym.core.returns.queries import NotListable, ask, repeatable
from solvedgym.core.solution import Score
from solvedgym.evaluation import scoring
from solvedgym.evaluation.optimum import best_return
from solvedgym.evaluation.scoring import Sampling
from solvedgym.models.restart.model import Hazing, RestartGame
from solvedgym.planners.restart.convention import member
from solvedgym.planners.restart.partnership import Partnerships, PolicyTables
from solvedgym.planners.restart.policies import Follower, Schedule
from solvedgym.planners.restart.sequences import repeats
from solvedgym.planners.restart.stability import assess

_LISTED_ROUNDS = 256  # a longer sequence is put to the policy in blocks of rounds, not round by round
_LISTED_DISCOUNT = 0.9999  # nearer 1, the general method loses digits of the chance of ending
_BLOCK_CELLS = 2**20
_GAME_EPISODES = 500


def score(model: Hazing | RestartGame, policy: Policy, sampling: Sampling) -> Score:
    if isinstance(model, Hazing):
        if sampling.may_list and isinstance(policy, Schedule) and policy.actions == model.actions:
            return Estimate(_scheduled_return(model, policy)).against(*best_return(model))
        rounds = repeats(model.ladder.target, max(1, *model.ladder.costs))
        remedy = "A planner's policy is scored at any length, if no episodes are asked for."
        limits.require("horizon", rounds, "The length of the shortest stable hazing", remedy)
        return scoring.score(model, policy, sampling)
    if model.may_leave:
        raise InvalidModel("This is the population's model. Give the environment from pettingzoo.make.")
    if sampling.may_list:
        short = model.process().last_round <= _LISTED_ROUNDS and model.discount <= _LISTED_DISCOUNT
        if short and not _has_memory(policy):
            return scoring.score(model, policy, sampling)
        with contextlib.suppress(NotListable):
            return Estimate(_long_return(model, policy)).against(*best_return(model))
    _require_short_episodes(model)
    return scoring.score(model, policy, sampling)


def _has_memory(policy: Policy) -> bool:
    return policy.private_randomness or remembers(policy)


def _require_short_episodes(model: RestartGame) -> None:
    longest = 20 // (1 - model.discount)  # about one episode in 10^9 is longer
    limits.require("horizon", longest, "The length of a long episode", "Lower the discount.")


def _scheduled_return(model: Hazing, policy: Schedule) -> float:
    """Play the policy by the model's rules, a run at a time. It may have been planned for another game."""
    ladder, total = model.ladder, 0
    for action, end in zip(policy.played, [*policy.starts[1:], None], strict=True):
        if end is not None and total >= end:
            continue
        if total < ladder.needs[action]:
            return float(-total * ladder.unit) + model.process().forfeit(total)
        if cost := ladder.costs[action]:
            total += cost * max(1, repeats(min(end or ladder.target, ladder.target) - total, cost))
        if total >= ladder.target:
            break
    return float(-total * ladder.unit)


def _long_return(model: RestartGame, policy: Policy) -> float:
    """The first partnership's expected earnings, over the chance that the episode ends within it."""
    if isinstance(policy, Follower) and policy.actions == model.actions:
        found = assess(model, model.runs, model.discount)
        if policy.deviation is None:
            return float(found.value)
        if found.deviation and tuple(policy.deviation) == (found.deviation.round, found.deviation.action):
            return float(found.deviation.value)
    if _has_memory(policy):
        raise NotListable
    rules, policy, rng = model.process(), repeatable(policy), np.random.default_rng(0)
    going_on, ending = float(model.discount), float(1 - model.discount)
    earned, played, reach, begin, size = 0.0, 0.0, 1.0, 0, 64
    while reach > 1e-300 and begin <= rules.last_round:
        limits.require("horizon", begin, "The length of a partnership under this policy")
        rounds = np.arange(begin, min(begin + size, rules.last_round + 1))
        states, called = rounds[:, None], rules.called(rounds)
        choices, _ = ask(policy, rules.observe(states), rules.legal(states), np.zeros((len(rounds), 0)), rng)
        follows = choices[np.arange(len(rounds)), called]
        visits = np.cumprod(np.append(reach, going_on * follows))
        visits, reach = visits[:-1], visits[-1]
        if rounds[-1] == rules.last_round:
            visits[-1] /= ending + going_on * (1 - follows[-1])
        earned += visits @ (choices * model.earned(np.arange(model.actions), called[:, None])).sum(axis=1)
        played += visits.sum()
        begin, size = begin + size, max(1, min(2 * size, _BLOCK_CELLS // len(rules.low)))
    return float(earned / (ending * played))


def score_game(model: RestartGame, given: Mapping[str, Policy], sampling: Sampling) -> Score:
    """The Score of the first agent given a policy. Agents given none follow the convention.

    Its regret is what it could gain by playing otherwise while all the others keep their policies.
    """
    scored, policies = next(iter(given)), given
    if len(given) < model.population:
        policies = {**dict.fromkeys(model.agents, member(model)), **given}
    partnerships = Partnerships(model)
    kinds, kind_of = _kinds(partnerships, policies)
    values = _exact_values(partnerships, kinds, kind_of) if sampling.may_list else None
    if values is None:
        _require_short_episodes(model)
        returns = sampling.play(
            {agent: policies[agent] for agent in model.agents if agent not in given}, _GAME_EPISODES
        )
        estimate = Estimate.of(returns[scored])
        values = {agent: float(returns[agent].mean()) for agent in model.agents}
    else:
        estimate = Estimate(values[scored])

    met = {kind for agent, kind in kind_of.items() if agent != scored}
    if None in met:
        best = model.largest_payoff / float(1 - model.discount)
    else:  # among several kinds of partner, it can do no better than always to meet the most useful
        best = max(partnerships.best_response(kinds[kind]) for kind in met if kind is not None)
    regret = shortfall(best, estimate.value)
    slack = 0.0 if len(met) == 1 and None not in met else max(regret, 0.0)
    exact = not estimate.episodes
    return Score(estimate.value, estimate.stderr, exact, regret, slack, None, estimate.episodes, values)


def _kinds(
    partnerships: Partnerships, policies: Mapping[str, Policy]
) -> tuple[list[PolicyTables], dict[str, int | None]]:
    """The different tables, and which of them each agent has; None where they cannot be listed."""
    kinds: list[PolicyTables] = []
    known: dict[int, int | None] = {}
    for identity, policy in {id(policy): policy for policy in policies.values()}.items():
        known[identity] = None
        if kinds and len(kinds) * kinds[0].playing.nbytes > limits.memory // 8:
            continue
        with contextlib.suppress(NotListable):
            tables = partnerships.tables(policy)
            known[identity] = next((at for at, each in enumerate(kinds) if tables.equals(each)), len(kinds))
            if known[identity] == len(kinds):
                kinds.append(tables)
    return kinds, {agent: known[id(policy)] for agent, policy in policies.items()}


def _exact_values(
    partnerships: Partnerships, kinds: list[PolicyTables], kind_of: Mapping[str, int | None]
) -> dict[str, float] | None:
    """Each agent's expected return, if at most one differs from the rest."""
    if None in kind_of.values() or len(kinds) > 2:
        return None
    groups = [[agent for agent, kind in kind_of.items() if kind == at] for at in range(len(kinds))]
    odd, usual = sorted((0, len(kinds) - 1), key=lambda at: len(groups[at]))
    among_equals = partnerships.value(kinds[usual], kinds[usual])
    if odd == usual:
        return dict.fromkeys(kind_of, among_equals)
    if len(groups[odd]) > 1:
        return None
    # In every round one of the rest plays the odd one, and each is as likely to.
    rest = len(groups[usual])
    shared = (partnerships.value(kinds[usual], kinds[odd]) + (rest - 1) * among_equals) / rest
    return {**dict.fromkeys(kind_of, shared), groups[odd][0]: partnerships.value(kinds[odd], kinds[usual])}
