"""The processes that share a page's figures."""

import multiprocessing
import os
import signal
import sys
import threading
import time
import warnings
from functools import partial

import pytest

from analysis.report.page import background
from tests import commands

forks = commands.only_on_linux("only Linux forks")


@pytest.fixture
def two_children(monkeypatch, here):
    monkeypatch.setattr(background, "_spare_cores", lambda: 2)


def note(folder, index):
    with (folder / str(index)).open("a", encoding="utf-8") as file:
        print(os.getpid(), file=file)


def doers(folder):
    return [path.read_text(encoding="utf-8").split() for path in sorted(folder.glob("[0-9]"))]


@forks
def test_children_do_each_job_once_and_give_no_warning_about_threads(two_children, here):
    stop = threading.Event()
    threading.Thread(target=stop.wait, daemon=True).start()
    with (
        warnings.catch_warnings(record=True, action="always") as warned,
        background.in_background([partial(note, here, index) for index in range(5)]),
    ):
        commands.until(lambda: len(doers(here)) == 5)
    stop.set()
    assert [len(pids) for pids in doers(here)] == [1] * 5
    assert [str(os.getpid())] not in doers(here)
    assert not [warning for warning in warned if warning.category is DeprecationWarning]


@forks
@pytest.mark.parametrize("fault", ["raises", "is killed", "hangs"])
def test_the_job_of_a_failed_child_is_done_again(two_children, here, monkeypatch, capfd, fault):
    monkeypatch.setattr(background, "PATIENCE_SECONDS", 0.05)
    parent, others = os.getpid(), set(multiprocessing.active_children())

    def job():
        if os.getpid() != parent:
            (here / "claimed").touch()
            if fault == "is killed":
                os.kill(os.getpid(), signal.SIGKILL)
            time.sleep(600 if fault == "hangs" else 0)
            raise MemoryError
        note(here, 0)

    with background.in_background([job]):
        commands.until((here / "claimed").exists)
    assert doers(here) == [[str(parent)]]
    assert set(multiprocessing.active_children()) <= others
    assert not capfd.readouterr().err


@forks
def test_a_job_that_always_fails_gives_its_own_error(two_children, here):
    def job():
        (here / "claimed").touch()
        raise KeyError("the real one")

    with pytest.raises(KeyError, match="the real one"), background.in_background([job]):
        commands.until((here / "claimed").exists)


@pytest.mark.windows
def test_where_nothing_may_fork_the_caller_does_it_all(here, monkeypatch):
    monkeypatch.setenv("SCHELLING_SPAWN", "1")
    with background.in_background([partial(note, here, index) for index in range(3)]):
        assert not doers(here)
    assert doers(here) == [[str(os.getpid())]] * 3


@pytest.mark.windows
def test_a_script_with_no_guard_runs_once(here):
    script = f"""
import multiprocessing, runpy
multiprocessing.set_start_method("spawn")
print("script")
with runpy.run_path({background.__file__!r})["in_background"]([int] * 4):
    pass
"""
    (here / "script.py").write_text(script, encoding="utf-8")
    ran = commands.run([sys.executable, "-W", "error", "script.py"])
    assert (ran.stdout.split(), ran.stderr) == (["script"], "")
