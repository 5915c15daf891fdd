import errno
import io
import os
import sys
from pathlib import Path

import pytest

from analysis.report import main, store_page
from analysis.report.sections import runs
from analysis.store import files
from runners import run_sweep
from tests import commands
from tests.stores import fill


def figures(folder):
    return {path.stem for path in folder.glob("*.png")}


@pytest.fixture
def one_figure(monkeypatch):
    monkeypatch.setattr(store_page, "_sections", lambda *_: [runs.split])


def test_a_failed_report_never_costs_the_results(client, here, capsys, monkeypatch, one_figure):
    monkeypatch.setattr(runs, "panels", lambda *_, **__: 1 / 0)
    assert run_sweep(output="s.zarr", model=commands.TINY, client=client).done.all()
    assert "The results are stored, but the report failed" in capsys.readouterr().err
    assert "This page is incomplete" in (here / "s-report/index.html").read_text(encoding="utf-8")


def test_a_figure_that_cannot_be_saved_gives_its_own_error(here, capsys, one_figure):
    fill("s.zarr", settings={"record": "final"})
    (here / "s-report/split.pdf").mkdir(parents=True)
    assert main(["s.zarr"]) == 1
    assert "split.pdf" in capsys.readouterr().err


@pytest.mark.windows
def test_a_file_held_open_is_named_and_the_earlier_page_keeps_its_pictures(
    here, capsys, monkeypatch, quick_figures, one_figure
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


def test_what_is_not_ours_is_refused(here, capsys):
    assert main(["s.zarr"]) == 2
    assert "does not exist" in capsys.readouterr().err
    fill("s.zarr", seeds=1)
    (here / "s-report").mkdir()
    (here / "s-report/index.html").write_text("mine", encoding="utf-8")
    assert main(["s.zarr"]) == 2
    assert (here / "s-report/index.html").read_text(encoding="utf-8") == "mine"
