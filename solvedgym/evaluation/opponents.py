"""A user's `opponent`, examined as an agent is before any bound rests on it."""

import contextlib
import dataclasses
from collections.abc import Iterator
from typing import Any

import numpy as np

from solvedgym.core.errors import TooLarge
from solvedgym.core.model import Model
from solvedgym.core.policy import Policy
from solvedgym.core.returns.measure import Estimate
from solvedgym.core.returns.queries import NotListable
from solvedgym.core.returns.sampled import DEFAULT_EPISODES
from solvedgym.core.solution import Solution
from solvedgym.envs.posg.parallel import ZeroSumParallel
from solvedgym.evaluation.checking import watching
from solvedgym.evaluation.checking.examination import Candidate, concluded, examine
from solvedgym.evaluation.play.episodes import Table
from solvedgym.evaluation.play.loops import loop_of
from solvedgym.evaluation.play.players import Player
from solvedgym.evaluation.play.snapshot import seeded_globals
from solvedgym.evaluation.play.stack import Stack, opened
from solvedgym.models.posg.game import AGENTS
from solvedgym.models.posg.model import ZeroSumPOSG
from solvedgym.planners.dispatch import plan

_MOST_CALLS = 3_000_000  # of an opponent whose histories are replayed
_VALUED_STEPS = 20_000


class Opponent(Candidate):
    """Its observation holds the whole history. So even one that remembers has an exact best response."""

    replays = True

    def __init__(self, stack: Stack, model: ZeroSumPOSG, policy: Policy) -> None:
        super().__init__(stack, Player(policy, model.actions[1 - model.player]), "The opponent")
        self._model = model
        with opened(ZeroSumParallel(model)) as game, stack.out_of_sight():
            try:
                examine(game, loop_of(game), {AGENTS[1 - model.player]: self})
            except AttributeError:
                self.cause = watching.READS

    def listed(self) -> Policy:
        if self.writes and self.cause in (None, watching.REMEMBERS) and self._model.information != "full":
            with contextlib.suppress(watching.NotExact):
                with self.without_draws():
                    repeats = self.repeats(self.in_order(_MOST_CALLS, NotListable))
                if repeats:
                    return self.in_order(_MOST_CALLS, NotListable)
        return super().listed()

    def model(self) -> ZeroSumPOSG:
        """The model to plan and to score on."""
        return dataclasses.replace(self._model, opponent=self.listed())


def has_unknown_opponent(model: Model) -> bool:
    """Whether it has one that is not known to be a function of its observation and a declared memory."""
    return (
        isinstance(model, ZeroSumPOSG) and isinstance(model.opponent, Policy) and not model.opponent._trusted
    )


@contextlib.contextmanager
def opponent_of(stack: Stack) -> Iterator[Opponent | None]:
    """Any unknown opponent, examined. It is put back afterwards, as a part of the environment."""
    model: Any = stack.model
    if not has_unknown_opponent(model):
        yield None
        return
    stack.borrow()
    opponent = Opponent(stack, model, model.opponent)
    try:
        yield opponent
    finally:
        opponent.restore()


def solve_against(env: Any, planner: str | None, options: dict[str, Any]) -> Solution:
    """Plan against an unknown opponent."""
    with opened(env) as stack, opponent_of(stack) as opponent:
        assert opponent is not None

        def planned() -> Solution:
            model = opponent.model()
            if isinstance(model.opponent, watching.Unlisted):
                if planner not in (None, "auto"):
                    raise TooLarge(f"There is no exact best response here. {opponent.reason}")
                return _without_listing(model, opponent, options)
            found = plan(model, planner, **options)
            given = opponent.player.policy
            seats = {
                agent: given if each is model.opponent else each for agent, each in found.policies.items()
            }
            return dataclasses.replace(found, policies=seats)

        return concluded([opponent], planned)


def _without_listing(model: ZeroSumPOSG, opponent: Opponent, options: dict[str, Any]) -> Solution:
    """The equilibrium's policy, valued in real play, between bounds that hold against any opponent."""
    from solvedgym.planners.posg.markov import loose_bounds

    found = plan(dataclasses.replace(model, opponent="equilibrium"), None, **options)
    rng, stack = np.random.default_rng(options.get("seed") or 0), opponent.stack
    others = {AGENTS[1 - model.player]: opponent.player.policy}
    seats: dict[Any, Policy] = {model.agent: found.policy} | others
    table = Table(stack, loop_of(stack), {}, seats if stack.is_game else {None: found.policy}, rng)
    with seeded_globals(rng):
        returns = table.returns(DEFAULT_EPISODES, _VALUED_STEPS)
    value, stderr, _ = Estimate.of(returns[model.agent if stack.is_game else None])
    lower, upper = loose_bounds(model, model.player, uniform=False)
    details = {"reason": opponent.reason}
    return Solution(
        found.policy,
        value,
        lower,
        upper,
        stderr,
        found.planner,
        found.seconds,
        seats,
        details,
        opponent="the given opponent",
    )
