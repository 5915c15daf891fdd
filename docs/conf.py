"""Builds the manual as a site. The source folder is the repository, so its links work in both.

A line `<!-- on the site: NAME -->` in a page, which a plain file does not show, becomes what the
function of that name gives.
"""

import re
from importlib import import_module
from typing import Any

import schelling

project = "Schelling city"
release = schelling.__version__
html_title = project
root_doc = "docs/index"
include_patterns = ["docs/**.md", "analysis/notebooks/*.ipynb"]
extensions = ["myst_nb", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
html_theme = "furo"
html_extra_path = ["static/index.html"]
html_static_path = ["static/manual.css"]
html_css_files = ["manual.css"]
html_show_copyright = html_copy_source = False
myst_heading_anchors = 3
myst_update_mathjax = False
nb_execution_mode = "off"  # the notebooks keep their figures, and the tests run them
default_role = "literal"
autodoc_typehints = "none"
napoleon_use_rtype = False
napoleon_use_ivar = True
toc_object_entries_show_parents = "hide"


def docstrings(page: str, package: str) -> str:
    module = import_module(package)
    lines = [f".. currentmodule:: {package}"]
    for name in module.__all__:
        kind = "autoclass" if isinstance(getattr(module, name), type) else "autofunction"
        lines += ["", f".. {kind}:: {name}"]
    return "\n".join(["```{eval-rst}", *lines, "```"])


def navigation(page: str) -> str:
    """The sidebar: the pages that are linked under each heading of this one."""
    trees = []
    for caption, text in re.findall(r"^## (.*)\n((?:(?!## ).*\n)*)", page, re.MULTILINE):
        pages = re.findall(r"^\| \[.*?\]\((.*?)\)", text, re.MULTILINE)
        trees += ["```{toctree}", ":hidden:", f":caption: {caption}", *pages, "```"]
    return "\n".join(trees)


def _generate(app: Any, name: str, source: list[str]) -> None:
    def generated(mark: re.Match[str]) -> str:
        function, *arguments = mark[1].split()
        return globals()[function](source[0], *arguments)

    source[0] = re.sub(r"^<!-- on the site: (.*) -->$", generated, source[0], flags=re.MULTILINE)


def setup(app: Any) -> None:
    app.connect("source-read", _generate)
