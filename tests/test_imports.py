"""Imports run one way."""

import ast
import graphlib
from pathlib import Path

import solvedgym

ROOT = Path(solvedgym.__file__).parent
MIDDLE = {"formats", "envs", "planners", "agents"}
BELOW = {
    "models": set(),
    **{layer: {"models"} for layer in MIDDLE},
    "evaluation": {"models", *MIDDLE},
    "catalog": {"models", *MIDDLE, "evaluation"},
    "registry": {"models", *MIDDLE, "catalog"},
    "experiments": {"models", *MIDDLE, "evaluation", "catalog", "registry"},
}
NO_ENVIRONMENTS = {"gymnasium", "pettingzoo", "torch", "stable_baselines3"}


def imports():
    for path in ROOT.rglob("*.py"):
        layer = path.relative_to(ROOT).parts[0].removesuffix(".py")
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import):
                yield from ((path, layer, alias.name.split(".")) for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                assert node.level == 0, f"{path} has a relative import"
                yield from ((path, layer, [*node.module.split("."), alias.name]) for alias in node.names)


def test_no_layer_imports_from_above():
    wrong = [
        (str(path), ".".join(parts))
        for path, layer, parts in imports()
        if layer in BELOW and parts[0] == "solvedgym" and set(parts[1:2] or [""]) - BELOW[layer] - {layer}
    ]
    assert wrong == []


def test_no_modules_import_each_other_in_a_circle():
    modules = {path.relative_to(ROOT.parent).with_suffix("").parts: path for path in ROOT.rglob("*.py")}
    modules |= {name[:-1]: path for name, path in modules.items() if name[-1] == "__init__"}
    graph = graphlib.TopologicalSorter()
    for path, _, parts in imports():
        if imported := modules.get(tuple(parts)) or modules.get(tuple(parts[:-1])):
            graph.add(path, imported)
    graph.prepare()  # raises CycleError, which lists the circle


def test_models_and_planners_know_nothing_of_environments():
    wrong = [
        (str(path), parts[0])
        for path, layer, parts in imports()
        if layer in ("models", "planners") and parts[0] in NO_ENVIRONMENTS
    ]
    assert wrong == []


def test_one_module_calls_pulp():
    assert {path.name for path, _, parts in imports() if parts[0] == "pulp"} == {"integer.py"}
