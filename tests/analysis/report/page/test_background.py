"""The helper process that shares a page's figures."""

import multiprocessing
import os
import signal
import sys
import threading
import time
import warnings
from functools import partial

import dask.system
import pytest

from analysis.report.page import background
from tests import commands

forks = commands.only_on_linux("only Linux forks")


@pytest.fixture
def many_cores(monkeypatch, here):
    monkeypatch.delenv("SCHELLING_SPAWN", raising=False)
    monkeypatch.setattr(dask.system, "CPU_COUNT", 64)


def note(folder, index):
    with (folder / str(index)).open("a", encoding="utf-8") as file:
        print(os.getpid(), file=file)


def doers(folder):
    return [path.read_text(encoding="utf-8").split() for path in sorted(folder.glob("[0-9]"))]


@forks
def test_one_helper_shares_the_jobs_and_gives_no_warning_about_threads(many_cores, here):
    def last_of_the_helper():
        note(here, 2)
        commands.until((here / "4").exists)

    jobs = [partial(note, here, index) for index in range(5)]
    jobs[2] = last_of_the_helper
    stop = threading.Event()
    threading.Thread(target=stop.wait, daemon=True).start()
    with (
        warnings.catch_warnings(record=True, action="always") as warned,
        background.in_background(jobs),
    ):
        commands.until(lambda: len(doers(here)) == 3)
    stop.set()
    helper, caller = doers(here)[0], [str(os.getpid())]
    assert doers(here) == [helper, helper, helper, caller, caller]
    assert len(helper) == 1
    assert helper != caller
    assert not [warning for warning in warned if warning.category is DeprecationWarning]


@forks
@pytest.mark.parametrize("fault", ["raises", "is killed", "hangs"])
def test_the_job_of_a_failed_helper_is_done_again(many_cores, here, monkeypatch, capfd, fault):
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
def test_a_job_that_always_fails_gives_its_own_error(many_cores, here):
    def job():
        (here / "claimed").touch()
        raise KeyError("the real one")

    with pytest.raises(KeyError, match="the real one"), background.in_background([job]):
        commands.until((here / "claimed").exists)


@pytest.mark.windows
@pytest.mark.parametrize(("spawn", "cpu_quota"), [("1", 64), ("", 1)])
def test_with_no_fork_or_no_spare_core_the_caller_does_it_all(here, monkeypatch, spawn, cpu_quota):
    monkeypatch.setenv("SCHELLING_SPAWN", spawn)
    monkeypatch.setattr(dask.system, "CPU_COUNT", cpu_quota)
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
