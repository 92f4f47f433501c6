"""The view through unknown wrappers: they are run as in play, on a base that shows what it is told."""

import contextlib
import copy
import itertools
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from pettingzoo import AECEnv, ParallelEnv

from solvedgym.core import trees
from solvedgym.core.returns.queries import NotListable
from solvedgym.core.types import Array
from solvedgym.envs.vector import SolvedVectorEnv
from solvedgym.evaluation.checking.views import Stage, View, finishing
from solvedgym.evaluation.play.episodes import Transcript
from solvedgym.evaluation.play.loops import Agent, Loop, Turn
from solvedgym.evaluation.play.players import Player
from solvedgym.evaluation.play.stack import POSITION, Stack, patched
from solvedgym.evaluation.play.taps import Frame

_MOST_STEPS = 500_000  # of the wrappers, for one score: about ten seconds
_LONG_EPISODE = 1000
_TRIED_ACTIONS = 8  # at each observation
_REWARDS = -0.6180339887, 1.6180339887, 0.0  # paid in turn, so that any use of them shows, even of the sign
#: What the wrappers may remember, cheapest first: how many observations, and whether the step's number.
_MEMORIES = ((1, False), (2, False), (3, False), (4, False), (8, False), (1, True), (None, False))


class Unsteady(Exception):
    """The wrappers end the episode, or treat an action in another way than before."""


class _Puppet:
    """Stands in for the bases. It shows one agent a given frame, and notes the action that arrives."""

    def __init__(self, stack: Stack, loop: Loop, agent: Agent) -> None:
        self._stack, self._loop, self._agent = stack, loop, agent
        self._frame: Frame
        self.arrived: Any = None
        self.steps = 0
        self._rewards = itertools.cycle(_REWARDS)

    @contextlib.contextmanager
    def installed(self) -> Iterator[None]:
        with contextlib.ExitStack() as exits:
            for base in self._stack.bases:
                if isinstance(base, AECEnv):
                    base.reset()
                changes = {**self._methods(base), **{name: None for name in POSITION if name in vars(base)}}
                exits.enter_context(patched(base, changes))
                for name in POSITION:
                    vars(base).pop(name, None)
            yield

    def begin(self, frame: Frame) -> Turn:
        self._frame = frame
        return self._own_turn(self._loop.reset())

    def step(self, turn: Turn, action: int, frame: Frame) -> Turn:
        self._frame, self.arrived = frame, None
        return self._own_turn(self._loop.step({each: action * (each == self._agent) for each in turn}))

    def _own_turn(self, turn: Turn) -> Turn:
        for _ in self._loop.agents:
            self.steps += 1 + self._loop.width // 4
            if self._agent in turn:
                return turn
            turn = turn and self._loop.step(dict.fromkeys(turn, 0))
        raise Unsteady

    def _methods(self, base: Any) -> dict[str, Any]:
        def note(action: Any) -> None:
            if base is self._stack.base:
                self.arrived = action

        def shown(agent: Agent) -> tuple[Array, dict[str, Array]]:
            if agent == self._agent:
                return self._frame.observation.copy(), {"action_mask": self._frame.mask.copy()}
            mask = np.ones(base.action_space(agent).n, np.int8)
            return np.zeros_like(base.observation_space(agent).low), {"action_mask": mask}

        def in_turns(action: Any = None, **_: Any) -> None:
            note(action)
            base.agent_selection, base.infos = self._agent, {each: shown(each)[1] for each in base.agents}

        def together(**_: Any) -> Any:
            base.agents = list(base.possible_agents)
            return tuple(
                dict(zip(base.agents, part, strict=True))
                for part in zip(*map(shown, base.agents), strict=True)
            )

        def step_together(actions: Any) -> Any:
            note(actions[self._agent])
            observations, infos = together()
            outcome = next(self._rewards), False, False
            return observations, *(dict.fromkeys(infos, each) for each in outcome), infos

        def tiled(value: Any) -> Any:
            if not isinstance(base, SolvedVectorEnv):
                return value
            return trees.mapped(lambda leaf: np.repeat(np.asarray(leaf)[None], base.num_envs, axis=0), value)

        def alone(**_: Any) -> Any:
            observation, info = tiled(shown(None))
            return observation, info | ({"_action_mask": tiled(True)} if np.ndim(tiled(0)) else {})

        def step_alone(action: Any) -> Any:
            note(np.ravel(action)[0])
            (observation, info), paid = alone(), getattr(base, "reward_dim", None)
            reward = next(self._rewards)
            return observation, *tiled((np.full(paid, reward) if paid else reward, False, False)), info

        if isinstance(base, AECEnv):
            return {"reset": in_turns, "step": in_turns, "observe": lambda agent: shown(agent)[0]}
        if isinstance(base, ParallelEnv):
            return {"reset": lambda *_, **__: together(), "step": step_together}
        return {"reset": alone, "step": step_alone, "action_masks": lambda: tiled(self._frame.mask != 0)}


class _Driven(Stage):
    """It takes the wrappers to remember the last `window` observations and, if `timed`, how many came before.

    It replays those for each listed state, and tries several actions there.
    """

    def __init__(
        self,
        stack: Stack,
        puppet: _Puppet,
        player: Player,
        agent: Agent,
        actions: Array,
        window: int | None,
        timed: bool,
    ) -> None:
        self._stack, self._puppet, self._player, self._agent = stack, puppet, player, agent
        self._actions, self._window, self._timed = actions, window, timed
        self._next_action = 0

    def first_memory(self, count: int) -> Any:
        return None if self._window == 1 and not self._timed else np.full(count, None)

    def __call__(self, observations: Any, masks: Array, memory: Any) -> tuple[Any, Array, Any]:
        pasts = [(0, ())] * len(masks) if memory is None else [each or (0, ()) for each in memory]
        tried = min(len(self._actions), _TRIED_ACTIONS)
        if self._puppet.steps + sum(count + len(frames) + tried for count, frames in pasts) > _MOST_STEPS:
            raise NotListable
        found, later = [], None if memory is None else memory.copy()
        with self._puppet.installed():
            for at, (count, earlier) in enumerate(pasts):
                now = observations[at].tobytes(), masks[at].tobytes()
                frames = [
                    Frame(np.frombuffer(seen, observations.dtype), np.frombuffer(mask, masks.dtype))
                    for seen, mask in (*earlier, now)
                ]
                found.append(self.after(frames[:1] * count + frames, tried))
                if later is not None:
                    kept = (*earlier, now)[
                        0 if self._window is None else len(frames) + 1 - min(self._window, len(frames) + 1) :
                    ]
                    later[at] = count + self._timed, kept
        return [seen for seen, _ in found], np.array([mask for _, mask in found]), later

    def after(self, frames: Sequence[Frame], tried: int) -> tuple[Any, Array]:
        """The observation and mask at the end of these frames."""
        turn = self._puppet.begin(frames[0])
        for frame in frames[1:]:
            turn = self._step(turn, frame)
        observation, info = turn[self._agent]
        mask = frames[-1].mask
        if self._player.reads_masks:
            mask = self._stack.mask(info, mask, self._player.masks_from_info)
        result = copy.deepcopy(observation), mask
        for _ in range(tried):
            try:
                turn = self._step(turn, frames[-1])
            except Unsteady:
                if self._puppet.arrived != self._actions[self._next_action]:
                    raise
                break  # these steps are past the end of a real episode
        return result

    def _step(self, turn: Turn, frame: Frame) -> Turn:
        self._next_action = (self._next_action + 1) % len(self._actions)
        turn = self._puppet.step(turn, self._next_action, frame)
        if self._puppet.arrived != self._actions[self._next_action]:
            raise Unsteady
        return turn

    def ignores_actions_and_rewards(self, frame: Frame) -> bool:
        """Each try takes the next action and is paid the next reward, however rare in the trial."""
        tries = max(len(_REWARDS), min(len(self._actions), _TRIED_ACTIONS))
        with self._puppet.installed():
            first, *others = (self.after([frame, frame], 0) for _ in range(tries))
        return all(trees.equal(first, each) for each in others)

    def holds_in_long_episodes(self, frames: Sequence[Frame], steps: int) -> bool:
        """A wrapper that counts steps may act later than any episode of the trial lasted."""
        if self._window is None or self._timed:
            return True
        long = [frames[at % len(frames)] for at in range(steps)]
        with self._puppet.installed():
            return trees.equal(self.after(long, 0), self.after(long[-self._window :], 0))


def driven_views(
    stack: Stack, loop: Loop, agent: Agent, player: Player, transcripts: Sequence[Transcript]
) -> Iterator[View]:
    """Views for ever longer memories. Each is a guess, to be held to the transcripts."""
    frames = [move.frame for transcript in transcripts for move in transcript.moves]
    if not frames or not transcripts[0].whole:
        return
    puppet, arrived = _Puppet(stack, loop, agent), []
    with puppet.installed():
        for action in range(player.actions):
            puppet.step(puppet.begin(frames[0]), action, frames[0])
            arrived.append(int(puppet.arrived))
    actions = np.array(arrived)
    same = np.array_equal(actions, np.arange(len(frames[0].mask)))
    longest = int(min(stack.model.process().most_steps, stack.time_limit, _LONG_EPISODE))
    for window, timed in _MEMORIES:
        stage = _Driven(stack, _Puppet(stack, loop, agent), player, agent, actions, window, timed)
        with contextlib.suppress(Unsteady):
            if longest > 1 and not stage.ignores_actions_and_rewards(frames[0]):
                return
            if stage.holds_in_long_episodes(frames, longest):
                yield View([stage, *finishing(player)], None if same else actions, in_batches=False)
