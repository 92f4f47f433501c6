"""General decision processes: a user's own, and tables of transitions. `sg.register` adds ids here."""

from __future__ import annotations

from solvedgym.core.families import Family, Id
from solvedgym.core.lazy import lazy_imports

__all__: list[str] = []

with lazy_imports(globals()):
    from solvedgym.envs.process import ids, picture
    from solvedgym.models.process import files, words
    from solvedgym.models.process.model import Registered
    from solvedgym.models.process.tabular import TabularMDP
    from solvedgym.models.process.toy_text import ToyText
    from solvedgym.planners.process import auto, backward, dp, policy_search, returns
    from solvedgym.planners.process.backward import CountingPolicy, StagePolicy
    from solvedgym.planners.process.policies import LinearPolicy, LookupPolicy

FAMILY = Family(
    "process",
    ids={"TabularMDP-v0": Id(ids.tabular_mdp, files.read_tables)},
    planners={
        Registered: {"auto": auto.solve, "dp": dp.solve, "policy-search": policy_search.solve},
        TabularMDP: {"dp": backward.solve},
        ToyText: {"dp": backward.solve_toy_text},
    },
    picture=picture,
    words=words,
    write=files.write,
    describe=files.describe,
    stored=(TabularMDP, ToyText, LookupPolicy, LinearPolicy, StagePolicy, CountingPolicy),
    quick_return=returns.quick_return,
    action_values=backward.action_values,
)
