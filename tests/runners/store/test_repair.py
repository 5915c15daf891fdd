"""Damage is found and repaired. tests/faults has every kind of it."""

import shutil

import pytest

from analysis import open_store
from schelling import SettingError
from tests.commands import assert_same_runs, load
from tests.stores import command, fill


def test_a_changed_chunk_and_a_mixed_copy_are_found_and_repaired(here, capsys):
    fill("own")
    fill("other", temperature=1)
    before, chunk = load("own"), next(here.glob("own/residents/c*"))
    chunk.write_bytes(chunk.read_bytes()[:-7])
    with pytest.raises(SettingError, match=r"residents.*check --repair"):
        open_store("own", lazy=False).residents.load()
    shutil.copytree("other/residents", "own/residents", dirs_exist_ok=True)
    assert command("check", "--repair", "own") == 0
    assert "utility contradicts residents" in capsys.readouterr().out
    assert fill("own").computed == 2
    assert_same_runs(load("own"), before)
