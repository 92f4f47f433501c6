"""Two PPO learners that take turns at improving against each other.

Plain self-play circles around a mixed equilibrium. An entropy bonus and an optimiser without momentum
keep the circles small, and the network that is scored averages the weights along the way.
At a constant learning rate the circles still widen, because growing weights make each update move the policy
further. They end at a pure policy, where the softmax has no gradient left, not even the entropy's. So the
rate falls as one over the square root of the turn, as it does in no-regret learning.
"""

import copy
import dataclasses
import itertools
from collections.abc import Iterator
from typing import Any

from solvedgym.agents import baselines
from solvedgym.agents.adapters import as_policy
from solvedgym.agents.arena import Arena
from solvedgym.core.policy import Policy
from solvedgym.models.posg.model import ZeroSumPOSG

_LAST_SHARE = 0.3  # of the learning rate and of the entropy bonus
_STEADY_TURNS = 100  # before the learning rate starts to fall with the square root
_RECENCY = 2  # a turn's weight in the average grows as this power of its number
_PPO = {
    "n_steps": 5,
    "gae_lambda": 0.95,
    "n_epochs": 1,
    "policy_kwargs": {"optimizer_kwargs": {"betas": (0.0, 0.99), "eps": 1e-5}},
}


def self_play(
    arena: Arena, *, learning_rate: float = 0.01, ent_coef: float = 0.1, **options: Any
) -> Iterator[tuple[int, Policy]]:
    """The steps of both seats together, and the policy of the model's own seat. `options` are PPO's."""
    game = arena.model
    assert isinstance(game, ZeroSumPOSG)
    rate = learning_rate
    defaults = {**_PPO, "learning_rate": lambda _: rate}
    learners = _rivals(arena, game, baselines.merged(defaults, options))
    network = learners[game.player].policy
    average = copy.deepcopy(network).requires_grad_(False)
    policy = as_policy(average, game.actions[game.player])
    for turn in itertools.count(1):
        steps = sum(learner.num_timesteps for learner in learners)
        yield steps, policy
        share = _LAST_SHARE ** (steps / arena.steps)
        rate = share * learning_rate * min(1.0, _STEADY_TURNS / turn) ** 0.5
        for learner in learners:
            learner.ent_coef = share * ent_coef
            learner.learn(1, reset_num_timesteps=False)  # one rollout and one update
        for mean, latest in zip(average.parameters(), network.parameters(), strict=True):
            mean.lerp_(latest.detach(), (_RECENCY + 1) / (_RECENCY + turn))


def _rivals(arena: Arena, game: ZeroSumPOSG, options: dict[str, Any]) -> list[Any]:
    """A learner for each seat, whose environment has the other's live network as its opponent."""
    seats = [dataclasses.replace(game, player=player, opponent="uniform") for player in (0, 1)]
    arenas = [dataclasses.replace(arena, model=seat, seed=arena.stream(seat.player)) for seat in seats]
    learners = [baselines.build("ppo", own, **options) for own in arenas]
    for seat, learner, rival in zip(seats, learners, learners[::-1], strict=True):
        opposed = dataclasses.replace(seat, opponent=as_policy(rival, int(rival.action_space.n)))
        env = baselines.training_env(opposed, learner.n_envs)
        env.seed(learner.seed)
        learner.set_env(env)
    return learners
