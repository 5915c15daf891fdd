"""The manual's commands paste into any shell, its links lead somewhere, and its lists are true."""

import json
import os
import re
import shlex
import shutil
import subprocess
import sys

import pytest

from analysis.shell import python_m, quoted
from docs import generate
from runners.settings.checks import check_settings
from runners.settings.compose import compose
from runners.settings.usage import usage
from tests.commands import ROOT, not_on_windows, run

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
NOTEBOOKS = sorted((ROOT / "analysis/notebooks").glob("*.ipynb"))
OURS = r"(?:python -m (?:runners|analysis)\.|schelling-(?:sweep|store|report) )"
WORD = r'[\w+=:./-]+|"[^"$`\\!%]+"'  # bare, or wholly in double quotes


def text_of(page):
    text = page.read_text(encoding="utf-8")
    if page.suffix == ".md":
        return text
    cells = (cell for cell in json.loads(text)["cells"] if cell["cell_type"] == "markdown")
    return "\n".join("".join(cell["source"]) for cell in cells)


def commands_in(text):
    whole_lines = re.findall(rf"^\s*({OURS}.*)", text, re.MULTILINE)
    return whole_lines + [" ".join(c.split()) for c in re.findall(rf"`({OURS}[^`]*)`", text)]


COMMANDS = [command for page in PAGES + NOTEBOOKS for command in commands_in(text_of(page))]


def test_every_command_pastes_into_any_shell():
    commands = COMMANDS + commands_in(usage(None))
    assert len(commands) > 40
    assert [c for c in commands if not re.fullmatch(rf"({WORD})( ({WORD}))*", c)] == []


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_no_line_for_a_shell_has_a_comment_or_is_continued(page):
    for block in re.findall(r"```sh\n(.*?)```", text_of(page), re.DOTALL):
        assert not re.search(r"#|\\\n", block)
    assert "'${" not in text_of(page)


@pytest.mark.windows
@pytest.mark.parametrize("shell", ["bash", "zsh", "pwsh", "cmd"])
def test_real_shells_pass_on_the_same_words(shell, tmp_path):
    if not shutil.which(shell) or (os.name == "nt") != (shell == "cmd"):
        pytest.skip(f"needs {shell}")
    awkward = [
        "a b",
        "α=[1,2]",
        "f(x);y",
        "a&b|c",
        "it's",
        "~x",
        "*",
        "#1",
        "{a:1}",
        "<x>",
        "=x",
        "@x",
    ]
    words = [word for command in COMMANDS for word in re.findall(WORD, command)]
    line = " ".join([*dict.fromkeys(words), *map(quoted, awkward)])
    (tmp_path / "echo.py").write_text("import json, sys; print(json.dumps(sys.argv[1:]))")
    call = f'{"& " if shell == "pwsh" else ""}"{sys.executable}" echo.py {line}'
    flags = ["-NoProfile", "-Command"] if shell == "pwsh" else ["-c"]
    command = call if shell == "cmd" else [shell, *flags, call]
    printed = run(command, cwd=tmp_path, shell=shell == "cmd", stdin=subprocess.DEVNULL).stdout
    assert json.loads(printed) == [word.strip('"') for word in dict.fromkeys(words)] + awkward


@not_on_windows("the test splits as a POSIX shell does")
@pytest.mark.parametrize("text", ["$(touch x)", "`x`", 'a"b', "a\\b", "50%", "a!b", "a\nb"])
def test_text_that_a_shell_would_act_on_stays_text(text):
    line = python_m("runners.sweep", f"name={text}").replace("python -m runners.sweep", "printf %s")
    assert run(line, shell=True).stdout == f"name={text}"


@pytest.mark.slow
def test_the_settings_of_every_sweep_in_the_manual_are_accepted(monkeypatch):
    monkeypatch.chdir(ROOT)
    needs_more = re.compile(r"--|mine\.|cluster|replay=|points=\w|NAME|city=(?!docs/)")
    sweeps = {c for c in COMMANDS if "runners.sweep " in c and not needs_more.search(c)}
    assert len(sweeps) > 10
    for command in sweeps:
        assert check_settings(compose(shlex.split(command)[3:])).grid.seeds.size


@pytest.mark.parametrize("page", PAGES + NOTEBOOKS, ids=lambda page: page.stem)
def test_links_lead_to_a_file_and_a_heading(page):
    for file, heading in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", text_of(page)):
        target = page.parent / file if file else page
        assert target.exists(), file
        if heading:
            titles = re.findall(r"^#+ (.*)", text_of(target), re.MULTILINE)
            assert heading in [re.sub(r"[^\w -]", "", t.lower()).replace(" ", "-") for t in titles]


@pytest.mark.parametrize("page", generate.PAGES, ids=lambda page: page.stem)
def test_the_generated_lists_match_the_code(page):
    text = text_of(page)
    assert text.count("<!-- generated") == len(generate.MARKED.findall(text)) > 0
    assert text == generate.regenerated(text), "Run: python -m docs.generate"


def test_the_index_lists_every_page():
    index = ROOT / "docs/index.md"
    listed = {
        (index.parent / link).resolve() for link in re.findall(r"\]\((.*?)\)", text_of(index))
    }
    assert {*PAGES, *NOTEBOOKS} - listed == {ROOT / "README.md", index}
