import errno
import io
import os
import re
import sys
from pathlib import Path

import pandas as pd
import pytest

from analysis import paper
from analysis.report import main
from analysis.report.sections import runs
from analysis.store import files
from runners import run_sweep
from schelling import City
from tests import commands
from tests.stores import command, fill


def hostile(x):
    return 1 / (1 + x * x)


hostile.__module__, hostile.__name__ = "__main__", "=$\\frac$<script>document.title='run'</script>"
STORES = {
    "one run": ({"seeds": 1}, {"city", "history", "densities", "split"}),
    "no history": (
        {"alpha": [0, 1], "settings": {"record": "final"}},
        {"city", "curves", "densities", "split", "tax_bill"},
    ),
    "not alpha": (
        {"steps": [0, 2, None], "move_rate": 1, "blocks": [1, 4]},
        {"phase_diagram", "curves", "history", "densities", "split"},
    ),
    "points by alpha": (
        {
            "alpha": [0, 1],
            "settings": {
                "points": [
                    {"policy": "static", "tax_end": None},
                    {"policy": "threshold", "tax_end": 2},
                ],
                "record": "final",
                "boundary": {"threshold": 0},
            },
        },
        {
            "tax_bill",
            "phase_diagram",
            "boundary",
            "parameters",
            "curves",
            "densities",
            "split",
            "equilibrium",
        },
    ),
    "a sample": (
        {
            "seeds": 1,
            "settings": {"ranges": {"tax_end": [1, 90]}, "sample": {"method": "latin", "size": 50}},
        },
        {"parameters"},
    ),
    "names only": (
        {"policy": ["static", "dynamic"], "alpha": [0.2], "city": City((5, 9), names=("$", "b"))},
        {"city", "curves", "history", "densities", "split"},
    ),
}


def figures(folder):
    return {path.stem for path in folder.glob("*.png")}


@pytest.mark.parametrize("kind", STORES)
def test_the_report_copes_with_any_store(sweep, here, kind, quick_figures):
    arguments, expected = STORES[kind]
    sweep("s.zarr", **arguments)
    assert main(["s.zarr/"]) == 0
    assert figures(here / "s-report") == expected
    assert (here / "s-report/critical_alpha.csv").exists() == ("alpha" in arguments)
    assert "quoted from the paper" not in (here / "s-report/index.html").read_text(encoding="utf-8")


def test_a_half_finished_store_and_an_empty_one(sweep, here, quick_figures):
    sweep("s.zarr", policy=["static"], alpha=[0, 0.5], capacity=[10])
    sweep("s.zarr", policy="dynamic", alpha=[0.2, 1], capacity=12, seeds=[7])
    assert main(["s.zarr"]) == 0
    assert "6 of the grid&#39;s 48 runs" in (here / "s-report/index.html").read_text(
        encoding="utf-8"
    )
    assert {"phase_diagram", "equilibrium"} < figures(here / "s-report")

    (here / "s-report/mine.png").write_text("mine", encoding="utf-8")
    for chunk in (here / "s.zarr/done").glob("[c0-9]*"):
        chunk.unlink()
    assert main(["s.zarr"]) == 1
    assert command("check", "--repair", "s.zarr") == 0
    assert main(["s.zarr"]) == 0
    assert figures(here / "s-report") == {"mine"}


@commands.needs_chromium
def test_the_page_in_a_browser_needs_no_network_and_keeps_text_as_text(sweep, here):
    sweep("s.zarr", policy=["static", hostile], alpha=[0, 1], settings={"name": "<b>x"})
    assert main(["s.zarr"]) == 0
    index = here / "s-report/index.html"
    assert not re.search(r"(src|href)=\"(\w+:)?//", index.read_text(encoding="utf-8"))
    probe = """<script>onload = () => document.body.append(
        "widths ", [...document.images].map(image => image.naturalWidth))</script>"""
    index.write_text(index.read_text(encoding="utf-8") + probe, encoding="utf-8")
    dom = commands.browse(index.as_uri())
    assert "<title>Schelling city: &lt;b&gt;x</title>" in dom
    widths = re.search(r"widths ([\d,]+)", dom)[1].split(",")
    assert len(widths) == len(figures(index.parent)) == 7
    assert min(map(int, widths)) > 500
    assert pd.read_csv(index.with_name("critical_alpha.csv")).policy[1] == f"'{hostile.__name__}"


def test_a_failed_report_never_costs_the_results(client, here, capsys, monkeypatch):
    monkeypatch.setattr(runs, "panels", lambda *_, **__: 1 / 0)
    assert run_sweep(output="s.zarr", model=commands.TINY, client=client).done.all()
    assert "The results are stored, but the report failed" in capsys.readouterr().err
    assert "This page is incomplete" in (here / "s-report/index.html").read_text(encoding="utf-8")


def test_a_figure_that_cannot_be_saved_gives_its_own_error(sweep, here, capsys):
    sweep("s.zarr", settings={"record": "final"})
    (here / "s-report/split.pdf").mkdir(parents=True)
    assert main(["s.zarr"]) == 1
    assert "split.pdf" in capsys.readouterr().err


@pytest.mark.windows
def test_a_file_held_open_is_named_and_the_earlier_page_keeps_its_pictures(
    here, capsys, monkeypatch, quick_figures
):
    fill("s.zarr", seeds=1, settings={"record": "final"})
    assert main(["s.zarr"]) == 0
    before, unlink = figures(here / "s-report"), Path.unlink

    def as_on_windows(path, **options):
        if path.name == "summary.csv":
            raise PermissionError(errno.EACCES, "Permission denied")
        unlink(path, **options)

    monkeypatch.setattr(files, "WAITS", (0,))
    if os.name != "nt":
        monkeypatch.setattr(Path, "unlink", as_on_windows)
    with (here / "s-report/summary.csv").open("rb"):
        assert main(["s.zarr"]) == 1
    assert "summary.csv is protected, or is held open" in capsys.readouterr().err
    assert figures(here / "s-report") == before != set()


def test_a_pipe_gets_greek_letters_whatever_its_code_page(monkeypatch):
    pipe = io.TextIOWrapper(io.BytesIO(), "cp1252", write_through=True)
    monkeypatch.delenv("PYTHONIOENCODING", raising=False)
    monkeypatch.setattr(sys, "stderr", pipe)
    assert main(["α.zarr"]) == 2
    assert "α.zarr".encode() in pipe.buffer.getvalue()


def test_what_is_not_ours_is_refused(sweep, here, capsys):
    assert main(["s.zarr"]) == 2
    assert "does not exist" in capsys.readouterr().err
    sweep("s.zarr")
    (here / "s-report").mkdir()
    (here / "s-report/index.html").write_text("mine", encoding="utf-8")
    assert main(["s.zarr"]) == 2
    assert (here / "s-report/index.html").read_text(encoding="utf-8") == "mine"


def test_the_paper_from_one_seed(client, here, quick_figures):
    for name in paper.EXPERIMENTS:
        run_sweep(name, output=f"{name}.zarr", seeds=1, client=client, report=False)
    paper.write_paper(here)
    numbers = {name[3:5] for name in figures(here) if name.startswith("fig")}
    assert numbers == {"02", "03", "05", "06", "07", "08", "09", "10", "11"}
    assert (here / "policies.gif").stat().st_size > 10_000
    assert len(pd.read_csv(here / "comparison.csv")) == 23
