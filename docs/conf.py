"""Builds the manual as a site. The source folder is the repository, so its links work in both.

A line `<!-- generated: NAME -->` in a page, which a plain file does not show, becomes what the
function of that name gives.
"""

import re
from collections.abc import Iterable
from importlib import import_module
from typing import Any

import schelling
from runners.settings.usage import Setting, reference
from schelling.outputs import OUTPUTS

project = "Schelling city"
release = schelling.__version__
html_title = project
root_doc = "docs/index"
include_patterns = ["docs/**.md", "analysis/notebooks/*.ipynb"]
extensions = ["myst_nb", "sphinx.ext.autodoc", "sphinx.ext.autosummary", "sphinx.ext.napoleon"]
html_theme = "furo"
html_extra_path = ["static/index.html"]
html_static_path = ["static/manual.css"]
html_css_files = ["manual.css"]
html_show_copyright = html_copy_source = False
myst_enable_extensions = ["deflist"]
myst_heading_anchors = 3
myst_update_mathjax = False
nb_execution_mode = "off"  # the notebooks keep their figures, and the tests run them
default_role = "literal"
autodoc_typehints = "none"
autosummary_generate = napoleon_use_rtype = False
napoleon_use_ivar = True
toc_object_entries_show_parents = "hide"


def _table(headings: list[str], rows: Iterable[Iterable[Any]]) -> str:
    lines = [headings, ["---"] * len(headings), *rows]
    return "\n".join(
        " | ".join(["", *(str(c).replace("|", "\\|") for c in line), ""]) for line in lines
    )


def _settings(settings: Iterable[Setting]) -> str:
    """As a list of definitions, which fits a phone where a table does not."""
    return "\n\n".join(f"`{s.key}={s.default}`\n: {s.meaning} Takes {s.allowed}." for s in settings)


def model(page: str) -> str:
    return _settings(reference().model)


def sweep(page: str) -> str:
    return _settings(reference().sweep)


def experiments(page: str) -> str:
    rows = ([f"`{name}`", about] for name, about in reference().experiments.items())
    return _table(["Experiment", "Question"], rows)


def measures(page: str) -> str:
    rows = ([f"`{name}`", about] for name, about in reference().measures.items())
    return _table(["Measure", "Meaning"], rows)


def outputs(page: str) -> str:
    rows = ([f"`{n}`", ", ".join(["seed", *o.dims]), o.meaning] for n, o in OUTPUTS.items())
    return _table(["Variable", "Dimensions after the parameters", "Holds"], rows)


def api(page: str, package: str) -> str:
    module = import_module(package)
    lines = [f".. currentmodule:: {package}", "", ".. autosummary::", "   :nosignatures:", ""]
    lines += [f"   {name}" for name in module.__all__]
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

    source[0] = re.sub(r"^<!-- generated: (.*) -->$", generated, source[0], flags=re.MULTILINE)


def setup(app: Any) -> None:
    app.connect("source-read", _generate)
