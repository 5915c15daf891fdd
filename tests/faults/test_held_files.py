"""A store's files, while another program holds them open."""

import contextlib
import errno
import math
import sys
from pathlib import Path

import pytest

from analysis import open_store
from analysis.store import files as reading
from runners import SweepError
from tests.commands import assert_same_runs, load
from tests.stores import fill

pytestmark = [pytest.mark.slow, pytest.mark.windows]


@pytest.fixture
def hurried(monkeypatch):
    monkeypatch.setattr(reading, "WAITS", (0, 0))


def hold(monkeypatch, operation, is_held, times):
    """As Windows does while another program has the file open. Returns the refusals so far."""
    real, refused = getattr(Path, operation), []

    def refusing(path, *arguments, **options):
        if is_held(path) and len(refused) < times:
            refused.append(path)
            raise PermissionError(errno.EACCES, "Access is denied")
        return real(path, *arguments, **options)

    monkeypatch.setattr(Path, operation, refusing)
    return refused


def test_files_that_are_held_for_a_moment_are_waited_for(store, monkeypatch, hurried):
    def in_utility(path):
        return path.parent.name == "utility"

    refusals = [
        hold(monkeypatch, "rename", lambda path: True, 2),
        hold(monkeypatch, "rmdir", lambda path: path.name == "alpha_history", 2),
        *(hold(monkeypatch, name, in_utility, 2) for name in ("replace", "unlink", "write_bytes")),
        hold(monkeypatch, "read_bytes", lambda path: in_utility(path) and path.stem[0] == "c", 2),
    ]
    fill(store)
    assert open_store(store).utility.notnull().all()
    assert fill(store, settings={"overwrite": True, "record": "final"}).computed == 2
    assert [len(refused) for refused in refusals] == [2] * 6


def test_a_file_that_stays_held_is_named_and_nothing_is_lost(store, monkeypatch, hurried):
    fill(store, alpha=[0.3])
    before = load(store)
    with contextlib.ExitStack() as held:
        if sys.platform == "win32":
            held.enter_context((store / "zarr.json").open("rb"))
        else:
            patch = held.enter_context(monkeypatch.context())
            hold(patch, "replace", lambda path: path.parent == store, math.inf)
        with pytest.raises(SweepError, match=r"zarr\.json is protected, or is held open"):
            fill(store, alpha=[0.1, 0.3])
    assert_same_runs(load(store), before)
    assert fill(store, alpha=[0.1, 0.3]).reused == 2
