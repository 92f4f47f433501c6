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

    Each arm is a process of its own, whose states are called nodes. A play picks an arm and one of its
    actions, and draws the next node, a duration and a reward. The other arms stand still meanwhile.

    Actions:
        With n arms, action `k * n + i` plays arm i with its k-th action. The last action idles for one
        time step, as does an action that the arm does not have now. A step is one whole play.

    Observation:
        The share of the budget left, then each arm's node: one-hot, or in binary digits where an arm
        has more than 16 nodes. A finished arm shows zeros.

    Reward:
        What the play pays within the budget.

    Episode end:
        When the budget is spent, or every arm is finished or gone.

    Keywords:
        arms: For each arm, rows of `(node, action, probability, next_node, reward, duration)`. The first
            row's node is the root, and a node with no rows is finished. The duration may be left out
            and is then 1. One reward is paid in the play's last step; a list gives one for each step.
            By default, those of `sg.bandits.three_projects()`: a machine, a prospect and a contract.
        budget=10: The number of time steps.
        preemption=True: If False, an arm that was started and is then not played is gone for good.
        file=None: A JSON object of these keywords, or a model from `sg.save`.
    """
    return model.MarkovBandit(arms, budget, preemption)


def stochastic_knapsack(
    jobs: Any = _JOBS, budget: int = 10, interruption: str = "none", names: Any = None
) -> model.StochasticKnapsack:
    """Run jobs of random size and reward, one at a time, before a deadline.

    The chances of each job's sizes are known, but its actual size shows only when it ends. A job that the
    deadline cuts off pays nothing.

    Actions:
        Action i runs job i: to its end under `interruption="none"`, and otherwise for one time step. The
        last action idles for one time step, as does a job that is over.

    Observation:
        The share of the budget left, then for each job 1 if it can still be run and, where jobs can be
        interrupted, how long it has run as a share of the longest job.

    Reward:
        A job's reward, when it ends within the budget.

    Episode end:
        When the budget is spent, or every job is over.

    Keywords:
        jobs: For each job, its outcomes as `(probability, size, reward)`. By default, those of
            `sg.bandits.three_jobs()`.
        budget=10: The number of time steps.
        interruption="none": With `"none"` a job runs to its end. With `"cancel"` it can be dropped for
            good. With `"resume"` it can be set aside and taken up again.
        names=None: A name for each job, for pictures and tables.
        file=None: A table with the columns job, probability, size and reward; a JSON object of these
            keywords; or a model from `sg.save`.
        sheet=None: Which sheet of a workbook to read.
        as_is=False: Take every row and column of a table as data, even one that looks like a total.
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

    Each arm's chance of success follows a known Beta prior, afresh in every episode. So the agent must
    explore and exploit within one episode, and the optimum is that of the Bayes-optimal policy.

    Actions:
        Action i pulls arm i. Unless `idle=False`, a last action wastes a pull, as does an arm that is gone.

    Observation:
        The share of the budget left, then for each arm 1, its posterior mean on a scale from -1 to 1,
        and its successes and failures as shares of the budget. An arm that is gone shows zeros.
        With `observe="last"`: the share of the budget left, the last action one-hot, and its reward.

    Reward:
        1 for a success, and 0 for a failure.

    Episode end:
        When the pulls are spent, or every arm is gone.

    Keywords:
        priors=((1, 1), (1, 1)): For each arm, the `(a, b)` of its Beta prior. `(1, 1)` is uniform.
        budget=10: The number of pulls.
        preemption=True: If False, an arm that was pulled and is then left is gone for good.
        observe="posterior": Shows each arm's statistics. With `"last"` the agent must keep its own.
        idle=True: If False, the actions are just the arms.
        file=None: A JSON object of these keywords, or a model from `sg.save`.
    """
    bandit = RestrictedBandit(priors, budget, preemption, observe, idle)
    return bandit.plain if bandit.observe == "posterior" and bandit.idle else bandit


def futuristic_bandit(
    priors: Any = _THREE_LIKE, budget: int = 6, preemption: bool = True, arms: Any = None
) -> model.FuturisticBandit:
    """Try arms without pay, then choose the one that seems best.

    This is pure exploration. Each pull succeeds with the arm's unknown chance, and is worth only what it
    tells about the final choice.

    Actions:
        With n arms, action i pulls arm i, or chooses it once the pulls are spent. Action n + i chooses
        arm i at any time. The last action wastes a step, as does an arm that is gone.

    Observation:
        The share of the time left, the choice counting as one step, then for each arm 1, its posterior
        mean on a scale from -1 to 1, and its successes and failures as shares of the budget. An arm
        that is gone shows zeros. A Markov chain shows its node, as in `MarkovBandit-v0`.

    Reward:
        0 for a pull. The choice pays the posterior mean of the chosen arm, or the value of its node.

    Episode end:
        At the choice. Without one, when the time is up or every arm is gone.

    Keywords:
        priors=((1, 1), (1, 1), (1, 1)): For each arm, the `(a, b)` of its Beta prior.
        budget=6: The number of unpaid pulls.
        preemption=True: If False, an arm that was pulled and is then left can be neither pulled nor chosen.
        arms=None: In place of priors, any Markov chains: for each arm, rows of `(node, value, moves)`. The
            moves of a pull are `(probability, next_node)`, and the first row's node is the root.
        file=None: A JSON object of these keywords, or a model from `sg.save`.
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

    This is `FuturisticBandit-v0` where some arms cost more to try than others. The costs come out of a
    budget, not out of the reward.

    Actions:
        With n arms, action i pulls arm i, or chooses it if its pull costs more than is left. Action
        n + i chooses arm i at any time. The last action wastes one unit, as does an arm that is gone.

    Observation:
        The share of the budget left, the choice counting as one unit, then for each arm 1, its
        posterior mean on a scale from -1 to 1, and its successes and failures as shares of the most
        pulls that the budget buys. An arm that is gone shows zeros. A Markov chain shows its node, as
        in `MarkovBandit-v0`.

    Reward:
        0 for a pull. The choice pays the posterior mean of the chosen arm, or the value of its node.

    Episode end:
        At the choice. Without one, when the time is up or every arm is gone.

    Keywords:
        priors=((2, 2), (1, 1), (0.5, 0.5)): For each arm, the `(a, b)` of its Beta prior.
        costs=(1, 2, 3): For each arm, the cost of a pull, as a whole number.
        budget=8: What all the pulls together may cost.
        preemption=True: If False, an arm that was pulled and is then left can be neither pulled nor chosen.
        arms=None: In place of priors, any Markov chains: for each arm, rows of `(node, value, moves)`. The
            moves of a pull are `(probability, next_node)`, and the first row's node is the root.
        file=None: A JSON object of these keywords, or a model from `sg.save`.
    """
    if arms is None:
        return model.BudgetedBetaBandit(priors, budget, preemption, costs)
    _require_no_priors(priors is not _THREE_UNLIKE)
    return chains.BudgetedChainBandit(arms, budget, preemption, costs)


def _require_no_priors(given: bool) -> None:
    if given:
        raise InvalidModel("priors and arms both describe the arms. Give only one of them.")
