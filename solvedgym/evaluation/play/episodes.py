"""Real episodes, in order, through the user's own environment and wrappers. They define every score."""

import copy
import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from solvedgym.core import trees
from solvedgym.core.errors import InvalidModel
from solvedgym.core.function_policy import ActionPolicy
from solvedgym.core.policy import Policy, is_empty
from solvedgym.core.process import pick
from solvedgym.core.returns.exact import episode_steps
from solvedgym.core.returns.queries import ask
from solvedgym.core.types import Array, Floats
from solvedgym.evaluation.play.loops import Agent, Loop
from solvedgym.evaluation.play.players import PLAIN_ONLY, Player
from solvedgym.evaluation.play.stack import Stack
from solvedgym.evaluation.play.taps import Frame, Tap

_FEWEST_EPISODES = 8
_KEPT_BYTES = 2**26


class Move(NamedTuple):
    frame: Frame
    observation: Any  # these two as the agent was given them
    mask: Array
    choices: Floats | None  # its distribution, if it gave one
    action: Any


@dataclass
class Transcript:
    """One agent's episode."""

    moves: list[Move] = field(default_factory=list)
    received: list[int] = field(default_factory=list)  # its actions, as they reached the base
    whole: bool = False


class Table:
    """Agents at an environment. The seats of `others` are played on the problem's own observations."""

    def __init__(
        self,
        stack: Stack,
        loop: Loop,
        players: Mapping[Agent, Player],
        others: Mapping[Agent, Policy],
        rng: np.random.Generator,
    ) -> None:
        self._stack, self._loop, self._rng = stack, loop, rng
        at_base = {agent: player.policy for agent, player in players.items() if player.at_base}
        self.others = {**at_base, **others}
        self._players = {agent: player for agent, player in players.items() if agent not in self.others}
        self._steps = 0
        self._answers: dict[tuple[int, bytes], Floats] = {}

    def returns(
        self, episodes: int, steps: float = math.inf, watch: Callable[[Tap], None] | None = None
    ) -> dict[Agent, Floats]:
        """Each agent's return in each episode. Past so many `steps`, a few episodes are enough.

        `watch` is shown the tap after each.
        """
        found: list[list[float]] = []
        with self._stack.in_play():
            tap = Tap(self._stack, self.others, self._rng)
            while len(found) < episodes and (self._steps < steps or len(found) < _FEWEST_EPISODES):
                self.episode(tap, None, math.inf)
                found.append([tap.returns[agent] for agent in self._loop.agents])
                if watch is not None:
                    watch(tap)
        return dict(zip(self._loop.agents, np.array(found).T, strict=True))

    def transcripts(self, episodes: int, steps: int, most_steps: int) -> dict[Agent, list[Transcript]]:
        """No episode begins after `steps`, and play breaks off at `most_steps`."""
        found: dict[Agent, list[Transcript]] = {agent: [] for agent in self._players}
        with self._stack.in_play():
            tap = Tap(self._stack, self.others, self._rng)
            for _ in range(episodes):
                latest = {agent: Transcript() for agent in found}
                whole = self.episode(tap, latest, most_steps)
                for agent, transcript in latest.items():
                    transcript.received, transcript.whole = tap.received[agent], whole
                    found[agent].append(transcript)
                if self._steps >= steps:
                    break
        return found

    def episode(self, tap: Tap, record: dict[Agent, Transcript] | None, most_steps: float) -> bool:
        """Play one, and tell whether it ended before `most_steps`."""
        memory = {agent: each.policy.first_memory(1, self._rng) for agent, each in self._players.items()}
        turn = tap.begin(self._loop.reset)
        for _ in episode_steps():
            if not turn or self._steps >= most_steps:
                break
            actions = {}
            for agent, (observation, info) in turn.items():
                frame = tap.frames[agent]
                if agent in self._players:
                    moves = None if record is None else record[agent].moves
                    actions[agent] = self.act(agent, frame, observation, info, memory, moves)
                else:  # the tap puts the real action in its place
                    actions[agent] = int(frame.mask.argmax())
            turn = tap.through(self._loop.step, actions)
            self._steps += 1 + self._loop.width // 16
        return not turn

    def act(
        self,
        agent: Agent,
        frame: Frame,
        observation: Any,
        info: Any,
        memory: dict[Agent, Any],
        moves: list[Move] | None,
    ) -> Any:
        player = self._players[agent]
        policy, mask = player.policy, frame.mask
        if player.reads_masks:
            mask = self._stack.mask(info, mask, player.masks_from_info)
        mask = player.fitted(mask)
        if player.normaliser is not None:
            observation = normalised(player.normaliser, observation)
        if player.is_planners and not trees.equal(observation, frame.observation):
            raise InvalidModel(PLAIN_ONLY)
        kept = None if moves is None else (copy.deepcopy(observation), mask.copy())
        if isinstance(policy, ActionPolicy):
            forgets, choices = is_empty(memory[agent]), None
            action, later = policy.act(observation, mask, None if forgets else memory[agent][0])
            action = policy.index(action) if player.actions else action
            if not forgets:
                memory[agent][0] = later
        else:
            answer, memory[agent] = self._asked(policy, trees.stacked([observation]), mask, memory[agent])
            action, choices = int(pick(answer, self._rng.random(1))[0]), answer[0]
        if moves is not None and kept is not None:
            moves.append(Move(frame, *kept, choices, action))
        return action

    def _asked(self, policy: Policy, batch: Any, mask: Array, memory: Any) -> tuple[Floats, Any]:
        """A network is slow on one observation, so the answers of a known function are kept."""
        if not (policy._trusted and is_empty(memory)) or policy.private_randomness:
            return ask(policy, batch, mask[None], memory, self._rng)
        key = id(policy), b"".join(leaf.tobytes() for leaf in trees.leaves((batch, mask)))
        if (answer := self._answers.get(key)) is None:
            answer = ask(policy, batch, mask[None], memory, self._rng)[0]
            if len(self._answers) * (len(key[1]) + answer.nbytes + 300) < _KEPT_BYTES:
                self._answers[key] = answer
        return answer, memory


def normalised(normaliser: Any, observations: Any) -> Any:
    """One observation or a batch, through a VecNormalize."""
    shape = normaliser.observation_space.shape
    if shape is not None and np.shape(observations)[-len(shape) :] != shape:
        raise InvalidModel(
            f"The agent was built for observations of shape {shape}, which this environment does not give. "
            "Use the keywords and wrappers that it was trained with."
        )
    return normaliser.normalize_obs(observations)
