"""Policies between two kinds of observation: the whole history, and a window of its last stages.

Planners and best responses work on whole histories. An environment with `recall` shows windows.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from solvedgym.core import deadline
from solvedgym.core.errors import InvalidModel
from solvedgym.core.limits import limits
from solvedgym.core.policy import Policy
from solvedgym.core.returns.queries import NotListable, ask, repeatable
from solvedgym.core.rows import distinct
from solvedgym.core.types import Array, Floats, Ints
from solvedgym.models.posg.policies import LOST, ROOT, Controller, Machine
from solvedgym.models.posg.views import View, histories_of, stages_of

_MOST_NODES = 2**21  # some seconds of a network's time
_BATCH = 2**19  # observation entries a query


@dataclass(frozen=True, eq=False)
class FullRecall(Policy, tag="posg.full-recall"):
    """A planner's policy that plays from windows of any length, and remembers what has left them.

    Its memory is the stage and then a Controller's node, or any other machine's history.
    """

    machine: Machine

    def first_memory(self, count: int, rng: np.random.Generator) -> Ints:
        rest = [ROOT] if isinstance(self.machine, Controller) else [-1] * self.machine.horizon
        return np.tile([0, *rest], (count, 1))

    def decide(
        self, observations: Array, masks: Array | None, memory: Ints, rng: np.random.Generator
    ) -> tuple[Floats, Ints]:
        machine = self.machine
        recall, odd = divmod(observations.shape[1] - 1, sum(machine.sizes))
        if odd or not 0 < recall <= machine.horizon:
            machine.read(observations)  # says what is wrong
        if len(observations) == 1 and isinstance(machine, Controller):  # real play, many times as quickly
            stage, size = round((1 - observations.item(0)) * machine.horizon), sum(machine.sizes)
            if memory.item(0) + 1 == stage < machine.horizon:
                end = 1 + min(stage, recall) * size
                symbol = self._symbols.get(tuple(observations[0, end - size : end].tolist()))
                node = LOST if symbol is None else machine.following.item(memory.item(1), symbol)
                return machine.choices[[node]], np.array([[stage, node]])
            if stage == 0:
                return machine.choices[[ROOT]], np.array([[0, ROOT]])
        stages = stages_of(observations, machine.horizon)
        windows = histories_of(observations, machine.sizes, machine.symbols)
        # An episode's last observation calls for no action, and leaves the memory as it is.
        ended, memory = observations[:, 0] == 0, memory.copy()
        if (fresh := (memory[:, 0] != stages - 1) & ~ended).any():
            memory[fresh] = self.first_memory(1, rng)
        while len(rows := np.flatnonzero((memory[:, 0] < stages) & ~ended)):
            known = memory[rows, 0]
            places = known - np.maximum(stages[rows] - recall, 0)
            if places.min() < 0:
                raise InvalidModel(
                    "With recall, a planner's policy plays from memory. Pass its state from each step to the "
                    "next: action, state = policy.predict(observation, state)."
                )
            symbols = windows[rows, places]
            if isinstance(machine, Controller):
                memory[rows, 1] = np.where(symbols < 0, LOST, machine.following[memory[rows, 1], symbols])
            else:
                memory[rows, 1 + known] = symbols
            memory[rows, 0] += 1
        if isinstance(machine, Controller):
            return machine.choices.take(memory[:, 1], axis=0), memory
        blocks = self._blocks[memory[:, 1:]].reshape(len(memory), -1)
        return machine.probabilities(np.column_stack([observations[:, 0], blocks])), memory

    @cached_property
    def _symbols(self) -> dict[tuple[float, ...], int]:
        return {tuple(block): symbol for symbol, block in enumerate(self._blocks[:-1].tolist())}

    @cached_property
    def _blocks(self) -> Array:
        """Each symbol's part of an observation, and last the padding's."""
        sizes, symbols = self.machine.sizes, self.machine.symbols
        blocks = np.hstack([np.eye(size)[column] for size, column in zip(sizes, symbols.T, strict=True)])
        return np.vstack([blocks, np.zeros(sum(sizes))])


class Windowed(Policy):
    """A policy that reads the windows of `view`, as one that is given whole histories."""

    def __init__(self, policy: Policy, view: View) -> None:
        self.policy, self.view, self.private_randomness = policy, view, policy.private_randomness

    @property
    def _trusted(self) -> bool:
        return self.policy._trusted

    def first_memory(self, count: int, rng: np.random.Generator) -> Any:
        return self.policy.first_memory(count, rng)

    def decide(
        self, observations: Array, masks: Array | None, memory: Any, rng: np.random.Generator
    ) -> tuple[Floats, Any]:
        view = self.view
        first = np.maximum(stages_of(observations, view.horizon) - view.recall, 0) * sum(view.sizes)
        windows = np.take_along_axis(observations, first[:, None] + np.arange(view.width), axis=1)
        windows[:, 0] = observations[:, 0]
        return self.policy.decide(windows, masks, memory, rng)

    @cached_property
    def machine(self) -> Controller | None:
        """The policy as it is now, with a node for each stage, window and memory; None for too many."""
        try:
            return self._tabulated()
        except NotListable:
            return None

    def _tabulated(self) -> Controller:
        view, policy, rng = self.view, repeatable(self.policy), np.random.default_rng(0)
        windows, memory = np.zeros((1, 0), dtype=np.int64), policy.first_memory(1, rng)
        symbols, count = len(view.symbols), 0
        most = min(_MOST_NODES, max(limits.memory, 2**24) / (32 * symbols + 64)) / (1 + memory.shape[1] / 8)
        choices, following = [], [np.zeros((0, symbols), dtype=np.int32)]
        for stage in range(view.horizon):
            if count + len(windows) * (view.horizon - stage) > most:  # later stages are hardly smaller
                raise NotListable
            played, later = np.empty((len(windows), view.actions)), np.empty_like(memory)
            for part in deadline.batches(len(windows), max(1, _BATCH // view.width)):
                seen = view.of_histories(stage, windows[part])
                masks = np.ones((len(seen), view.actions), dtype=np.int8)
                played[part], later[part] = ask(policy, seen, masks, memory[part], rng)
            choices.append(played)
            count += len(windows)
            if stage + 1 == view.horizon:
                break
            staying = windows[:, max(0, windows.shape[1] + 1 - view.recall) :]
            kinds = _kinds(staying, later)
            kept = np.unique(kinds, return_index=True)[1]
            nodes, heard = np.nonzero(played[:, view.action_of])
            codes, targets = np.unique(kinds[nodes] * symbols + heard, return_inverse=True)
            following.append(np.full((len(windows), symbols), -1, dtype=np.int32))
            following[-1][nodes, heard] = count + targets
            sources = kept[codes // symbols]
            windows, memory = np.column_stack([staying[sources], codes % symbols]), later[sources]
        return Controller.of(view, np.concatenate(choices), np.concatenate(following))


def _kinds(*tables: Array) -> Ints:
    """A number for each row of tables side by side, which is the same for equal rows."""
    parts = [np.ascontiguousarray(table).view(np.uint8) for table in tables if table.size]
    return distinct(np.hstack([np.zeros((len(tables[0]), 8), dtype=np.uint8), *parts]))[1]
