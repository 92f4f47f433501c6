"""What makes an agent the same one, so that its stored runs are resumed and never mixed."""

import functools
import sys

import pytest

from solvedgym.experiments.fingerprint import fingerprint


def defined(source, file="first.py"):
    namespace = {"__name__": "__main__", "functools": functools}
    exec(compile(source, file, "exec"), namespace)
    return fingerprint(namespace["agent"])


@pytest.mark.parametrize(
    "source",
    [
        "agent = lambda env: {}",
        "RATE = {}\ndef agent(env): return RATE",
        "def helper(): return {}\ndef agent(env): return [helper() for _ in env]",
        "def agent(env, rate={}): return agent",
        "agent = (lambda rate: lambda env: rate)({})",
        "agent = functools.partial(print, end={})",
        "import logging\nlog = logging.getLogger('a{}')\n"
        "logging.getLogger(str(len(log.manager.loggerDict)))\nagent = lambda env: log",
        "class agent:\n    def learn(self): return {}",
        "@functools.cache\ndef helper(): return {}\nagent = lambda env: helper()",
        "class agent:\n    @functools.cached_property\n    def rate(self): return {}",
        "class Rate: __slots__ = ('size',)\nrate = Rate()\nrate.size = {}\nagent = lambda env: rate",
        "import numpy\nrate = numpy.array({}, dtype=object)\nagent = lambda env: rate",
        "class Rate: pass\nrate = Rate()\nrate.size = {}\nagent = lambda env: rate",
    ],
)
def test_a_factory_counts_by_its_content_and_not_its_place(source):
    assert (
        defined(source.format(1))
        == defined("\n\n" + source.format(1), "other.py")
        != defined(source.format(2))
    )


@pytest.mark.parametrize(
    "source",
    [
        "import own.helper\ndef agent(env): return own.helper.rate()",
        "from own import helper\nagent = (lambda module: lambda env: module.rate())(helper)",
        "def agent(env):\n    import own.helper",
        "def agent(env):\n    from own import helper",
        "__package__ = 'own'\ndef agent(env):\n    from .helper import rate",
    ],
)
def test_a_factory_counts_by_the_users_other_modules(source, tmp_path, monkeypatch):
    def beside(folder, helper):
        (tmp_path / folder / "own").mkdir(parents=True)
        (tmp_path / folder / "own" / "__init__.py").touch()
        (tmp_path / folder / "own" / "helper.py").write_text(helper)
        monkeypatch.syspath_prepend(tmp_path / folder)
        try:
            return defined(source)
        finally:
            for name in ("own", "own.helper"):
                sys.modules.pop(name, None)

    first = beside("first", "def rate(): return 1")
    assert first == beside("moved", "# a comment\ndef rate():\n    return 1")
    assert first != beside("changed", "def rate(): return 2")


def test_a_factory_does_not_count_by_the_shell(monkeypatch):
    source = "from os import environ\nagent = lambda env: environ.get('HOME')"
    before = defined(source)
    monkeypatch.setenv("OLDPWD", "elsewhere")
    assert defined(source) == before
