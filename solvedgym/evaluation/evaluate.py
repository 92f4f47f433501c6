"""`sg.evaluate`: any policy on any environment.

A score is what real play earns. States are listed only for an agent whose examination shows that this
gives the same number. A family that is a game declares scorers of its own, which are in this package.
"""

import contextlib
import dataclasses
import math
from collections.abc import Callable, Iterator, Mapping
from typing import Any, Self

import numpy as np

from solvedgym.core import checks
from solvedgym.core.action_values import Seat
from solvedgym.core.errors import InvalidModel, TooLarge
from solvedgym.core.families import family_of
from solvedgym.core.function_policy import ActionPolicy
from solvedgym.core.limits import limits
from solvedgym.core.model import Model
from solvedgym.core.policy import Policy
from solvedgym.core.returns.exact import chance_of_outlasting
from solvedgym.core.returns.queries import NotListable
from solvedgym.core.solution import Score
from solvedgym.core.types import Floats
from solvedgym.evaluation import scoring
from solvedgym.evaluation.checking import watching
from solvedgym.evaluation.checking.examination import Candidate, concluded, examine
from solvedgym.evaluation.opponents import Opponent, opponent_of
from solvedgym.evaluation.play.duels import Duels
from solvedgym.evaluation.play.episodes import Table
from solvedgym.evaluation.play.loops import Agent, loop_of
from solvedgym.evaluation.play.players import players_of
from solvedgym.evaluation.play.snapshot import seeded_globals
from solvedgym.evaluation.play.stack import Stack, opened
from solvedgym.evaluation.play.taps import changed_problem
from solvedgym.evaluation.scoring import Sampling
from solvedgym.evaluation.tally import Tally, WatchedSampling, revalued, seat_of
from solvedgym.formats.instances import warn_if_for_another
from solvedgym.planners.action_values import QUICK_SECONDS

_USUAL_STEPS = 300_000  # of real play, unless the caller says how many episodes
_REPLAYED_CALLS = 30_000  # of an agent that writes, to see that what it writes changes nothing
_NEVER = 1e-13  # a chance of being cut short that no digit of a score can show


def evaluate(
    env: Any,
    policy: Any,
    *,
    deterministic: bool = False,
    episodes: int | None = None,
    seed: int | None = None,
) -> Score:
    """Score a policy against the planner's bounds. The environment is left as it was.

    The score is what a plain rollout loop would earn, in the problem's own rewards. It is exact where the
    states that the policy reaches can be listed. Otherwise it is sampled, and `reason` says why.

    Args:
        env: An environment of this library, wrapped or not, or a model.
        policy: A Solution, a Policy, a Stable-Baselines3 or sb3-contrib model, anything with
            `predict`, a function from an observation to an action, "random", or for a PettingZoo game
            a dict of these by agent.
        deterministic: Score the most likely action, not the distribution. A planner's policy keeps mixing.
        episodes: Sample this many episodes, even where the exact value is within reach.
        seed: For sampling.

    Returns:
        A `sg.Score`, with the value, the regret and, in a zero-sum game, the exploitability.
    """
    with Scorer.opened(env, policy, deterministic, episodes, seed) as scorer:
        return scorer.score()


class _TooMuchToReplay(Exception):
    pass


class Scorer:
    def __init__(
        self, stack: Stack, given: Any, deterministic: bool, episodes: int | None, rng: np.random.Generator
    ) -> None:
        self.stack, self._loop, self._episodes, self.rng = stack, loop_of(stack), episodes, rng
        self._players = players_of(stack, self._loop, given, deterministic)
        if not stack.is_plain:
            stack.borrow()
        # Seats that share a player and see the plain problem are alike, however many they are.
        alike: dict[object, Candidate] = {}
        self.candidates = {}
        for agent, player in self._players.items():
            first = alike.get(player)
            who = (
                "The agent" if agent is None or len(set(self._players.values())) == 1 else f"{agent}'s policy"
            )
            self.candidates[agent] = first if first and stack.is_plain else Candidate(stack, player, who)
            alike.setdefault(player, self.candidates[agent])
        if any(each.snapshot is not None and not each.is_apart for each in self.candidates.values()):
            stack.borrow()
        self.opponent: Opponent | None = None
        self._tally: Tally | None = None
        self._next_tally: Callable[[], Tally | None] | None = None

    @classmethod
    @contextlib.contextmanager
    def opened(cls, env: Any, policy: Any, deterministic: Any, episodes: Any, seed: Any) -> Iterator[Self]:
        """From the arguments of `evaluate`."""
        deterministic = checks.flag(deterministic, "deterministic")
        if episodes is not None:
            episodes = checks.whole(episodes, "episodes", 1)
            limits.require("memory", 24 * episodes, "Sampling that many episodes")
        rng = np.random.default_rng(None if seed is None else checks.whole(seed, "seed"))
        with opened(env) as stack, contextlib.ExitStack() as exits:
            warn_if_for_another(stack.model, policy)
            scorer = cls(stack, policy, deterministic, episodes, rng)
            if len(scorer.candidates) == 1:  # otherwise the opponent's seat is taken
                scorer.opponent = exits.enter_context(opponent_of(stack))
            yield scorer

    @property
    def _everyone(self) -> list[Candidate]:
        return [*dict.fromkeys(self.candidates.values()), *filter(None, [self.opponent])]

    def score(self) -> Score:
        if (
            self._episodes
            and self.stack.model.agent is None
            and self._plays_one_by_one
            and not self.stack.is_game
        ):
            # Nothing is to be listed, so the agent is not asked anything but in play.
            return self._explained(self._scored({None: watching.Unlisted()}, self._play))
        examine(self.stack, self._loop, self.candidates)
        while True:
            result = concluded(self._everyone, lambda: self._scored(self._listed(), self._play))
            if self._forgets(result):
                return self._explained(result)

    @property
    def _plays_one_by_one(self) -> bool:
        return any(isinstance(each.policy, ActionPolicy) for each in self._players.values())

    def _listed(self) -> dict[Agent, Policy]:
        policies = {each: each.listed() for each in set(self.candidates.values())}
        return {agent: policies[each] for agent, each in self.candidates.items()}

    def _scored(self, policies: Mapping[Agent, Policy], play: Any) -> Score:
        stack = self.stack
        model = stack.model if self.opponent is None else self.opponent.model()
        real_only = bool(self.opponent and self.opponent.cause) or not self._stays_within_limit(policies)
        in_batches = play == self._play and not (real_only or self._plays_one_by_one)
        in_batches &= all(each.cause is None and each.view.in_batches for each in self.candidates.values())
        duels = self._duels if play == self._play else None
        sampling = WatchedSampling(
            self._episodes, self.rng, play, in_batches, real_only, duels, self._begin_tally
        )
        self._tally = self._next_tally = None
        return (self._measured if play == self._play else self._family_score)(model, policies, sampling)

    def _measured(self, model: Model, policies: Mapping[Agent, Policy], sampling: Sampling) -> Score:
        """Where action values are quickly found, sampled episodes also give the value by their regret."""

        def quick_tally() -> Tally | None:
            with contextlib.suppress(TooLarge, InvalidModel):
                seat = seat_of(model, policies, QUICK_SECONDS)
                return (
                    None if self._may_peek(seat) or seat.values.seconds_each else Tally(seat, in_full=False)
                )
            return None

        self._next_tally = None if self.opponent and self.opponent.cause else quick_tally
        score = self._family_score(model, policies, sampling)
        if score.exact or self._tally is None:
            return score
        other = revalued(score, self._tally.estimate(), self._tally.seat.agent)
        return other if other.stderr < score.stderr else score

    def _may_peek(self, seat: Seat) -> bool:
        """Whether the agent may know more than its history, through a wrapper or the environment itself."""
        own = self.candidates[seat.agent]
        return seat.values.hides_state and own.cause is not None and not own.is_apart

    def _begin_tally(self) -> Tally | None:
        """Only a score's first episodes are the agent's own: later ones try other opponents."""
        begin, self._next_tally = self._next_tally, None
        if begin is None:
            return None
        self._tally = begin()
        return self._tally

    def _family_score(self, model: Model, policies: Mapping[Agent, Policy], sampling: Sampling) -> Score:
        family = family_of(model)
        if self.stack.is_game and family.score_game is not None:
            return family.score_game(model, policies, sampling)
        return (family.score or scoring.score)(model, policies[None], sampling)

    def _stays_within_limit(self, policies: Mapping[Agent, Policy]) -> bool:
        """False if that is unknown; real play then refuses a limit as soon as it cuts an episode."""
        limit = self.stack.time_limit
        if limit == math.inf:
            return True
        model = self.stack.model if self.opponent is None else self.opponent.model()
        try:
            chance = chance_of_outlasting(model.process(), policies[None], int(limit), _NEVER)
        except NotListable:
            return False
        if chance > _NEVER:
            raise changed_problem(self.stack, f"cuts episodes short, with chance {chance:.3g}")
        return True

    def _play(self, others: Mapping[Agent, Policy], usual: int) -> Mapping[Agent, Floats]:
        tally = self._begin_tally()
        for each in self._everyone:
            each.restore()
        if self.opponent is not None:  # its seat gets the opponent itself, not its stand-in for listing
            others = dict.fromkeys(others, self.opponent.player.policy)
        table = Table(self.stack, self._loop, self._players, others, self.rng)
        with seeded_globals(self.rng):
            steps = math.inf if self._episodes else _USUAL_STEPS
            returns = table.returns(
                self._episodes or usual, steps, None if tally is None else tally.watch_play
            )
        if self.opponent is not None:
            self.opponent.restore()
        return returns

    @contextlib.contextmanager
    def _duels(self) -> Iterator[Duels]:
        """Nothing is put back between duels, or generators would repeat their draws."""
        for each in self._everyone:
            each.restore()
        with self.stack.in_play(), seeded_globals(self.rng):
            yield Duels(self.stack, self._loop, self._players, self.rng)

    def _forgets(self, result: Score) -> bool:
        """Whether agents that write, to a log or a cache, score the same with each history replayed."""
        writers = {each for each in self.candidates.values() if each.writes and each.cause is None}
        if not writers or not (result.exact or result.exploitability is not None):
            return True

        def give_up(*_: Any) -> Any:
            raise _TooMuchToReplay

        replayed = {each: each.in_order(_REPLAYED_CALLS, _TooMuchToReplay) for each in writers}
        policies = self._listed()
        policies |= {agent: replayed[each] for agent, each in self.candidates.items() if each in writers}
        try:
            again = self._scored(policies, give_up)
        except (_TooMuchToReplay, watching.NotExact):
            return True
        pairs = [(result.value, again.value)] * result.exact + [(result.exploitability, again.exploitability)]
        if all(a is None or b is None or math.isclose(a, b, rel_tol=1e-6, abs_tol=1e-9) for a, b in pairs):
            return True
        for each in writers:
            each.cause = watching.REMEMBERS
        return False

    def _explained(self, result: Score) -> Score:
        reason = next((each.reason for each in self._everyone if each.cause), "")
        if result.exact or reason:
            return dataclasses.replace(result, reason=reason)
        if self._episodes:
            reason = "Episodes were asked for; leave out episodes= for an exact score, where one is in reach."
        elif drawing := [each.policy for each in self._players.values() if each.policy.private_randomness]:
            reason = drawing[0].why_sampled
        else:
            reason = "The policy reaches too many states to list; its mode or a smaller instance has fewer."
        return dataclasses.replace(result, reason=reason)
