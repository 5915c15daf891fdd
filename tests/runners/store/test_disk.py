"""A store's files on other systems and disks: text mode, links and archives."""

import contextlib
import errno
import os
import shutil
import sys
from pathlib import Path
from unittest import mock

import pytest

from analysis import open_store
from runners.store import disk
from schelling import SettingError
from tests.commands import assert_same_runs, files, load, not_on_windows
from tests.promises.format1.stores import FOLDER
from tests.stores import command, fill

pytestmark = [pytest.mark.slow, pytest.mark.windows]
END_OF_TEXT = b"\x1a"


def test_a_final_byte_that_ends_a_text_on_windows_is_kept(tmp_path):
    with disk.writing() as writes:
        writes.add(tmp_path / "chunk", b"checksum" + END_OF_TEXT)
    assert (tmp_path / "chunk").read_bytes() == b"checksum" + END_OF_TEXT


def test_no_file_of_a_store_is_opened_in_text_mode(store, monkeypatch):
    """There, Windows cuts one checksum in 256 short. This stand-in cuts them all."""
    real, own = os.open, getattr(os, "O_BINARY", 0)
    binary = own or 1 << 30

    def open_as_windows(path, flags, *rest, **options):
        if flags & os.O_RDWR and not flags & binary:
            Path(path).write_bytes(Path(path).read_bytes()[:-1])
        return real(path, flags & ~binary | flags & own, *rest, **options)

    monkeypatch.setenv("SCHELLING_LOCK", "off")
    monkeypatch.setattr(os, "O_BINARY", binary, raising=False)
    monkeypatch.setattr(os, "open", open_as_windows)
    fill(store)
    assert command("check", store) == 0
    assert load(store).utility.notnull().all()


@not_on_windows("it has no fcntl")
@pytest.mark.parametrize("code", [0, errno.ENOTSUP, errno.EIO])
def test_a_mac_is_asked_for_a_full_sync(tmp_path, monkeypatch, code):
    full = mock.Mock(side_effect=OSError(code, "refused") if code else None)
    monkeypatch.setattr("fcntl.F_FULLFSYNC", 51, raising=False)
    monkeypatch.setattr("fcntl.fcntl", full)
    monkeypatch.setattr(os, "fsync", plain := mock.Mock())
    with pytest.raises(OSError, match="refused") if code == errno.EIO else contextlib.nullcontext():
        disk.sync([tmp_path])
    full.assert_called_once_with(mock.ANY, 51)
    assert plain.called == (code == errno.ENOTSUP)


@pytest.mark.skipif(sys.platform != "win32", reason="only Windows has drives")
def test_a_missing_drive_is_named(store, capsys):
    drive = next(f"{letter}:" for letter in "QRSTUVW" if not Path(f"{letter}:/").exists())
    with pytest.raises(SettingError, match=f"no drive {drive}"):
        fill(f"{drive}/results/s.zarr")
    fill(store)
    for name in ("merge", "export"):
        assert command(name, store, "--output", f"{drive}/results/new") == 2
        assert f"no drive {drive}" in capsys.readouterr().err


@not_on_windows("links need a privilege")
def test_a_store_of_links_is_read_but_never_written_through(store, here, capsys):
    fill("cache")
    shutil.copytree(here / "cache", store, copy_function=os.symlink)
    before = files(here)
    assert_same_runs(open_store(store), load("cache"))
    assert command("status", store) == command("check", store) == 0
    for overwrite in (False, True):
        with pytest.raises(SettingError, match=r"is a symbolic link.*dvc unprotect"):
            fill(store, seeds=3, settings={"overwrite": overwrite})
    assert command("check", "--repair", store) == 2
    assert files(here) == before
    assert command("merge", store, "--output", "copy") == 0
    assert fill("copy", seeds=3).reused == 2

    next(here.glob("cache/residents/c*")).unlink()
    with pytest.raises(SettingError, match=r"link to a file that is not here\. Fetch"):
        open_store(store)


def test_a_zipped_store_is_to_be_unzipped():
    for use in (open_store, fill):
        with pytest.raises(SettingError, match="Unzip it"):
            use(FOLDER / "stores.zip")
