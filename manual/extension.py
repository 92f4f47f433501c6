"""For Sphinx: link each mention of a public name or an id, and check that the reference is whole."""

import inspect
import re
from typing import Any

from docutils import nodes
from sphinx.application import Sphinx
from sphinx.environment import BuildEnvironment
from sphinx.ext.autodoc.mock import mock
from sphinx.util import logging
from sphinx.util.nodes import make_refnode

from manual.docstrings import public_modules

_NAME = re.compile(r"(?:sg|solvedgym)(\.[\w.]+)(?:\(.*\))?")
_UNLINKED = (nodes.reference, nodes.title)


def link_names(app: Sphinx, tree: nodes.document, page: str) -> None:
    objects = app.env.domains.python_domain.objects
    for code in list(tree.findall(nodes.literal)):
        text = code.astext()
        name = _NAME.fullmatch(text)
        if name and (entry := objects.get(f"solvedgym{name[1]}")):
            target, anchor = entry.docname, entry.node_id
        else:
            target, anchor = f"environments/{text}", None
        if target in app.env.all_docs and (anchor or target != page) and not _is_inside(code, _UNLINKED):
            code.replace_self(make_refnode(app.builder, page, target, anchor, code.deepcopy()))


def _is_inside(node: nodes.Node, kinds: tuple[type, ...]) -> bool:
    return node.parent is not None and (isinstance(node.parent, kinds) or _is_inside(node.parent, kinds))


def own_signature(app: Sphinx, kind: str, name: str, thing: Any, *_: Any) -> tuple[str, None] | None:
    """A class's own arguments, which autodoc would take from its mocked base."""
    if kind != "class" or not name.startswith("solvedgym.sb3."):
        return None
    _self, *arguments = inspect.signature(thing.__init__).parameters.values()
    return str(inspect.Signature([each.replace(annotation=each.empty) for each in arguments])), None


def check_reference(app: Sphinx, env: BuildEnvironment) -> None:
    with mock(app.config.autodoc_mock_imports):
        from solvedgym import sb3
    for module in (*public_modules(), sb3):
        for name in module.__all__:
            if f"{module.__name__}.{name}" not in env.domains.python_domain.objects:
                logging.getLogger(__name__).warning("%s.%s is not in the reference", module.__name__, name)


def setup(app: Sphinx) -> dict[str, Any]:
    app.connect("doctree-resolved", link_names)
    app.connect("autodoc-process-signature", own_signature)
    app.connect("env-check-consistency", check_reference)
    return {"parallel_read_safe": True}
