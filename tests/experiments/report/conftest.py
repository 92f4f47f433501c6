import dataclasses

import pytest

import solvedgym as sg
from solvedgym.experiments.records import Configuration, Instance, Method, Point, Run


@pytest.fixture
def report_of():
    """A report from each environment's final regrets by method. A dict sets more fields of a Point."""

    def point(given):
        fields = given if isinstance(given, dict) else {"regret": given}
        blank = Point(100, 1.0, -fields["regret"], 0.0, "stderr" not in fields, 0, 0.0, 0.0, None)
        return dataclasses.replace(blank, **fields)

    def build(**envs):
        runs = [
            Run(env, method, seed, (point(given),), lower=0.0, upper=0.0)
            for env, methods in envs.items()
            for method, seeds in methods.items()
            for seed, given in enumerate(seeds)
        ]
        names = dict.fromkeys(run.method for run in runs)
        kinds = {name: "planner" if name == "planner" else "agent" for name in names}
        methods = tuple(Method(name, kind, name, {}, "", tuple(envs), (0,)) for name, kind in kinds.items())
        instances = tuple(Instance(env, "Any-v0", "", 100, {}) for env in envs)
        return sg.Report(Configuration(instances, methods, 1, False, None, None), runs)

    return build
