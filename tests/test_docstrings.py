"""The docstrings from which the manual's environment pages and reference are made."""

import ast
import inspect
import re

import pytest

import solvedgym as sg
from manual.docstrings import built_in_ids, describe, public_modules
from solvedgym.core.lazy import loaded
from solvedgym.models.keywords import keywords_of

FILE_DEFAULTS = {"file": None, "sheet": None, "as_is": False}


@pytest.mark.parametrize("name", built_in_ids())
def test_an_id_documents_exactly_its_keywords_and_their_defaults(name):
    entry, documented = built_in_ids()[name], describe(name).keywords
    assert sorted(each.name for each in documented) == sorted(keywords_of(entry))
    parameters = inspect.signature(loaded(entry.build)).parameters
    defaults = FILE_DEFAULTS | {key: each.default for key, each in parameters.items()}
    for keyword in documented:
        if keyword.default is None:
            assert "By default" in keyword.meaning, keyword.name
        else:
            assert ast.literal_eval(keyword.default) == defaults[keyword.name], keyword.name


@pytest.mark.parametrize("name", sorted(sg.posg.FAMILY.ids.keys() - {"ZeroSumPOSG-v0", "POMDP-v0"}))
def test_a_game_numbers_its_actions_as_its_docstring_does(name):
    documented = re.findall(r"(\d)\s+`([\w-]+)`", describe(name).sections["Actions"])
    names = sg.make_model(name).action_names[0]
    assert documented == [(str(number), each) for number, each in enumerate(names)]


@pytest.mark.parametrize("module", public_modules(), ids=lambda module: module.__name__)
def test_every_public_name_has_a_docstring(module):
    for name in module.__all__:
        docstring = getattr(module, name).__doc__
        assert docstring, name
        assert not docstring.startswith(f"{name}("), name  # as dataclasses make one up
