"""Sphinx's settings."""

import solvedgym

project = "solvedgym"
release = solvedgym.__version__

extensions = [
    "myst_parser",
    "sphinx.ext.autodoc",
    "sphinx.ext.autosummary",
    "sphinx.ext.napoleon",
    "sphinx_copybutton",
    "manual.extension",
]

myst_enable_extensions = ["colon_fence"]
myst_heading_anchors = 6  # the same anchors as on a Git host
smartquotes_action = "D"  # dashes only: quotes in docstrings are Python's
default_role = "literal"  # docstrings mark code with single backticks

add_module_names = False
autodoc_default_options = {"exclude-members": "steps_in_words"}  # for the report's own use
autodoc_member_order = "bysource"
autodoc_mock_imports = ["stable_baselines3", "sb3_contrib", "torch"]
autodoc_typehints = "none"  # most arguments take many types, which their docstrings list
autosummary_generate = False
napoleon_use_rtype = False
toc_object_entries_show_parents = "hide"

pygments_dark_style = "github-dark"
html_theme = "furo"
html_title = "solvedgym"
html_static_path = ["static"]
html_css_files = ["manual.css"]
html_favicon = "static/icon.svg"
html_copy_source = False
html_show_copyright = False
html_theme_options = {"top_of_page_buttons": []}
