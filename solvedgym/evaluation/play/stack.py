"""A user's environment as its layers: wrappers, batches and, at the base, one of this library's shells."""

import contextlib
import functools
import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from solvedgym.core.errors import InvalidModel, shown
from solvedgym.core.model import Model
from solvedgym.core.types import Array
from solvedgym.envs.games import GameShell
from solvedgym.envs.remote import is_remote, made_local
from solvedgym.envs.scalar import SolvedEnv
from solvedgym.envs.vector import SolvedVectorEnv
from solvedgym.evaluation.play import wrappers
from solvedgym.evaluation.play.snapshot import Snapshot
from solvedgym.evaluation.play.stand_ins.choice import stand_in
from solvedgym.evaluation.play.wrappers import Role

_SHELLS = SolvedEnv, SolvedVectorEnv, GameShell
_IDLE = Role.RECORDER, Role.TRANSPARENT
#: Where the shells keep the present state of play.
POSITION = ("_state", "_states", "_position", "matching")


class Stack:
    """The layers down to the first member of any batch. `opened` gives one."""

    def __init__(self, env: Any, exits: contextlib.ExitStack) -> None:
        self._exits = exits
        self.every_layer = list(self._walk(SolvedEnv(env) if isinstance(env, Model) else stand_in(env)))
        self.bases = [layer for layer in self.every_layer if isinstance(layer, _SHELLS)]
        self.base: Any = self.bases[0]
        self.model = _shared([base.model for base in self.bases])
        layers = self.every_layer[: self.every_layer.index(self.base)]
        # A batch that only gathers its members is left out of play.
        while layers and wrappers.is_batch(layers[0]) and wrappers.role_of(layers[0]) in _IDLE:
            layers = layers[1:]
        self.env = layers[0] if layers else self.base
        #: Innermost first, as an observation passes them.
        self.wrappers = [(layer, wrappers.role_of(layer)) for layer in reversed(layers)]
        self.masker: Any = next(filter(wrappers.defines_masks, layers), None)
        self.is_game = isinstance(self.base, GameShell)
        self._rebound = {id(self.base): (self.base, set(POSITION))}
        self._snapshot: Snapshot | None = None

    def _walk(self, layer: Any, limit: Any = None) -> Iterator[Any]:
        """`limit` is the tightest TimeLimit above `layer` that is known to count its steps."""
        if is_remote(layer):
            self._exits.enter_context(made_local(layer))
        if wrappers.has_table(layer) and not isinstance(layer, _SHELLS):
            from solvedgym.evaluation.play.stand_ins.toy_text import as_shell

            self._exits.enter_context(as_shell(layer, limit))
        yield layer
        if not isinstance(layer, _SHELLS):
            if not (members := wrappers.inside(layer)):
                raise _foreign(layer)
            role = wrappers.role_of(layer)
            if role is Role.TIME_LIMIT and (
                limit is None or layer._max_episode_steps < limit._max_episode_steps
            ):
                limit = layer
            for member in members:
                yield from self._walk(member, None if role is Role.UNKNOWN else limit)

    @functools.cached_property
    def changing(self) -> list[tuple[Any, Role]]:
        """The wrappers that may change what an agent sees or does, or when an episode ends."""
        kinds = {_changing_kinds(member) for layer in self.every_layer for member in _members(layer)}
        if len(kinds) > 1:
            raise InvalidModel("The environments of this batch have different wrappers. Score one of them.")
        return [
            (layer, role)
            for layer, role in self.wrappers
            if role not in _IDLE
            and not (role is Role.TIME_LIMIT and layer._max_episode_steps >= self.model.process().most_steps)
        ]

    @property
    def is_plain(self) -> bool:
        return not self.changing and self.masker is None

    @property
    def time_limit(self) -> float:
        limits = (layer._max_episode_steps for layer, role in self.changing if role is Role.TIME_LIMIT)
        return min(limits, default=math.inf)

    def mask(self, info: Any, plain: Array, from_info: bool) -> Array:
        """The mask that an agent is given: a wrapper's `action_masks()`, or else the one in `info`."""
        if self.masker is not None:
            return np.array(np.atleast_2d(self.masker.action_masks())[0], dtype=np.int8)
        return np.array(info.get("action_mask", plain) if from_info else plain, dtype=np.int8)

    def borrow(self) -> None:
        """Stop its recorders and running statistics, and note all else, to put it back at the end."""
        if self._snapshot is not None:
            return
        recorders = []
        in_play = list(self._walk(self.env))
        for layer in in_play:
            changes = {} if isinstance(layer, _SHELLS) else wrappers.frozen(layer)
            if not isinstance(layer, _SHELLS) and wrappers.role_of(layer) is Role.RECORDER:
                recorders.append(layer)
                for name in ("reset", "step_wait" if hasattr(type(layer), "step_wait") else "step"):
                    changes[name] = functools.partial(_forward, wrappers.inside(layer)[0], name)
            self._exits.enter_context(patched(layer, changes))
        for base in self.bases:
            if getattr(base, "_np_random", True) is None:  # so that a wrapper's draws from it show
                self._exits.enter_context(patched(base, {"_np_random": np.random.default_rng()}))
        self._snapshot = Snapshot(in_play, without=recorders)
        self._exits.callback(self._snapshot.restore)

    @contextlib.contextmanager
    def in_play(self) -> Iterator[None]:
        """Afterwards it is as it was, and the attributes that play has changed are known."""
        self.borrow()
        layers = [self.base, *(layer for layer, _ in self.wrappers)]
        self.restore()
        before = [dict(vars(layer)) for layer in layers]
        try:
            yield
            for layer, old in zip(layers, before, strict=True):
                names = self._rebound.setdefault(id(layer), (layer, set()))[1]
                names |= {name for name, value in vars(layer).items() if old.get(name, old) is not value}
                names -= {"_np_random", "_rng", "np_random"}
        finally:
            self.restore()

    @property
    def snapshot(self) -> Snapshot:
        self.borrow()
        assert self._snapshot is not None
        return self._snapshot

    def restore(self) -> None:
        self.snapshot.restore()

    @contextlib.contextmanager
    def out_of_sight(self) -> Iterator[None]:
        """Code that reads the state of play meanwhile gets an AttributeError, not a stale answer."""
        taken = [
            (own, {name: own.pop(name) for name in names if name in own})
            for layer, names in self._rebound.values()
            for own in [vars(layer)]
        ]
        try:
            yield
        finally:
            for own, values in taken:
                own.update(values)


@contextlib.contextmanager
def opened(env: Any) -> Iterator[Stack]:
    """The environment's Stack. Whatever is done through it is undone at the end."""
    with contextlib.ExitStack() as exits:
        yield Stack(env, exits)


@contextlib.contextmanager
def patched(thing: Any, changes: dict[str, Any]) -> Iterator[None]:
    own = vars(thing)
    before = {name: own[name] for name in changes if name in own}
    own.update(changes)
    try:
        yield
    finally:
        for name in changes:
            own.pop(name, None)
        own.update(before)


def model_of(env: Any) -> Model:
    """The model under an environment of any library, wrapped or not."""
    if isinstance(env, Model):
        return env
    try:
        with opened(env) as stack:
            return stack.model
    except _Foreign:
        if isinstance(model := getattr(getattr(env, "unwrapped", None), "model", None), Model):
            return model
        raise


def is_plain(env: Any) -> bool:
    """Whether no wrapper changes anything, rewards included."""
    with opened(env) as stack:
        return stack.is_plain and not any(wrappers.changes_rewards(layer) for layer, _ in stack.wrappers)


class _Foreign(InvalidModel):
    pass


def _foreign(layer: Any) -> InvalidModel:
    if isinstance(getattr(getattr(layer, "unwrapped", None), "model", None), Model):
        name = type(layer).__name__
        return _Foreign(f"There is no known way to play through {name}, so it cannot be scored through it.")
    origins = 'gym.make("solvedgym/...") or sg.register, have a table P, or be a model'
    return _Foreign(f"env must come from {origins}, not {shown(layer)}.")


def _forward(inner: Any, name: str, *arguments: Any, **keywords: Any) -> Any:
    return getattr(inner, name)(*arguments, **keywords)


def _members(layer: Any) -> list[Any]:
    members = [] if isinstance(layer, _SHELLS) else wrappers.inside(layer)
    return members if len(members) > 1 else []


def _changing_kinds(layer: Any) -> tuple[Any, ...]:
    if isinstance(layer, _SHELLS):
        return ()
    role = wrappers.role_of(layer)
    idle = role in _IDLE and not wrappers.defines_masks(layer)
    limit = layer._max_episode_steps if role is Role.TIME_LIMIT else None
    return _changing_kinds(wrappers.inside(layer)[0]) + (() if idle else (type(layer).__qualname__, limit))


def _shared(models: list[Model]) -> Model:
    """The one model of a batch of environments."""
    digests = set()
    for model in set(models) if len(set(models)) > 1 else ():
        from solvedgym.formats.manifest import Flattened

        with contextlib.suppress(InvalidModel):  # one that holds a function cannot be compared
            digests.add(Flattened(model).digest())
    if len(digests) > 1:
        raise InvalidModel("The environments of this batch are different problems. Give one of them.")
    return models[0]
