"""The Markovian bandit, the stochastic knapsack and the three Bayesian bandits."""

from typing import Any

from solvedgym.core.errors import InvalidModel
from solvedgym.models.bandits import chains, instances, model
from solvedgym.models.bandits.restricted import RestrictedBandit

_PROJECTS = instances.three_projects()["arms"]
_JOBS = instances.three_jobs()["jobs"]
_THREE_LIKE, _THREE_UNLIKE = ((1, 1), (1, 1), (1, 1)), ((2, 2), (1, 1), (0.5, 0.5))


def markov_bandit(arms: Any = _PROJECTS, budget: int = 10, preemption: bool = True) -> model.MarkovBandit:
    """Share a budget of time among small decision processes that move only when played.

    Args:
        arms: For each arm, rows of (node, action, probability, next_node, reward, duration). The first
            row's node is the root, and a node with no rows is finished. The duration may be left out
            and is then 1. One reward is paid in the play's last step; a list gives one for each step.
        budget: The number of time steps.
        preemption: If False, an arm that was started and is then not played is gone for good.

    Observation:
        The share of the budget left, then each arm's node: one-hot, or in binary digits where an arm
        has more than 16 nodes. A finished arm shows zeros.

    Actions:
        With n arms, action k * n + i plays arm i with its k-th action. The last action idles for one
        time step, as does an action that the arm does not have now. A step is one whole play.

    Reward:
        What the play pays within the budget.
    """
    return model.MarkovBandit(arms, budget, preemption)


def stochastic_knapsack(
    jobs: Any = _JOBS, budget: int = 10, interruption: str = "none", names: Any = None
) -> model.StochasticKnapsack:
    """Run jobs of random size and reward, one at a time, before a deadline.

    Args:
        jobs: For each job, its outcomes as (probability, size, reward).
        budget: The number of time steps.
        interruption: "none": a job runs to its end. "cancel": it can be dropped for good. "resume": it
            can be set aside and taken up again.
        names: A name for each job, for pictures and tables.

    Observation:
        The share of the budget left, then for each job 1 if it can still be run and, where jobs can be
        interrupted, how long it has run as a share of the longest job.

    Actions:
        Action i runs job i: to its end under "none", and otherwise for one time step. The last action
        idles for one time step, as does a job that is over.

    Reward:
        A job's reward, when it ends within the budget.
    """
    return model.StochasticKnapsack(jobs, budget, interruption, names)


def bernoulli_bandit(
    priors: Any = ((1, 1), (1, 1)),
    budget: int = 10,
    preemption: bool = True,
    observe: str = "posterior",
    idle: bool = True,
) -> model.BernoulliBandit | RestrictedBandit:
    """Pull arms whose chances of success are unknown, for as many successes as possible.

    Args:
        priors: For each arm, the (a, b) of its Beta prior.
        budget: The number of pulls.
        preemption: If False, an arm that was pulled and is then left is gone for good.
        observe: "posterior" shows each arm's statistics. With "last" the agent must keep its own.
        idle: If False, the actions are just the arms.

    Observation:
        The share of the budget left, then for each arm 1, its posterior mean on a scale from -1 to 1,
        and its successes and failures as shares of the budget. An arm that is gone shows zeros.
        With observe="last": the share of the budget left, the last action one-hot, and its reward.

    Actions:
        Action i pulls arm i. Unless idle=False, a last action wastes a pull, as does an arm that is gone.

    Reward:
        1 for a success.
    """
    bandit = RestrictedBandit(priors, budget, preemption, observe, idle)
    return bandit.plain if bandit.observe == "posterior" and bandit.idle else bandit


def futuristic_bandit(
    priors: Any = _THREE_LIKE, budget: int = 6, preemption: bool = True, arms: Any = None
) -> model.FuturisticBandit:
    """Try arms without pay, then choose the one that seems best.

    Args:
        priors: For each arm, the (a, b) of its Beta prior.
        budget: The number of unpaid pulls.
        preemption: If False, an arm that was pulled and is then left can be neither pulled nor chosen.
        arms: In place of priors, any Markov chains: for each arm, rows of (node, value, moves). The
            moves of a pull are (probability, next_node), and the first row's node is the root.

    Observation:
        The share of the time left, the choice counting as one step, then for each arm 1, its posterior
        mean on a scale from -1 to 1, and its successes and failures as shares of the budget. An arm
        that is gone shows zeros. A Markov chain shows its node, as in MarkovBandit-v0.

    Actions:
        With n arms, action i pulls arm i, or chooses it once the pulls are spent. Action n + i chooses
        arm i at any time. The last action wastes a step, as does an arm that is gone.

    Reward:
        The posterior mean of the chosen arm, or the value of its node. The choice ends the episode.
    """
    if arms is None:
        return model.FuturisticBetaBandit(priors, budget, preemption)
    _require_no_priors(priors is not _THREE_LIKE)
    return chains.FuturisticChainBandit(arms, budget, preemption)


def budgeted_bandit(
    priors: Any = _THREE_UNLIKE,
    costs: Any = (1, 2, 3),
    budget: int = 8,
    preemption: bool = True,
    arms: Any = None,
) -> model.FuturisticBandit:
    """Pay to try arms, then choose the one that seems best.

    Args:
        priors: For each arm, the (a, b) of its Beta prior.
        costs: For each arm, the cost of a pull, as a whole number.
        budget: What all the pulls together may cost.
        preemption: If False, an arm that was pulled and is then left can be neither pulled nor chosen.
        arms: In place of priors, any Markov chains: for each arm, rows of (node, value, moves). The
            moves of a pull are (probability, next_node), and the first row's node is the root.

    Observation:
        The share of the budget left, the choice counting as one unit, then for each arm 1, its
        posterior mean on a scale from -1 to 1, and its successes and failures as shares of the most
        pulls that the budget buys. An arm that is gone shows zeros. A Markov chain shows its node, as
        in MarkovBandit-v0.

    Actions:
        With n arms, action i pulls arm i, or chooses it if its pull costs more than is left. Action
        n + i chooses arm i at any time. The last action wastes one unit, as does an arm that is gone.

    Reward:
        The posterior mean of the chosen arm, or the value of its node. The choice ends the episode.
    """
    if arms is None:
        return model.BudgetedBetaBandit(priors, budget, preemption, costs)
    _require_no_priors(priors is not _THREE_UNLIKE)
    return chains.BudgetedChainBandit(arms, budget, preemption, costs)


def _require_no_priors(given: bool) -> None:
    if given:
        raise InvalidModel("priors and arms both describe the arms. Give only one of them.")
