"""Sphinx settings. Build with ``sphinx-build -W docs docs/_build``."""

import statsmodels_beta

project = "statsmodels-beta"
release = statsmodels_beta.__version__
author = "the statsmodels-beta developers"
copyright = f"2026, {author}"

extensions = [
    "matplotlib.sphinxext.plot_directive",
    "numpydoc",
    "sphinx-mathjax-offline",
    "sphinx.ext.autodoc",
    "sphinx.ext.autosummary",
]
exclude_patterns = ["_build", "_templates"]
templates_path = ["_templates"]
default_role = "py:obj"
html_theme = "furo"
html_title = project
html_static_path = ["_static"]
html_css_files = ["manual.css"]

autodoc_typehints = "none"
autodoc_member_order = "bysource"
numpydoc_show_class_members = False

plot_formats = [("png", 110)]
plot_html_show_formats = False
plot_html_show_source_link = False
plot_include_source = True


def _skip_statsmodels(app, what, name, member, skip, options):
    """List only what the package defines and does not refuse."""
    function = getattr(member, "fget", None) or getattr(member, "func", member)
    module = getattr(function, "__module__", None) or ""
    refused = (getattr(member, "__doc__", None) or "").startswith("Not available")
    return skip or refused or not module.startswith("statsmodels_beta")


def setup(app):
    app.connect("autodoc-skip-member", _skip_statsmodels)
