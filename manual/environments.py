"""The gallery, and a page for each id from its docstring."""

import json
from typing import Any

import gymnasium as gym

import solvedgym as sg
from manual import animations
from manual.docstrings import built_in_ids, describe
from manual.written import toctree
from solvedgym.core import families
from solvedgym.planners.dispatch import planner_names

#: For each family, its heading and the page that explains it.
_GUIDES = {
    "posg": ("Partially observable games", "posg.md"),
    "bandits": ("Bandits", "bandits.md"),
    "stopping": ("Graph stopping games", "stopping.md"),
    "restart": ("Repeated games with restarts", "restart.md"),
    "fairness": ("Long-term fairness", "fairness.md"),
    "process": ("Any MDP", "own-problems.md"),
}
_OWN_GUIDES = {"POMDP-v0": "pomdp.md"}


def pages() -> dict[str, str]:
    made, gallery, order = {}, [], list(_GUIDES)
    for family in sorted(families.FAMILIES.values(), key=lambda each: order.index(each.name)):
        heading, guide = _GUIDES[family.name]
        names = [name for name in family.ids if name in built_in_ids()]
        gallery += [f"## {heading}", "::::{container} gallery", *map(_card, names), "::::"]
        made |= {f"environments/{name}.md": _page(name, _OWN_GUIDES.get(name, guide)) for name in names}
    return made | {"environments.md": "\n\n".join(gallery) + toctree(made)}


def _card(name: str) -> str:
    picture = f"![An episode of {name}](environments/{name}.webp)"
    link = f"[{picture}**{name}**](environments/{name}.md)"
    return f":::{{container}} card\n{link}\n\n{describe(name).summary}\n:::"


def _page(name: str, guide: str) -> str:
    description, (keywords, _) = describe(name), animations.shown(name)
    given = ", ".join(f"{key}={json.dumps(value)}" for key, value in keywords.items())
    rows = [
        f"| `{each.name}` | {f'`{each.default}`' if each.default else ''} | {each.meaning} |"
        for each in description.keywords
    ]
    parts = [
        f"# {name}",
        description.summary,
        f"![An episode of {name}]({name}.webp)",
        f"*The planner plays one episode{f', with `{given}`' * bool(given)}.*",
        description.story,
        f"[](../{guide}) explains the model and its planners.",
        "## At a glance",
        _script(name),
        _facts(name),
        *(f"## {title}\n\n{text}" for title, text in description.sections.items()),
        "## Keywords",
        "\n".join(["| Keyword | Default | Meaning |", "|---|---|---|", *rows]),
        'Every id also takes `render_mode`, which is `"ansi"` or `"rgb_array"`, and `mask_in_observation`'
        " for [libraries that read masks there](../recipes.md). Keywords beside a [`file`](../files.md)"
        " replace the file's.",
    ]
    return "\n\n".join(parts) + "\n"


def _script(name: str) -> str:
    return f"""```python
import gymnasium as gym
import solvedgym as sg

env = gym.make("solvedgym/{name}")
print(sg.solve(env).value, sg.evaluate(env, "random").value)
```"""


def _facts(name: str) -> str:
    env: Any = gym.make(families.full_id(name))
    facts = {
        "Actions": f"`{env.action_space}`",
        "Observation": f"`Box` of {env.observation_space.shape[0]} numbers",
        "Optimal return": _number(sg.solve(env).value),
        "Return of random play": _number(sg.evaluate(env, "random").value),
        "Planners, the default first": ", ".join(f"`{each}`" for each in planner_names(env.unwrapped.model)),
        "PettingZoo interfaces": ", ".join(f"`{each}`" for each in families.find_id(name).pettingzoo),
    }
    rows = [f"| {label} | {value} |" for label, value in facts.items() if value]
    return "\n".join(["| With the default keywords | |", "|---|---|", *rows])


def _number(value: Any) -> str:
    return f"{round(float(value), 9) + 0:.6g}".replace("-", "\N{MINUS SIGN}")
