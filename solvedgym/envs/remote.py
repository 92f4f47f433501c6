"""Copies of environments that live in other processes, wrappers and all."""

import contextlib
import io
import pickle
import sys
from collections.abc import Iterator
from typing import Any

import gymnasium as gym

from solvedgym.core.errors import InvalidModel

_METHOD = "_pickled_with_wrappers"


def pickled_with_wrappers(env: gym.Env[Any, Any]) -> bytes | str:
    """In a worker: the environment as the worker holds it, or why it cannot be sent.

    A worker can only be asked to call a method, and an environment does not know its wrappers. So
    they are found among the worker's own variables. An exception would end the worker.
    """
    import cloudpickle

    class Pickler(cloudpickle.Pickler):  # type: ignore[misc]
        def reducer_override(self, thing: Any) -> Any:
            is_log = isinstance(thing, io.IOBase) or type(thing).__name__ == "ResultsWriter"
            return (type(None), ()) if is_log else super().reducer_override(thing)

    held = sys._getframe(2).f_locals.get("env")
    if not isinstance(held, gym.Env) or held.unwrapped is not env:
        return "its worker is of an unknown kind"
    try:
        Pickler(file := io.BytesIO()).dump(held)
    except Exception as error:
        return str(error)
    return file.getvalue()


def is_remote(env: Any) -> bool:
    return "processes" in getattr(env, "__dict__", {})


@contextlib.contextmanager
def made_local(remote: Any) -> Iterator[None]:
    """For a while, the very same object is a batch of local copies. An agent may hold it, too."""
    is_gymnasium = isinstance(remote, gym.vector.VectorEnv)
    call = remote.call if is_gymnasium else remote.env_method
    if not all(call("has_wrapper_attr", _METHOD)):
        raise InvalidModel('The environments of this batch must come from gym.make("solvedgym/...").')
    makers = []
    for sent in call(_METHOD):
        if isinstance(sent, str):
            remedy = "Make one environment with the same wrappers in this process, and give that."
            raise InvalidModel(f"An environment in another process cannot be copied: {sent}. {remedy}")
        makers.append(lambda sent=sent: pickle.loads(sent))
    local: Any
    if is_gymnasium:
        local = gym.vector.SyncVectorEnv(makers, autoreset_mode=remote.autoreset_mode)
    else:
        local = sys.modules["stable_baselines3.common.vec_env"].DummyVecEnv(makers)
    before = type(remote), vars(remote)
    remote.__class__, remote.__dict__ = type(local), dict(vars(local))
    try:
        yield
    finally:
        remote.__class__, remote.__dict__ = before
