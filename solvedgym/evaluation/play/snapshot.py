"""The state that some objects can reach: whether it has changed, and putting it back in place.

In place, because an agent may share objects with its environment, and copies would part them.
"""

import contextlib
import functools
import io
import random
import sys
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from types import CellType, CodeType, FunctionType, MethodType, ModuleType
from typing import Any

import numpy as np

from solvedgym.core import trees
from solvedgym.core.model import Model
from solvedgym.core.policy import Policy
from solvedgym.core.process import Process

_MOST_OBJECTS = 100_000
_LARGEST_ARRAY = 2**24  # bytes; anything larger is taken for weights or a replay buffer
_ATOMS = {int, float, bool, str, bytes, complex, type(None), np.float32, np.float64, np.int64, np.int32}
#: Their functions and classes hold no agent's state, though their instances may.
_LIBRARIES = frozenset(sys.stdlib_module_names) | {
    *("solvedgym", "numpy", "scipy", "numba", "torch", "jax", "gymnasium", "pettingzoo", "supersuit"),
    *("stable_baselines3", "sb3_contrib", "torchrl", "tensordict", "tianshou", "ray", "pandas", "_pytest"),
}
#: Modules whose objects are passed over: they keep records and scratch values, and decide nothing.
_UNWATCHED = (
    *("logging", "threading", "multiprocessing", "concurrent", "asyncio", "_pytest", "torch.optim"),
    *("gymnasium.envs.registration", "solvedgym.envs.spec", "stable_baselines3.common.buffers"),
    *("stable_baselines3.common.logger", "stable_baselines3.common.distributions"),
    "sb3_contrib.common.maskable.distributions",
)
_MISSING = object()


class Snapshot:
    """Attributes, containers, arrays, closures, the globals that code names, and random generators."""

    def __init__(self, roots: Iterable[Any], without: Iterable[Any] = ()) -> None:
        #: Whether it met an iterator, whose place can be neither read nor put back.
        self.has_iterator = False
        self._named: list[tuple[Any, dict[str, Any], Callable[[Any], Iterable[str]]]] = []
        self._containers: list[tuple[Any, list[Any]]] = []
        self._arrays: list[tuple[Any, Any]] = []
        self._generators: list[tuple[Any, Any]] = []
        self._queue = deque(roots)
        seen: dict[int, Any] = {}  # holds each object, lest its id be reused
        barred = set(map(id, without))
        while self._queue and len(seen) < _MOST_OBJECTS:
            thing = self._queue.popleft()
            if type(thing) not in _ATOMS and id(thing) not in seen:
                seen[id(thing)] = thing
                if id(thing) not in barred:
                    self._visit(thing)
        self.meets_barred = not barred.isdisjoint(seen)
        self.complete, self.size = not self._queue, len(seen)
        self._queue.clear()

    def drew(self) -> bool:
        return any(not _same_state(_state(generator), state) for generator, state in self._generators)

    def written(self) -> bool:
        return (
            any(_differ(holder, saved, names) for holder, saved, names in self._named)
            or any(_changed(container, saved) for container, saved in self._containers)
            or any(array.tobytes() != saved.tobytes() for array, saved in self._arrays)
        )

    def restore(self) -> None:
        for holder, saved, names in self._named:
            if _differ(holder, saved, names):
                for name in {*names(holder), *saved}:
                    _put(holder, name, saved.get(name, _MISSING))
        for container, held in self._containers:
            if _changed(container, held):
                container.clear()
                if isinstance(container, dict):
                    for key, value in zip(held[: len(held) // 2], held[len(held) // 2 :], strict=True):
                        container[key] = value
                else:
                    (container.update if isinstance(container, set) else container.extend)(held)
        for array, saved in self._arrays:
            if array.shape == saved.shape and array.flags.writeable:
                array[...] = saved
        for generator, state in self._generators:
            _set_state(generator, state)

    def _visit(self, thing: Any) -> None:
        if isinstance(thing, np.ndarray):
            self._array(thing)
        elif isinstance(thing, tuple | frozenset):
            self._queue.extend(thing)
        elif isinstance(thing, dict | list | set | deque):
            self._containers.append((thing, contents := _contents(thing)))
            self._queue.extend(contents)
            if _is_users(type(thing)):
                self._instance(thing)
        elif _is_generator(thing):
            with contextlib.suppress(NotImplementedError):  # the system's has no state
                self._generators.append((thing, _state(thing)))
        elif trees.is_tensor(thing):
            if not thing.requires_grad and thing.device.type == "cpu":
                with contextlib.suppress(TypeError, RuntimeError, ValueError):  # lazy, or a type NumPy lacks
                    self._array(thing.numpy())
        elif isinstance(thing, FunctionType):
            self._function(thing)
        elif isinstance(thing, CellType):
            self._watch(thing, lambda _: ("cell_contents",))
        elif isinstance(thing, functools.partial):
            self._queue.extend((thing.func, thing.args, thing.keywords))
        elif isinstance(thing, type):
            for kind in filter(_is_users, thing.__mro__):
                self._watch(kind, lambda kind: [name for name in vars(kind) if not name.startswith("_abc")])
        elif isinstance(thing, MethodType | staticmethod | classmethod):
            self._queue.extend((thing.__func__, getattr(thing, "__self__", None)))
        elif isinstance(thing, property):
            self._queue.append(thing.fget)
        elif type(thing).__name__ in ("builtin_function_or_method", "method-wrapper"):
            self._queue.append(thing.__self__)
        elif isinstance(thing, Iterator) and not _is_users(type(thing)):
            self.has_iterator |= not isinstance(thing, io.IOBase) and not hasattr(thing, "write")
        elif not isinstance(thing, Model | Process | ModuleType):
            self._instance(thing)

    def _array(self, array: Any) -> None:
        if array.flags.writeable and array.nbytes <= _LARGEST_ARRAY:
            self._arrays.append((array, array.copy()))
            if array.dtype == object:
                self._queue.extend(array.flat)

    def _function(self, function: FunctionType) -> None:
        self._queue.extend(function.__closure__ or ())
        if _is_users(function):
            self._queue.extend((function.__defaults__, function.__kwdefaults__, vars(function)))
            names = _names_in(function.__code__)
            self._watch(function.__globals__, lambda _: names)
            for value in map(function.__globals__.get, names):
                if isinstance(value, ModuleType) and _is_users(value):
                    self._watch(vars(value), lambda _: names)

    def _instance(self, thing: Any) -> None:
        kind = type(thing)
        if str(kind.__module__).startswith(_UNWATCHED):
            return
        if isinstance(thing, Policy):
            self._queue.append(thing._rng)
            if thing.tag is not None:  # its other attributes are tables and caches
                self._watch(vars(thing), lambda _: ("_last_state",))
                return
        if _is_users(kind):
            self._queue.append(kind)
            if slots := [name for base in kind.__mro__ for name in _slots(base)]:
                self._watch(thing, lambda _: slots)
        if isinstance(own := getattr(thing, "__dict__", None), dict):
            if "_forward_hooks" in own:  # a torch module, with a dozen tables of hooks
                self._queue.extend(own["_modules"].values())
                self._queue.extend(
                    filter(None, map(own.get, ("_buffers", "_forward_hooks", "_forward_pre_hooks")))
                )
                spent = {name for name in own if name.endswith("_kwargs_iter")}  # TorchRL's, from __init__
                self._watch(own, lambda own: own.keys() - _module_attributes() - spent)
            else:
                self._watch(own, dict.keys)

    def _watch(self, holder: Any, names: Callable[[Any], Iterable[str]]) -> None:
        saved = _values(holder, names)
        self._named.append((holder, saved, names))
        self._queue.extend(saved.values())


def _values(holder: Any, names: Callable[[Any], Iterable[str]]) -> dict[str, Any]:
    if isinstance(holder, dict | type):
        table = holder if isinstance(holder, dict) else vars(holder)
        return {name: table[name] for name in names(holder) if name in table}
    found = {}
    for name in names(holder):
        with contextlib.suppress(AttributeError, ValueError):  # an empty slot or cell
            found[name] = getattr(holder, name)
    return found


def _differ(holder: Any, saved: dict[str, Any], names: Callable[[Any], Iterable[str]]) -> bool:
    now = _values(holder, names)
    return len(now) != len(saved) or any(now.get(name, _MISSING) is not saved[name] for name in saved)


def _put(holder: Any, name: str, value: Any) -> None:
    if isinstance(holder, dict):
        holder.pop(name, None) if value is _MISSING else holder.update({name: value})
        return
    with contextlib.suppress(AttributeError, TypeError, ValueError):  # one that cannot be set has not changed
        delattr(holder, name) if value is _MISSING else setattr(holder, name, value)


def _contents(container: Any) -> list[Any]:
    return [*container, *container.values()] if isinstance(container, dict) else list(container)


def _changed(container: Any, saved: list[Any]) -> bool:
    now = _contents(container)
    return len(now) != len(saved) or any(
        first is not second for first, second in zip(now, saved, strict=True)
    )


def _is_users(code: Any) -> bool:
    module = code.__name__ if isinstance(code, ModuleType) else code.__module__
    return str(module).partition(".")[0] not in _LIBRARIES


def _names_in(code: CodeType) -> set[str]:
    inner = (_names_in(each) for each in code.co_consts if isinstance(each, CodeType))
    return set(code.co_names).union(*inner)


def _slots(kind: type) -> list[str]:
    return [name for name, member in vars(kind).items() if type(member).__name__ == "member_descriptor"]


@functools.cache
def _module_attributes() -> frozenset[str]:
    return frozenset(vars(sys.modules["torch"].nn.Module()))


def _is_generator(thing: Any) -> bool:
    kind = type(thing)
    is_torchs = kind.__name__ == "Generator" and kind.__module__.startswith("torch")
    return is_torchs or isinstance(thing, np.random.Generator | np.random.RandomState | random.Random)


def _state(generator: Any) -> Any:
    if isinstance(generator, np.random.Generator):
        return generator.bit_generator.state
    return generator.getstate() if isinstance(generator, random.Random) else generator.get_state()


def _set_state(generator: Any, state: Any) -> None:
    if isinstance(generator, np.random.Generator):
        generator.bit_generator.state = state
    else:
        (generator.setstate if isinstance(generator, random.Random) else generator.set_state)(state)


def _same_state(state: Any, other: Any) -> bool:
    if trees.is_tensor(state):
        return bool(state.equal(other))
    try:
        return bool(state == other)
    except ValueError:  # it holds an array
        return all(trees.leaves(trees.mapped(np.array_equal, state, other)))


def global_generators() -> list[Any]:
    """Python's, NumPy's and, last, PyTorch's if that is loaded."""
    function: Any = random.random
    torchs = getattr(sys.modules.get("torch"), "default_generator", None)
    return [function.__self__, np.random.mtrand._rand, *filter(None, [torchs])]


@contextlib.contextmanager
def seeded_globals(rng: np.random.Generator) -> Iterator[None]:
    """Seed the global generators for a while. Whoever else draws from them notices nothing."""
    generators = global_generators()
    before = Snapshot(generators)
    # One for torch too, loaded or not, so that importing it changes none of the later draws.
    seeds = [int(rng.integers(2**32)) for _ in range(3)]
    for generator, seed in zip(generators, seeds, strict=False):
        getattr(generator, "manual_seed", generator.seed)(seed)
    try:
        yield
    finally:
        before.restore()
