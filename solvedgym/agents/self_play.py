"""Two PPO learners that take turns at improving against each other.

Plain self-play circles around a mixed equilibrium. A large entropy bonus that fades draws it inward.
"""

import dataclasses
from collections.abc import Iterator
from typing import Any

from solvedgym.agents import baselines
from solvedgym.agents.adapters import as_policy
from solvedgym.agents.arena import Arena
from solvedgym.models.policy import Policy
from solvedgym.models.posg.model import ZeroSumPOSG

_LAST_SHARE = 0.1  # of the learning rate and of the entropy bonus


def self_play(
    arena: Arena, *, learning_rate: float = 2e-3, ent_coef: float = 0.3, **options: Any
) -> Iterator[tuple[int, Policy]]:
    """The steps of both seats together, and the policy of the model's own seat. `options` are PPO's."""
    game = arena.model
    assert isinstance(game, ZeroSumPOSG)
    share = 1.0

    def seat(player: int, opponent: str | Policy) -> ZeroSumPOSG:
        return dataclasses.replace(game, player=player, opponent=opponent)

    options = {"n_steps": 10, "n_epochs": 2, "learning_rate": lambda _: share * learning_rate, **options}
    learners = []
    for player in (0, 1):
        own = dataclasses.replace(arena, model=seat(player, "uniform"), seed=arena.stream(player))
        learners.append(baselines.build("ppo", own, **options))
    policies = [as_policy(learner, actions) for learner, actions in zip(learners, game.actions, strict=True)]
    for player, learner in enumerate(learners):
        env = baselines.training_env(arena, seat(player, policies[1 - player]), learner.n_envs)
        env.seed(learner.seed)
        learner.set_env(env)
    steps = 0
    yield steps, policies[game.player]
    while steps < arena.steps:
        share = _LAST_SHARE ** (steps / arena.steps)
        for learner in learners:
            learner.ent_coef = share * ent_coef
            learner.learn(1, reset_num_timesteps=False)  # one rollout and one update
        steps = sum(learner.num_timesteps for learner in learners)
        yield steps, policies[game.player]
