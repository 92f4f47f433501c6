"""The rules: a stage of the game, and one seat against an opponent."""

from bisect import bisect_right
from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np

from solvedgym.core.policy import Policy
from solvedgym.core.process import Process, pick
from solvedgym.core.types import Array, Floats, Ints
from solvedgym.models.posg.game import Game
from solvedgym.models.posg.opponent import HISTORY, NODE, STAGE, STATE, Opponent
from solvedgym.models.posg.policies import ROOT

State = tuple[int, ...]
_SPLIT = 2.0**26  # a draw's leading bits choose the opponent's action, and the rest the move
_BELOW_ONE = 1 - 2.0**-24  # so that adding a draw to a choice's number never rounds up to the next


class Play:
    """Stages of the game, for whoever sits in the two seats. The `_many` methods take a batch of states."""

    def __init__(self, model: Game) -> None:
        self.model, self.moves, self.horizon = model, model.moves, model.horizon
        self.full = model.information == "full"
        self.slots = 1 if self.full else model.horizon
        self._recall = model.shown[0].recall
        self.discounts = model.discount ** np.arange(model.horizon)
        #: For each player, every event's part of an observation, and last the padding's.
        self.blocks = [view.blocks[np.append(view.of_event, -1)] for view in model.views]
        self._bytes = [[block.tobytes() for block in blocks] for blocks in self.blocks]
        self._times = (1 - np.arange(self.horizon + 1) / self.horizon).astype(np.float32).tobytes()
        self._start = np.cumsum(model.start).tolist()
        self._joint = model.actions

    @cached_property
    def _lists(self) -> list[Any]:
        """Lists index faster than arrays."""
        arrays = self.moves.totals, self.moves.target, self.moves.event, self.model.rewards, self.discounts
        return [array.ravel().tolist() for array in arrays]

    def first(self, draw: float) -> State:
        return (0, bisect_right(self._start, draw * self._start[-1]), ROOT) + (-1,) * self.slots

    def step(self, state: State, first: int, second: int, draw: float) -> tuple[list[int], float, int]:
        """The next state, player 0's reward and the event."""
        totals, targets, events, rewards, discounts = self._lists
        stage = state[STAGE]
        choice = (state[STATE] * self._joint[0] + first) * self._joint[1] + second
        move = bisect_right(totals, choice + draw * _BELOW_ONE)
        after = list(state)
        after[STAGE], after[STATE] = stage + 1, targets[move]
        event = after[HISTORY if self.full else HISTORY + stage] = events[move]
        return after, rewards[choice] * discounts[stage], event

    def observe(self, state: State, player: int) -> Array:
        time_left = bytearray(self._times[4 * state[STAGE] : 4 * state[STAGE] + 4])
        if self.full:
            observation = np.frombuffer(time_left + bytes(4 * self.moves.states), np.float32)
            observation[1 + state[STATE]] = 1
            return observation
        first = HISTORY + max(state[STAGE] - self._recall, 0)
        time_left += b"".join(map(self._bytes[player].__getitem__, state[first : first + self._recall]))
        return np.frombuffer(time_left, np.float32)

    def draw_many(self, choices: Ints, draws: Floats) -> Ints:
        """The move that each draw selects."""
        return self.moves.totals.searchsorted(choices + draws * _BELOW_ONE, side="right")

    def step_many(self, states: Array, choices: Ints, moves: Ints) -> tuple[Array, Floats, Ints]:
        """The next states, player 0's rewards and the events."""
        stages, events = states[:, STAGE], self.moves.event.take(moves)
        after = states.copy()
        after[:, STAGE] += 1
        after[:, STATE] = self.moves.target.take(moves)
        slots = np.arange(HISTORY, after.size, after.shape[1])
        after.put(slots if self.full else slots + stages, events)
        return after, self.model.rewards.take(choices) * self.discounts.take(stages), events

    def observe_many(self, states: Array, player: int) -> Array:
        view = self.model.shown[player]
        if self.full:
            return view.of_states(states[:, STAGE], states[:, STATE])
        return view.of_histories(states[:, STAGE], states[:, HISTORY:], self.blocks[player])


class Seat(Process):
    """One player's decision process. A chance outcome numbers the opponent's action and the move."""

    def __init__(self, model: Game, opposition: Callable[[], Policy], player: int | None = None) -> None:
        self._opposition = opposition
        self.model, self.play, self.player = model, Play(model), model.player if player is None else player
        self._view, self._other = model.shown[self.player], model.views[1 - self.player]
        self.actions, self.low, self.high = self._view.actions, self._view.low, self._view.high
        self._mask = np.ones(self.actions, dtype=np.int8)
        self.most_steps = model.horizon
        self._sign = 1 - 2 * self.player
        self._widest = int(np.diff(model.moves.bounds).max())
        self._other_symbols = self._other.of_event.tolist()

    @cached_property
    def _opponent(self) -> Opponent:
        return Opponent(self._opposition(), self._other)

    @cached_property
    def _starts(self) -> tuple[Array, Floats]:
        states = np.flatnonzero(self.model.start)
        rows = np.tile(self.play.first(0.0), (len(states), 1))
        rows[:, STATE] = states
        return rows, self.model.start[states]

    def starts(self) -> tuple[Array, Floats]:
        return self._starts

    def _choice(self, states: Array, own: Array, other: Array) -> Ints:
        first, second = (own, other) if self.player == 0 else (other, own)
        choice: Ints = (states * self.model.actions[0] + first) * self.model.actions[1] + second
        return choice

    def chances(self, states: Array, actions: Ints) -> Floats:
        moves, replies = self.play.moves, np.arange(self._other.actions)
        choices = self._choice(states[:, STATE, None], actions[:, None], replies)[..., None]
        numbers = moves.bounds[choices] + np.arange(self._widest)
        chances = moves.chance.take(numbers, mode="clip") * (numbers < moves.bounds[choices + 1])
        joint: Floats = chances * self._opponent.exact_choices(states)[..., None]
        return joint.reshape(len(states), -1)

    def sample(self, states: Array, actions: Ints, draws: Floats) -> Ints:
        moves = self.play.moves
        replies = pick(self._opponent.choices(states), draws)
        choices = self._choice(states[:, STATE], actions, replies)
        rest = draws * _SPLIT
        rest -= np.floor(rest)
        return replies * self._widest + self.play.draw_many(choices, rest) - moves.bounds.take(choices)

    def advance(self, states: Array, actions: Ints, outcomes: Ints) -> tuple[Array, Floats, Array]:
        play, stages = self.play, states[:, STAGE]
        replies = outcomes // self._widest
        choices = self._choice(states[:, STATE], actions, replies)
        numbers = play.moves.bounds.take(choices) + (outcomes - replies * self._widest)
        after, rewards, events = play.step_many(states, choices, numbers)
        ended = stages == play.horizon - 1
        if (following := self._opponent.following) is not None:
            places = states[:, NODE] * following.shape[1] + self._other.of_event.take(events)
            after[:, NODE] = following.take(places, mode="clip")  # the last stage's nodes lead nowhere
        return after, rewards * self._sign, ended

    def observe(self, states: Array) -> Array:
        return self.play.observe_many(states, self.player)

    def first_one(self, draw: float) -> State:
        return self.play.first(draw)

    def step_one(self, state: State, action: int, draw: float) -> tuple[State, float, bool]:
        opponent = self._opponent
        totals = opponent.totals_one(state)
        reply = bisect_right(totals, draw * totals[-1])
        first, second = (action, reply) if self.player == 0 else (reply, action)
        after, reward, event = self.play.step(state, first, second, draw * _SPLIT % 1)
        ended = after[STAGE] == self.play.horizon
        if opponent.following is not None and not ended:
            after[NODE] = opponent.following.item(state[NODE], self._other_symbols[event])
        return tuple(after), reward * self._sign, ended

    def observe_one(self, state: State) -> Array:
        return self.play.observe(state, self.player)

    def legal_one(self, state: State) -> Array:
        return self._mask.copy()
