"""Episodes of a zero-sum POSG against an opponent that the scorer chooses, with their hidden states."""

import contextlib
import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from solvedgym.core.policy import Policy
from solvedgym.core.process import pick
from solvedgym.core.returns.queries import ask
from solvedgym.core.types import Floats, Ints
from solvedgym.evaluation.play.episodes import Table
from solvedgym.evaluation.play.loops import Agent, Loop
from solvedgym.evaluation.play.players import Player
from solvedgym.evaluation.play.stack import Stack, patched
from solvedgym.evaluation.play.taps import Tap
from solvedgym.models.posg.game import AGENTS
from solvedgym.models.posg.model import ZeroSumPOSG
from solvedgym.models.posg.opponent import HISTORY, STATE
from solvedgym.models.posg.policies import Controller
from solvedgym.models.posg.recall import FullRecall
from solvedgym.models.posg.rules import Seat


class Episodes(NamedTuple):
    states: Ints  # [episode][stage]
    events: Ints  # [episode][stage], for all stages but the last; of no use with full information
    choices: Floats  # [episode][stage][action]: the agent's distribution, or the action that it took


def on_the_rules(
    model: ZeroSumPOSG, player: int, policy: Policy, rng: np.random.Generator, opponent: Policy, count: int
) -> Episodes:
    """Side by side, for a policy that may be asked in batches."""
    seat, parts = Seat(model, lambda: opponent, player), []
    size = max(1, 2**22 // (seat.low.nbytes + 8 * model.horizon))
    for done in range(0, count, size):
        rows = seat.first(rng.random(min(size, count - done)))
        memory, states, choices = policy.first_memory(len(rows), rng), [], []
        for _ in range(model.horizon):
            chosen, memory = ask(policy, seat.observe(rows), seat.legal(rows), memory, rng)
            states.append(rows[:, STATE].copy())
            choices.append(chosen)
            actions = pick(chosen, rng.random(len(rows)))
            rows = seat.advance(rows, actions, seat.sample(rows, actions, rng.random(len(rows))))[0]
        parts.append((np.stack(states, axis=1), rows[:, HISTORY:-1], np.stack(choices, axis=1)))
    return Episodes(*map(np.concatenate, zip(*parts, strict=True)))


def seated(model: ZeroSumPOSG, policy: Policy) -> Policy:
    """For real play. From memory, a Controller need not read the whole history at each step."""
    return FullRecall(policy) if isinstance(policy, Controller) else model.playable(policy)


class Duels(NamedTuple):
    """Real play through the user's wrappers, while the stack is in play."""

    stack: Stack
    loop: Loop
    players: Mapping[Agent, Player]
    rng: np.random.Generator

    def play(self, model: ZeroSumPOSG, player: int, opponent: Policy, count: int) -> Episodes:
        stack, others = self.stack, dict[Agent, Policy]()
        agent = AGENTS[player] if stack.is_game else None
        with contextlib.ExitStack() as exits:
            if stack.is_game:
                others[AGENTS[1 - player]] = seated(model, opponent)
            else:
                exits.enter_context(patched(stack.base, {"process": Seat(model, lambda: opponent)}))
            table = Table(stack, self.loop, {agent: self.players[agent]}, others, self.rng)
            tap = Tap(stack, table.others, self.rng)
            states, events, actions = [], [], []
            for _ in range(count):
                table.episode(tap, None, math.inf)
                rows, _, taken = zip(*tap.trails[agent], strict=True)
                states.append([row[STATE] for row in rows])
                events.append(rows[-1][HISTORY:-1])
                actions.append([int(np.ravel(action)[0]) for action in taken])
        return Episodes(np.array(states), np.array(events, np.int64), np.eye(model.actions[player])[actions])
