"""Imports run one way."""

import ast
import functools
import graphlib
import subprocess
import sys
from pathlib import Path

import pytest

import solvedgym
from solvedgym.core.families import FAMILIES
from solvedgym.core.lazy import loaded
from solvedgym.core.storable import TAGGED

ROOT = Path(solvedgym.__file__).parent
LAYERS = [
    "core",
    "solvers",
    "formats",
    "models",
    "planners",
    "envs",
    "agents",
    "evaluation",
    "experiments",
    "cli",
]
BELOW = {layer: set(LAYERS[:at]) for at, layer in enumerate(LAYERS)}
BELOW["cli"].add("")  # the package itself, for its version
NO_ENVIRONMENTS = {"gymnasium", "pettingzoo", "torch", "stable_baselines3"}


@functools.cache
def imports():
    return list(_imports())


def _imports():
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
        if layer in BELOW["envs"] and parts[0] in NO_ENVIRONMENTS
    ]
    assert wrong == []


def test_one_module_calls_pulp():
    assert {path.name for path, _, parts in imports() if parts[0] == "pulp"} == {"integer.py"}


def test_only_solvers_call_highs_and_numba():
    assert {layer for _, layer, parts in imports() if parts[0] in ("highspy", "numba")} == {"solvers"}


@pytest.mark.parametrize("family", FAMILIES.values(), ids=FAMILIES)
def test_a_declaration_names_real_things_and_every_stored_class(family):
    parts = [*vars(family).values(), *(part for each in family.ids.values() for part in vars(each).values())]
    for part in [*parts, *(planner for table in family.planners.values() for planner in table.values())]:
        assert "Lazy" not in type(loaded(part)).__name__
    module = getattr(solvedgym, family.name)
    assert all("Lazy" not in type(getattr(module, name)).__name__ for name in module.__all__)
    assert set(module.__all__) <= set(dir(module))
    declared = {loaded(kind).tag for kind in family.stored}
    assert declared == {tag for tag in TAGGED if tag.startswith(f"{family.name}.")}


def test_importing_the_package_loads_no_family():
    code = "import sys, solvedgym; print(*sys.modules)"
    modules = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout
    ours = [name for name in modules.split() if name.startswith("solvedgym.") and ".core." not in name]
    assert [name for name in ours if set(name.split(".")[2:]) & set(FAMILIES)] == []


def test_a_short_game_is_scored_without_numba():
    script = "import sys, solvedgym as sg; sg.evaluate(sg.make_model('AdversarialTiger'), 'random')"
    loads = subprocess.check_output([sys.executable, "-c", f"{script}; print('numba' in sys.modules)"])
    assert loads.strip() == b"False"
