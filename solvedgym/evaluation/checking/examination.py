"""Deciding whether an agent may be scored by listing states: only if that gives what real play gives.

A trial plays real episodes. What the agent and the wrappers did there is then asked for again, out of
order and with the environment out of sight. A snapshot shows whether the agent writes or draws.
"""

import contextlib
import functools
import weakref
from collections.abc import Callable, Iterator, Sequence
from typing import Any, TypeVar

import numpy as np

from solvedgym.agents.predictors import PredictPolicy
from solvedgym.core import trees
from solvedgym.core.function_policy import ActionPolicy
from solvedgym.core.policy import NetworkPolicy, Policy, UniformPolicy, one_hot, remembers
from solvedgym.evaluation.checking import watching
from solvedgym.evaluation.checking.driven import driven_views
from solvedgym.evaluation.checking.views import View, composed
from solvedgym.evaluation.checking.watching import (
    Behind,
    InOrder,
    NotExact,
    Unlisted,
    Watched,
    asked,
    same_choices,
)
from solvedgym.evaluation.play.episodes import Move, Table, Transcript
from solvedgym.evaluation.play.loops import Agent, Loop
from solvedgym.evaluation.play.players import Player
from solvedgym.evaluation.play.snapshot import Snapshot, global_generators
from solvedgym.evaluation.play.stack import Stack

# Trials, as (episodes, steps after which none begins, steps at which play breaks off).
_BRIEF, _USUAL, _THOROUGH = (1, 4, 4), (8, 100, 200), (128, 1000, 5000)
_Result = TypeVar("_Result")
_ITERATES = "iterates"
#: Policies that have passed a trial. One that is scored again and again is only watched from then on.
_PASSED: weakref.WeakValueDictionary[tuple[int, int], Policy] = weakref.WeakValueDictionary()
_AS_POLICY = "; for an exact score, give it through sg.Policy.from_probabilities or from_logits"
_REASONS = {
    watching.DRAWS: f"{{who}} draws at random{_AS_POLICY}.",
    watching.REMEMBERS: f"{{who}} remembers its earlier calls{_AS_POLICY}, with memory=.",
    watching.READS: f"{{who}} reads the environment{_AS_POLICY}, with masked=True if it needs the masks.",
    watching.VARIES: "{who} answers the same observation in different ways, so it remembers, reads the "
    f"environment or draws at random{_AS_POLICY}.",
    watching.WRAPPED: "A wrapper draws at random, reads the environment, remembers actions or rewards, or "
    "has actions that are not numbered; for an exact score, move that work into an sg.Policy.",
    _ITERATES: f"{{who}} remembers, through an iterator{_AS_POLICY}, with memory=.",
}


class Candidate:
    """A player in one seat, with what is known so far about listing it."""

    replays = False  # whether `listed` replays histories once it is seen to write

    def __init__(self, stack: Stack, player: Player, who: str, snapshot: Snapshot | None = None) -> None:
        self.stack, self.player, self.who = stack, player, who
        self.policy: Policy = player.policy
        self.view = View([], known=True)
        self.cause: str | None = None
        self.transcripts: Sequence[Transcript] = ()
        self.snapshot = snapshot
        if snapshot is None and not player.policy._trusted:
            self.snapshot = Snapshot([player.policy], without=stack.every_layer)
        self._rng = np.random.default_rng(0)
        self.writes = self.snapshot is not None and not self.snapshot.complete
        if self.snapshot is not None and self.snapshot.has_iterator:
            self.cause = _ITERATES

    @property
    def key(self) -> tuple[int, int]:
        return id(self.policy), id(self.stack.model)

    @property
    def reason(self) -> str:
        return _REASONS[self.cause].format(who=self.who) if self.cause else ""

    @property
    def is_apart(self) -> bool:
        """Whether nothing ties it to the environment's objects."""
        seen = self.snapshot
        return self.stack.is_plain and seen is not None and seen.complete and not seen.meets_barred

    def listed(self) -> Policy:
        """The Policy to list states with."""
        if self.cause is not None:
            return Unlisted()
        watched = Watched(self.policy, self, self.stack.out_of_sight, self._rng)
        return self._behind(self.policy if self.snapshot is None else watched)

    def in_order(self, budget: int, spent: type[Exception]) -> Policy:
        """The Policy that replays each history. It raises `spent` after `budget` calls."""
        assert self.snapshot is not None
        return self._behind(
            InOrder(self.player.policy, self.snapshot, self.stack.out_of_sight, budget, spent)
        )

    def _behind(self, policy: Policy) -> Policy:
        return Behind(self.view, policy, self) if self.view.stages else policy

    def restore(self) -> None:
        if self.snapshot is not None:
            self.writes |= self.snapshot.written()
            self.snapshot.restore()

    @contextlib.contextmanager
    def without_draws(self) -> Iterator[None]:
        """Raises NotExact if anything draws meanwhile. The global generators are put back."""
        *others, last = everything = global_generators()
        # Many networks draw an action along with the logits, which are compared anyway.
        spared = isinstance(self.policy, NetworkPolicy) and len(everything) > 2
        watched, rest = Snapshot([self._rng, *(others if spared else everything)]), Snapshot([last] * spared)
        reach = [*filter(None, [self.snapshot]), *([] if self.is_apart else [self.stack.snapshot])]
        try:
            yield
            drew = watched.drew() or any(each.drew() for each in reach)
        finally:
            watched.restore()
            rest.restore()
        if drew and not self.policy.private_randomness:
            raise NotExact(self, watching.DRAWS)

    def repeats(self, policy: Policy) -> bool:
        """Whether `policy` answers as the agent did in the trial, when asked in another order."""
        for moves, choices in _replayed(self.transcripts, policy, self._rng):
            given = [
                one_hot(np.array([move.action]), len(move.mask))[0] if move.choices is None else move.choices
                for move in moves
            ]
            if not policy.private_randomness and not same_choices(choices, np.array(given)):
                return False
        return True

    def probe(self) -> None:
        """Settle the agent's own part, as against that of the wrappers."""
        if self.cause is not None or self.snapshot is None:
            return
        forms = [self.policy]
        if isinstance(self.policy, PredictPolicy) and self.policy.stateful:
            forms.insert(0, self.policy.stateless())
        for form in forms:
            self.cause = self._cause_against(form)
            self.restore()
            if self.cause is None:
                self.policy = form
                break
        if self.writes and (
            self.cause == watching.VARIES or (self.policy.private_randomness and not self.cause)
        ):
            self.cause = watching.REMEMBERS

    def _cause_against(self, form: Policy) -> str | None:
        try:
            with self.without_draws(), self.stack.out_of_sight():
                repeats = self.repeats(form)
        except NotExact:
            return watching.DRAWS
        except AttributeError:
            return watching.READS
        except Exception:  # play went well, so it was the order or the batch that it could not take
            return watching.VARIES
        return None if repeats else watching.VARIES

    def sees(self, views: Callable[[], Iterator[View | None]], may_write: bool) -> bool:
        """Take the first of the views that shows what the wrappers showed in the trial."""
        found = None
        try:
            with self.without_draws():
                for view in filter(None, views()):
                    with contextlib.suppress(Exception):
                        if _shows(view, self.transcripts) and (
                            may_write or not self.stack.snapshot.written()
                        ):
                            found = view
                            break
        except Exception:  # wrappers that draw, or that fail out of play, cannot be listed
            found = None
        self.stack.restore()
        self.restore()
        self.view = found or self.view
        return found is not None


def examine(stack: Stack, loop: Loop, candidates: dict[Agent, Candidate]) -> None:
    """Find each candidate's view, and any cause against listing it."""
    seated = {agent: each for agent, each in candidates.items() if not each.player.at_base}
    for each in seated.values():
        if not each.player.actions:
            each.cause = watching.WRAPPED
    if any(each.cause for each in seated.values()) and len(seated) == 1:
        return
    views = {agent: _composed(stack, each.player) for agent, each in seated.items()}
    unknown = {agent for agent, view in views.items() if view is None or not view.known}
    for agent in views.keys() - unknown:
        seated[agent].view = views[agent] or View([])
    untrusted = [each for each in seated.values() if each.snapshot is not None]
    if not unknown and not untrusted:
        return
    brief = not unknown and not any(isinstance(each.policy, ActionPolicy) for each in untrusted)
    if brief and all(each.is_apart and _PASSED.get(each.key) is not None for each in untrusted):
        return
    _trial(stack, loop, candidates, _BRIEF if brief else _USUAL)
    unknown = {
        agent for agent in unknown if not seated[agent].sees(functools.partial(iter, [views[agent]]), False)
    }
    if unknown or any(each.writes for each in untrusted):
        _trial(stack, loop, candidates, _THOROUGH)
    for agent, each in seated.items():
        each.probe()
        driven = functools.partial(driven_views, stack, loop, agent, each.player, each.transcripts)
        if agent in unknown and each.cause is None and not each.sees(driven, True):
            each.cause = watching.WRAPPED
        if brief and each.is_apart and not (each.cause or each.writes):
            _PASSED[each.key] = each.policy


def concluded(candidates: Sequence[Candidate], compute: Callable[[], _Result]) -> _Result:
    """The result of `compute`, begun anew whenever listing shows something that the trial did not."""
    while True:
        wrote = [each.writes for each in candidates]
        try:
            with contextlib.ExitStack() as exits:
                for each in candidates:
                    if each.cause is None and not (each.snapshot is None and each.view.known):
                        exits.enter_context(each.without_draws())
                result = compute()
        except NotExact as found:
            culprit, cause = found.args
            culprit.restore()
            culprit.cause = watching.REMEMBERS if cause == watching.VARIES and culprit.writes else cause
            continue
        for each in candidates:
            each.writes |= each.snapshot is not None and each.snapshot.written()
        if not any(
            each.replays and each.writes > before for each, before in zip(candidates, wrote, strict=True)
        ):
            return result


def _composed(stack: Stack, player: Player) -> View | None:
    try:
        return composed(stack, player)
    except (AttributeError, TypeError, ValueError):  # an action wrapper that reads the environment
        return None


def _trial(stack: Stack, loop: Loop, candidates: dict[Agent, Candidate], size: tuple[int, int, int]) -> None:
    """The other seats play at random, which shows the most. Everything is put back afterwards."""
    players = {agent: each.player for agent, each in candidates.items() if each.cause != _ITERATES}
    others = {
        agent: UniformPolicy(int(stack.base.action_space(agent).n))
        for agent in loop.agents
        if agent not in players
    }
    generators = Snapshot(global_generators())
    try:
        found = Table(stack, loop, players, others, np.random.default_rng(0)).transcripts(*size)
    finally:
        generators.restore()
        for each in candidates.values():
            each.restore()
    for agent, transcripts in found.items():
        candidates[agent].transcripts = transcripts


def _steps(transcripts: Sequence[Transcript]) -> Iterator[tuple[list[Move], list[int]]]:
    """Side by side and latest first: each step's moves, and which of those episodes go on."""
    running = [each.moves for each in reversed(transcripts) if each.moves]
    step = 0
    while running:
        going = [at for at, moves in enumerate(running) if len(moves) > step + 1]
        yield [moves[step] for moves in running], going
        running, step = [running[at] for at in going], step + 1


def _replayed(
    transcripts: Sequence[Transcript], policy: Policy, rng: np.random.Generator
) -> Iterator[tuple[list[Move], Any]]:
    steps = list(_steps(transcripts))
    if steps and not remembers(policy):
        steps = [([move for each in transcripts for move in each.moves][::-1], [])]
    memory = policy.first_memory(len(steps[0][0]), rng) if steps else None
    for moves, going in steps:
        masks = np.array([move.mask for move in moves])
        choices, memory = asked(policy, [move.observation for move in moves], masks, memory, rng)
        yield moves, choices
        memory = trees.take(memory, np.array(going, dtype=np.int64))


def _shows(view: View, transcripts: Sequence[Transcript]) -> bool:
    for transcript in transcripts:
        sent = [
            move.action if view.actions is None else view.actions[move.action] for move in transcript.moves
        ]
        if transcript.received != sent[: None if transcript.whole else len(transcript.received)]:
            return False
    memory = view.first_memory(sum(bool(each.moves) for each in transcripts))
    for moves, going in _steps(transcripts):
        plain, masks = (np.array(part) for part in zip(*(move.frame for move in moves), strict=True))
        seen, masks, memory = view(plain, masks, memory)
        if not np.array_equal(masks, [move.mask for move in moves]):
            return False
        if not all(trees.equal(move.observation, seen[at]) for at, move in enumerate(moves)):
            return False
        memory = trees.take(memory, np.array(going, dtype=np.int64))
    return True
