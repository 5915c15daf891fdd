"""A store's files on other systems and disks: text mode, held files, links and archives."""

import os
from pathlib import Path

from runners.store import disk
from tests.commands import load
from tests.stores import command, fill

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
