"""Markovian bandits: instances, as keywords for `gym.make`, and Gittins indices."""

from solvedgym.core.families import Family, Id, Planner
from solvedgym.core.lazy import lazy_imports

__all__ = [
    "gittins_indices",
    "random_arms",
    "random_costly_priors",
    "random_jobs",
    "random_priors",
    "three_jobs",
    "three_projects",
    "tight_jobs",
]

with lazy_imports(globals()):
    from solvedgym.agents.bandits import BaselinePolicy
    from solvedgym.envs.bandits import ids, picture
    from solvedgym.formats.json_data import read_keywords
    from solvedgym.models.bandits import chains, files, model, restricted, words
    from solvedgym.models.bandits.instances import (
        random_arms,
        random_costly_priors,
        random_jobs,
        random_priors,
        three_jobs,
        three_projects,
        tight_jobs,
    )
    from solvedgym.planners.bandits import (
        auto,
        exact,
        flat_price,
        gittins,
        greedy,
        index,
        lp_priority,
        lp_sampling,
    )
    from solvedgym.planners.bandits.action_values import action_values
    from solvedgym.planners.bandits.exact_beta.few_arms import FewArmPolicy
    from solvedgym.planners.bandits.exact_beta.two_arms import TwoArmPolicy
    from solvedgym.planners.bandits.index import IndexPolicy
    from solvedgym.planners.bandits.lp_priority import PriorityPolicy
    from solvedgym.planners.bandits.lp_sampling import SamplingPolicy
    from solvedgym.planners.bandits.many_pulls import planner as many_pulls
    from solvedgym.planners.bandits.many_pulls.control_variates import sampled_return
    from solvedgym.planners.bandits.many_pulls.policy import TunedGittinsPolicy
    from solvedgym.planners.bandits.pivoting import gittins_indices
    from solvedgym.planners.bandits.policies import RankingPolicy, TablePolicy
    from solvedgym.planners.bandits.quick_return import quick_return

_PLANNERS: dict[str, Planner] = {
    "auto": auto.solve,
    "exact": exact.solve,
    "index": index.solve,
    "lp-sampling": lp_sampling.solve,
    "lp-priority": lp_priority.solve,
    "gittins": gittins.solve,
    "greedy": greedy.solve,
    "flat-price": flat_price.solve,
}

FAMILY = Family(
    "bandits",
    ids={
        "MarkovBandit-v0": Id(ids.markov_bandit, read_keywords),
        "BernoulliBandit-v0": Id(ids.bernoulli_bandit, read_keywords),
        "FuturisticBandit-v0": Id(ids.futuristic_bandit, read_keywords, alternatives=(("priors", "arms"),)),
        "BudgetedBandit-v0": Id(ids.budgeted_bandit, read_keywords, alternatives=(("priors", "arms"),)),
        "StochasticKnapsack-v0": Id(ids.stochastic_knapsack, files.read_jobs, tables=True),
    },
    planners={
        model.BernoulliBandit: {**_PLANNERS, "tuned-gittins": many_pulls.solve},
        model.Bandit: _PLANNERS,
    },
    picture=picture,
    words=words,
    write=files.write,
    describe=files.describe,
    sampled_return=sampled_return,
    stored=(
        model.MarkovBandit,
        model.StochasticKnapsack,
        model.BernoulliBandit,
        model.FuturisticBetaBandit,
        model.BudgetedBetaBandit,
        chains.FuturisticChainBandit,
        chains.BudgetedChainBandit,
        restricted.RestrictedBandit,
        restricted.AdaptedPolicy,
        BaselinePolicy,
        TablePolicy,
        RankingPolicy,
        IndexPolicy,
        PriorityPolicy,
        SamplingPolicy,
        TwoArmPolicy,
        FewArmPolicy,
        TunedGittinsPolicy,
    ),
    quick_return=quick_return,
    action_values=action_values,
)
