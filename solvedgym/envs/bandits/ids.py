"""The Markovian bandit, the stochastic knapsack and the three Bayesian bandits."""

from typing import Any

from solvedgym.models.bandits import instances, model

_PROJECTS = instances.three_projects()["arms"]
_JOBS = instances.three_jobs()["jobs"]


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
    priors: Any = ((1, 1), (1, 1)), budget: int = 10, preemption: bool = True
) -> model.BernoulliBandit:
    """Pull arms whose chances of success are unknown, for as many successes as possible.

    Args:
        priors: For each arm, the (a, b) of its Beta prior.
        budget: The number of pulls.
        preemption: If False, an arm that was pulled and is then left is gone for good.

    Observation:
        The share of the budget left, then for each arm 1, its posterior mean on a scale from -1 to 1,
        and its successes and failures as shares of the budget. An arm that is gone shows zeros.

    Actions:
        Action i pulls arm i. The last action wastes a pull, as does an arm that is gone.

    Reward:
        1 for a success.
    """
    return model.BernoulliBandit(priors, budget, preemption)


def futuristic_bandit(
    priors: Any = ((1, 1), (1, 1), (1, 1)), budget: int = 6, preemption: bool = True
) -> model.FuturisticBandit:
    """Try arms without pay, then choose the one that seems best.

    Args:
        priors: For each arm, the (a, b) of its Beta prior.
        budget: The number of unpaid pulls.
        preemption: If False, an arm that was pulled and is then left can be neither pulled nor chosen.

    Observation:
        The share of the time left, the choice counting as one step, then for each arm 1, its posterior
        mean on a scale from -1 to 1, and its successes and failures as shares of the budget. An arm
        that is gone shows zeros.

    Actions:
        With n arms, action i pulls arm i, or chooses it once the pulls are spent. Action n + i chooses
        arm i at any time. The last action wastes a step, as does an arm that is gone.

    Reward:
        The posterior mean of the chosen arm. The choice ends the episode.
    """
    return model.FuturisticBandit(priors, budget, preemption)


def budgeted_bandit(
    priors: Any = ((2, 2), (1, 1), (0.5, 0.5)),
    costs: Any = (1, 2, 3),
    budget: int = 8,
    preemption: bool = True,
) -> model.BudgetedBandit:
    """Pay to try arms, then choose the one that seems best.

    Args:
        priors: For each arm, the (a, b) of its Beta prior.
        costs: For each arm, the cost of a pull, as a whole number.
        budget: What all the pulls together may cost.
        preemption: If False, an arm that was pulled and is then left can be neither pulled nor chosen.

    Observation:
        The share of the budget left, the choice counting as one unit, then for each arm 1, its
        posterior mean on a scale from -1 to 1, and its successes and failures as shares of the most
        pulls that the budget buys. An arm that is gone shows zeros.

    Actions:
        With n arms, action i pulls arm i, or chooses it if its pull costs more than is left. Action
        n + i chooses arm i at any time. The last action wastes one unit, as does an arm that is gone.

    Reward:
        The posterior mean of the chosen arm. The choice ends the episode.
    """
    return model.BudgetedBandit(priors, budget, preemption, costs)
