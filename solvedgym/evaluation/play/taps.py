"""Listening at the base of a stack of wrappers, where rewards and actions are the problem's own."""

from collections import defaultdict
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np
from pettingzoo import AECEnv, ParallelEnv

from solvedgym.core.errors import InvalidModel
from solvedgym.core.policy import Policy
from solvedgym.core.process import pick
from solvedgym.core.returns.queries import ask
from solvedgym.core.types import Array
from solvedgym.envs.vector import SolvedVectorEnv
from solvedgym.evaluation.play.loops import Agent, Turn
from solvedgym.evaluation.play.stack import Stack


class Frame(NamedTuple):
    """What the problem itself shows an agent."""

    observation: Array
    mask: Array


def changed_problem(stack: Stack, how: str) -> InvalidModel:
    names = ", ".join(type(layer).__name__ for layer, _ in stack.changing)
    culprit = f"A wrapper ({names})" if names else "The agent"
    return InvalidModel(
        f"{culprit} {how}. That is another problem, for which the planner's bounds do not hold."
    )


class Tap:
    """Follows one episode of the base at a time. It plays the seats of `others` there, unseen by wrappers."""

    def __init__(self, stack: Stack, others: Mapping[Agent, Policy], rng: np.random.Generator) -> None:
        self._stack, self._base, self._others, self._rng = stack, stack.base, others, rng
        self._real_reset, self._real_step = stack.base.reset, stack.base.step
        self._seeds: set[Any] = set()
        self._seeded = False
        self._position: Any = None
        self._state: Any = None
        self.frames: dict[Agent, Frame] = {}

    def begin(self, reset: Callable[[], Turn]) -> Turn:
        self.returns: dict[Agent, float] = defaultdict(float)
        self.received: dict[Agent, list[int]] = defaultdict(list)
        #: Each agent's moves: the base's state, if it tells it, the plain observation and the action.
        self.trails: dict[Agent, list[tuple[Any, Array, int]]] = defaultdict(list)
        self.rewards: dict[Agent, list[float]] = defaultdict(list)
        self._memory = {agent: policy.first_memory(1, self._rng) for agent, policy in self._others.items()}
        self._ended, self._earlier_seeds, self.frames = False, set(self._seeds), {}
        return self.through(reset)

    def through(self, call: Callable[..., Turn], *arguments: Any) -> Turn:
        """Make one call of the outermost layer. Between calls the base is its usual self."""
        own = vars(self._base)
        before = {name: own[name] for name in ("reset", "step") if name in own}
        own.update(reset=self._reset, step=self._step)
        try:
            turn = call(*arguments)
        finally:
            del own["reset"], own["step"]
            own.update(before)
        if not self.frames:
            raise changed_problem(self._stack, "does not reset the environment between episodes")
        if bool(turn) == self._ended:
            how = "goes on after an episode's end" if turn else "cuts episodes short"
            raise changed_problem(self._stack, how)
        return turn

    def _reset(self, seed: Any = None, **keywords: Any) -> Any:
        if self._ended:  # a batch resets its members by itself
            return self._real_reset(seed=seed, **keywords)
        if self.received:
            raise changed_problem(self._stack, "cuts episodes short")
        if seed is not None:
            if repr(seed) in self._earlier_seeds:
                raise changed_problem(self._stack, "gives several episodes the same seed")
            self._seeds.add(repr(seed))
        if not self._seeded:
            seed, self._seeded = int(self._rng.integers(2**62)), True
        result = self._real_reset(seed=seed, **keywords)
        self._note(*(result or (None, None)))
        return result

    def _step(self, action: Any) -> Any:
        base = self._base
        if self._ended:
            return self._real_step(action)
        if hasattr(base, "get_state") and base.get_state() != self._position:
            raise changed_problem(self._stack, "sets the environment's state")
        if isinstance(base, AECEnv):
            result = self._real_step(self._taken(base.agent_selection, action))
            rewards, self._ended, seen = base.rewards, any(base.terminations.values()), (None, None)
        elif isinstance(base, ParallelEnv):
            result = self._real_step({agent: self._taken(agent, each) for agent, each in action.items()})
            rewards, self._ended, seen = result[1], any(result[2].values()), (result[0], result[4])
        else:
            result, reward = self._step_alone(action)
            rewards, self._ended, seen = {None: reward}, bool(np.ravel(result[2])[0]), (result[0], result[4])
        for agent, reward in rewards.items():
            self.returns[agent] += float(reward)
            self.rewards[agent].append(float(reward))
        self._note(*seen)
        return result

    def _step_alone(self, action: Any) -> tuple[Any, float]:
        base = self._base
        if isinstance(base, SolvedVectorEnv):
            state, actions = self._state, np.array(action)
            actions[0] = taken = self._taken(None, actions[0])
            reward = (result := self._real_step(actions))[1][0]
        else:
            state, taken = self._state, self._taken(None, action)
            reward = (result := self._real_step(taken))[1]
        if np.ndim(reward):  # a reward for each beneficiary; that problem has no chance
            reward = base.process.step_one(state, int(taken), 0.0)[1]
        return result, reward

    def _taken(self, agent: Agent, action: Any) -> Any:
        if agent in self._others:
            observation, mask = self.frames[agent]
            choices, self._memory[agent] = ask(
                self._others[agent], observation[None], mask[None], self._memory[agent], self._rng
            )
            action = int(pick(choices, self._rng.random(1))[0])
        self.received[agent].append(action)
        self.trails[agent].append((self._state, self.frames[agent].observation, action))
        return action

    def _note(self, observed: Any, info: Any) -> None:
        base = self._base
        seen: dict[Agent, tuple[Any, Any]] = {}
        if isinstance(base, AECEnv):
            seen = {agent: (base.observe(agent), base.infos[agent]["action_mask"]) for agent in base.agents}
        elif isinstance(base, ParallelEnv):
            seen = {agent: (each, info[agent]["action_mask"]) for agent, each in observed.items()}
        elif isinstance(base, SolvedVectorEnv):
            seen[None] = observed[0], info["action_mask"][0]
        else:
            seen[None] = observed, info["action_mask"]
        # Wrappers and agents may write into what they are given.
        self.frames = {agent: Frame(each[0].copy(), each[1].copy()) for agent, each in seen.items()}
        self._position = base.get_state() if hasattr(base, "get_state") else None
        if isinstance(base, SolvedVectorEnv):
            self._state = base.process.single(base._started()[0])
        else:
            self._state = self._position if self._stack.is_game else self._position[0]
