"""Optional libraries, and the command that installs them."""

import importlib.util

from solvedgym.core.errors import InvalidModel

_EXTRAS = {
    "minari": "offline",
    "h5py": "offline",
    "stable_baselines3": "rl",
    "sb3_contrib": "rl",
    "distributed": "cluster",
}


def require(library: str, user: str, error: type[Exception] = InvalidModel) -> None:
    """Raise `error` unless `library` is installed. Nothing is imported."""
    if importlib.util.find_spec(library) is None:
        command = f'pip install ".[{_EXTRAS[library]}]"'
        raise error(f"{user} needs {library}, which is not installed. In solvedgym's folder, run: {command}")
