"""The one shape of an environment's docstring, and the list of public names."""

import inspect
import re
import textwrap
from types import ModuleType
from typing import NamedTuple

import solvedgym
from solvedgym.core import families
from solvedgym.core.lazy import loaded

SECTIONS = ("Actions", "Observation", "Reward", "Episode end", "Keywords")
_KEYWORD = re.compile(r"(\w+)(?:=(\{.*?\}|[^:]+))?: (.+)")


class Keyword(NamedTuple):
    name: str
    default: str | None  # as Python; None where it is too long, and the meaning says it in words
    meaning: str


class Description(NamedTuple):
    summary: str
    story: str
    sections: dict[str, str]  # all but the keywords
    keywords: list[Keyword]


def built_in_ids() -> dict[str, families.Id]:
    return {name: entry for name, entry in families.ids().items() if not entry.registered_as}


def describe(name: str) -> Description:
    docstring = inspect.getdoc(loaded(families.find_id(name).build)) or ""
    opening, *parts = re.split(r"^([A-Z][a-z ]+):\n", docstring, flags=re.MULTILINE)
    summary, _, story = opening.strip().partition("\n\n")
    if tuple(parts[::2]) != SECTIONS or not story:
        raise ValueError(f"The docstring of {name} needs a summary, a description, {', '.join(SECTIONS)}.")
    sections = dict(zip(SECTIONS, (textwrap.dedent(part).strip() for part in parts[1::2]), strict=True))
    keywords = []
    for line in re.sub(r"\n +", " ", sections.pop("Keywords")).splitlines():
        if not (match := _KEYWORD.fullmatch(line)):
            raise ValueError(f"A keyword of {name} must read `name=default: meaning`, not {line!r}.")
        keywords.append(Keyword(*match.groups()))
    return Description(summary, story, sections, keywords)


def public_modules() -> list[ModuleType]:
    """All but `solvedgym.sb3`, which needs an extra."""
    fronts = [getattr(solvedgym, family) for family in families.FAMILIES]
    return [solvedgym, *(module for module in fronts if module.__all__)]
