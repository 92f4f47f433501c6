"""The anonymous population, for PettingZoo."""

from typing import Any, NamedTuple

import numpy as np
from pettingzoo import AECEnv, ParallelEnv

from solvedgym.core.families import Picture
from solvedgym.core.types import Array, Ints
from solvedgym.envs.games import GameShell, in_turns
from solvedgym.envs.rendering import Step
from solvedgym.envs.restart import population_picture
from solvedgym.envs.spaces import flat_box
from solvedgym.models.restart.model import RestartGame
from solvedgym.models.restart.population import PopulationRules, View


class Matching(NamedTuple):
    """The whole population, by agent. Its arrays are never changed."""

    parting: bool
    partners: Ints
    rounds: Ints
    moves: Ints


class Population(GameShell, ParallelEnv[str, Array, Any]):
    """Pairs play a round, then stay or leave. Those who part are matched afresh, at random."""

    model: RestartGame

    def __init__(self, model: RestartGame, render_mode: str | None = None) -> None:
        model = model.in_population()
        self.rules = rules = PopulationRules(model)
        space = flat_box(np.zeros(rules.features, np.float32), np.ones(rules.features, np.float32))
        spaces, actions = dict.fromkeys(model.agents, space), dict.fromkeys(model.agents, rules.actions)
        super().__init__(model, spaces, actions, render_mode)
        self.np_random = np.random.default_rng()
        self._going_on = float(model.discount)

    def reset(
        self, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[dict[str, Array], dict[str, dict[str, Any]]]:
        if seed is not None:
            self.np_random = np.random.default_rng(seed)
        self.agents = self.possible_agents.copy()
        self.trail.clear()
        nothing = np.zeros(len(self.agents), dtype=np.int64)
        return self._enter(self._rematched(Matching(False, nothing, nothing, nothing), nothing == 0))

    def step(self, actions: dict[str, Any]) -> tuple[Any, Any, Any, Any, Any]:
        rules, chosen, now = self.rules, np.array(self.chosen(actions)), self.matching
        if now.parting:
            leaving = rules.leaves(chosen)
            after = self._rematched(now, leaving | leaving[now.partners])
            rewards, ended = np.zeros(len(chosen)), False
        else:
            moves = rules.move(chosen)
            after = Matching(True, now.partners, np.minimum(now.rounds + 1, rules.most_rounds), moves)
            rewards = self.model.earned(moves, moves[now.partners])
            ended = self.np_random.random() >= self._going_on
        agents, (observations, infos) = self.agents, self._enter(after)
        self.agents = [] if ended else agents
        earned = dict(zip(agents, rewards.tolist(), strict=True))
        return observations, earned, dict.fromkeys(agents, ended), dict.fromkeys(agents, False), infos

    def picture(self) -> Picture:
        return population_picture

    def _rematched(self, now: Matching, parted: Array) -> Matching:
        partners = now.partners.copy()
        pairs = self.np_random.permutation(np.flatnonzero(parted)).reshape(-1, 2)
        partners[pairs] = pairs[:, ::-1]
        return Matching(False, partners, now.rounds * ~parted, now.moves)

    def _enter(self, now: Matching) -> tuple[dict[str, Array], dict[str, dict[str, Any]]]:
        self.matching = now
        if self.render_mode is not None:
            self.trail.append(Step(now))
        seen = self.rules.observe(View(now.parting, now.rounds, now.moves, now.moves[now.partners]))
        infos = [{"action_mask": mask} for mask in self.rules.legal(now.parting, len(seen))]
        return dict(zip(self.agents, seen, strict=True)), dict(zip(self.agents, infos, strict=True))


def population_in_turns(model: RestartGame, render_mode: str | None = None) -> AECEnv[str, Any, Any]:
    return in_turns(Population(model, render_mode))
