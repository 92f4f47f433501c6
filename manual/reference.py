"""A page for each public module from its docstrings, and one for the command line from its help."""

import inspect
import re
from types import ModuleType
from typing import Any

import typer

from manual.docstrings import public_modules
from solvedgym.cli import app

_VERBS = ("solve", "evaluate", "explain", "action_values", "compare", "dataset")


def pages() -> dict[str, str]:
    made = {f"reference/{module.__name__}.rst": _module(module) for module in public_modules()}
    # Autodoc alone imports this one, with Stable-Baselines3 mocked.
    sb3 = _title("solvedgym.sb3", "=") + ".. automodule:: solvedgym.sb3\n   :members:\n"
    made |= {"reference/solvedgym.sb3.rst": sb3, "reference/command.md": _commands()}
    contents = "```{toctree}\n:maxdepth: 1\n\n" + "\n".join(made) + "\n```\n"
    return made | {"reference.md": contents}


def _title(text: str, rule: str) -> str:
    return f"{text}\n{rule * len(text)}\n\n"


def _module(module: ModuleType) -> str:
    first = [name for name in _VERBS if name in module.__all__]
    names = sorted(module.__all__, key=lambda name: first.index(name) if name in first else len(first))
    groups: dict[str, list[str]] = {"Functions": [], "Classes": [], "Errors": [], "Settings": []}
    for name in names:
        group, directive = _entry(name, getattr(module, name))
        groups[group].append(directive)
    summary = "".join(f"   {name}\n" for name in names)
    parts = [
        _title(module.__name__, "=") + f".. automodule:: {module.__name__}\n",
        f".. autosummary::\n   :signatures: none\n\n{summary}",
        *(_title(group, "-") + "\n".join(entries) for group, entries in groups.items() if entries),
    ]
    return "\n".join(parts)


def _entry(name: str, thing: Any) -> tuple[str, str]:
    if not callable(thing):
        return "Settings", f".. autodata:: {name}\n   :no-value:\n"
    if not inspect.isclass(thing):
        return "Functions", f".. autofunction:: {name}\n"
    if issubclass(thing, Exception):
        return "Errors", f".. autoexception:: {name}\n   :show-inheritance:\n"
    return "Classes", f".. autoclass:: {name}()\n   :members:\n"


def _commands() -> str:
    group: Any = typer.main.get_command(app)
    parts = [
        "# The `solvedgym` command",
        "Every command and option, as `--help` gives them. [](../cli.md) has examples, the JSON and the exit"
        " status. `solvedgym --version` prints the version.",
    ]
    for name, command in group.commands.items():
        context = typer.Context(command)
        records = filter(None, (each.get_help_record(context) for each in command.params))
        rows = [f"| `{flags}` | {_as_text(meaning)} |" for flags, meaning in records]
        parts += [
            f"## `solvedgym {name}`",
            _as_text(command.help),
            f"```text\nsolvedgym {name} {' '.join(command.collect_usage_pieces(context))}\n```",
            "\n".join(["| Argument or option | Meaning |", "|---|---|", *rows]),
        ]
    return "\n\n".join(parts) + "\n"


def _as_text(plain: str) -> str:
    escaped = re.sub(r"([\\*_<>|\[\]])", r"\\\1", plain)
    return re.sub(r"--[a-z-]+", r"`\g<0>`", escaped)
