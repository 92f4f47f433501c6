"""The stand-in for an environment. A library is imported only for an environment of its own."""

from typing import Any

from solvedgym.core.errors import InvalidModel


def stand_in(env: Any) -> Any:
    """`env` itself, unless it has a library's own interface."""
    libraries = {kind.__module__.partition(".")[0] for kind in type(env).__mro__}
    if "torchrl" in libraries:
        from solvedgym.evaluation.play.stand_ins import torchrl

        return torchrl.stand_in(env)
    if "tianshou" in libraries:
        from solvedgym.evaluation.play.stand_ins import tianshou

        return tianshou.stand_in(env)
    if type(env).__module__ == "ray.rllib.env.wrappers.pettingzoo_env":  # these change nothing
        return vars(env).get("par_env") or env.env
    if "supersuit" in libraries and type(vars(env).get("venv", env)).__name__ == "ProcConcatVec":
        raise InvalidModel("SuperSuit's worker processes cannot be reached. Give the game that they copied.")
    return env
