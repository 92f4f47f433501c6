"""Any policy's realisation plan (its sequence form) on a graph of histories."""

import numpy as np
from scipy import sparse

from solvedgym.core import deadline
from solvedgym.core.limits import limits
from solvedgym.core.policy import Policy, UniformPolicy
from solvedgym.core.returns.queries import NotListable, ask, repeatable
from solvedgym.core.types import Array, Floats
from solvedgym.models.posg.policies import ROOT, Controller, Machine
from solvedgym.models.posg.recall import Windowed
from solvedgym.models.posg.views import View
from solvedgym.planners.posg.histories import Histories
from solvedgym.planners.posg.merging import MemoryBudget, OverBudget

_BATCH = 2**19  # observation entries a query: a network's activations then stay in the cache


def machine_of(policy: Policy, view: View) -> Machine | None:
    """The policy as a machine for this view, if it is one."""
    if isinstance(policy, UniformPolicy) and policy.actions == view.actions:
        return Controller.uniform(view)
    if isinstance(policy, Windowed):
        return policy.machine
    return policy if isinstance(policy, Machine) and policy.fits(view) else None


def plan_of(policy: Policy, histories: Histories) -> Floats:
    """Raises NotListable where the policy is random in itself, or reaches too many histories."""
    machine = machine_of(policy, histories.view)
    try:
        return _ask_everywhere(policy, histories) if machine is None else _run_machine(machine, histories)
    except OverBudget:
        raise NotListable from None


def _add(plan: Floats, stage: slice, nodes: Array, played: Floats) -> None:
    for action, column in enumerate(played.T):
        plan[stage, action] = np.bincount(nodes - stage.start, column, stage.stop - stage.start)


def _extend(histories: Histories, nodes: Array, played: Floats) -> tuple[Array, Array, Array, Floats]:
    """Each (position, symbol, next node, flow) that has some flow."""
    flows = played[:, histories.view.action_of] * histories.factors[nodes]
    which, symbols = np.nonzero(flows)
    return which, symbols, histories.following[nodes[which], symbols], flows[which, symbols]


def _run_machine(machine: Machine, histories: Histories) -> Floats:
    """Follow pairs of a node of the graph and a node of the machine."""
    plan, growth = np.zeros(histories.shape), MemoryBudget(histories.view.horizon, limits.memory)
    nodes, inner, flows = np.zeros(1, dtype=np.int64), np.full(1, ROOT), np.ones(1)
    for stage in histories.stages():
        played = flows[:, None] * machine.choices[inner]
        _add(plan, stage, nodes, played)
        if stage.stop < len(plan):
            growth.expect(64 * len(nodes) * len(histories.view.symbols))
            which, symbols, nodes, flows = _extend(histories, nodes, played)
            which, inner, chances = machine.successors(inner[which], symbols)
            pairs = sparse.csr_array((flows[which] * chances, (nodes[which], inner))).tocoo()
            nodes, inner, flows = pairs.row.astype(np.int64), pairs.col.astype(np.int64), pairs.data
    return plan


def _ask_everywhere(policy: Policy, histories: Histories) -> Floats:
    """Query the policy at every history that it reaches, in batches."""
    view, policy, rng = histories.view, repeatable(policy), np.random.default_rng(0)
    plan, growth = np.zeros(histories.shape), MemoryBudget(view.horizon, limits.memory)
    rows = np.zeros((1, 0), dtype=np.min_scalar_type(len(view.symbols)))
    nodes, flows, memory = np.zeros(1, dtype=np.int32), np.ones(1), policy.first_memory(1, rng)
    for depth, stage in enumerate(histories.stages()):
        played, later = np.empty((len(rows), view.actions)), np.empty_like(memory)
        for part in deadline.batches(len(rows), max(1, _BATCH // view.width)):
            seen = view.of_histories(depth, rows[part])
            masks = np.ones((len(seen), view.actions), dtype=np.int8)
            played[part], later[part] = ask(policy, seen, masks, memory[part], rng)
        played *= flows[:, None]
        _add(plan, stage, nodes, played)
        if stage.stop < len(plan):
            branches = np.count_nonzero(played, axis=0) @ np.bincount(view.action_of)
            growth.expect(int(branches) * (64 + 8 * view.actions + 2 * rows[0].nbytes + 2 * memory[0].nbytes))
            which, symbols, nodes, flows = _extend(histories, nodes, played)
            rows, memory = np.column_stack([rows[which], symbols.astype(rows.dtype)]), later[which]
    return plan
