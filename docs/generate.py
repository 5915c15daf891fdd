"""Rewrites the manual's lists from the code: `python -m docs.generate`.

A list stands between the lines `<!-- generated: NAME -->` and `<!-- end -->`, and is what the
function of that name gives.
"""

import inspect
import re
from collections.abc import Iterable
from importlib import import_module
from pathlib import Path
from typing import Any

from runners.settings.usage import Setting, reference
from schelling.outputs import OUTPUTS

FOLDER = Path(__file__).parent / "reference"
PAGES = [FOLDER / name for name in ("settings.md", "python.md", "store_format.md")]
MARKED = re.compile(r"^<!-- generated: (.*?) -->\n.*?^<!-- end -->$", re.MULTILINE | re.DOTALL)


def _table(headings: list[str], rows: Iterable[list[str]]) -> str:
    lines = [headings, ["---"] * len(headings), *rows]
    return "\n".join("| " + " | ".join(c.replace("|", "\\|") for c in row) + " |" for row in lines)


def _settings(settings: Iterable[Setting]) -> str:
    """As a list, which fits a phone where a table does not."""
    typed = ((f"{s.key}={s.default}".removesuffix("="), s) for s in settings)
    return "\n".join(f"- **`{text}`** {s.meaning} Takes {s.allowed}." for text, s in typed)


def _call(name: str, value: Any) -> str:
    if isinstance(value, type):
        return name
    signature = inspect.signature(value)
    bare = [p.replace(annotation=p.empty) for p in signature.parameters.values()]
    return f"{name}{inspect.Signature(bare)}"


def model() -> str:
    return _settings(reference().model)


def sweep() -> str:
    return _settings(reference().sweep)


def experiments() -> str:
    rows = ([f"`{name}`", about] for name, about in reference().experiments.items())
    return _table(["Experiment", "Question"], rows)


def measures() -> str:
    rows = ([f"`{name}`", about] for name, about in reference().measures.items())
    return _table(["Measure", "Meaning"], rows)


def outputs() -> str:
    rows = ([f"`{n}`", ", ".join(["seed", *o.dims]), o.meaning] for n, o in OUTPUTS.items())
    return _table(["Variable", "Dimensions after the parameters", "Holds"], rows)


def api(package: str) -> str:
    module, lines = import_module(package), []
    for name in module.__all__:
        value = getattr(module, name)
        summary = inspect.cleandoc(value.__doc__).partition("\n\n")[0].replace("\n", " ")
        lines.append(f"- **`{_call(name, value)}`** {summary}")
    return "\n".join(lines)


def regenerated(text: str) -> str:
    def filled(mark: re.Match[str]) -> str:
        function, *arguments = mark[1].split()
        return f"<!-- generated: {mark[1]} -->\n\n{globals()[function](*arguments)}\n\n<!-- end -->"

    return MARKED.sub(filled, text)


if __name__ == "__main__":
    for page in PAGES:
        page.write_text(regenerated(page.read_text("utf-8")), "utf-8", newline="\n")
