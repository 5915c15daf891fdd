"""Paths and names as they are written on Windows."""

import os
import string
import sys
from pathlib import Path, PurePosixPath, PureWindowsPath

import pytest

from runners.paths import check_names
from runners.settings.compose import compose
from runners.sweep import main
from schelling import SettingError
from tests import commands
from tests.runners.settings.test_checks import experiment

pytestmark = pytest.mark.windows
only_on_windows = pytest.mark.skipif(os.name != "nt", reason="these are names like any other")


@pytest.mark.parametrize("path", [r"C:\data\${name}.zarr", r"D:\${name}", r"\\host\a\${name}\b"])
def test_a_separator_does_not_escape_an_interpolation(tmp_path, path):
    keys = ("output", "replay", "points", "model.city")
    lines = [f"{key}: {path}" for key in keys[:3]]
    experiment(tmp_path, "\n".join([*lines, f"model:\n  city: {path}"]))
    for overrides in ([f"{key}={path}" for key in keys], ["+experiment=mine"]):
        config = compose([*overrides, "name=x"], tmp_path)
        found = {*map(config.get, keys[:3]), config["model"]["city"]}
        assert found == {path.replace("${name}", "x")}


def test_a_lone_backslash_escapes_only_where_it_separates_nothing():
    expected = r"a\sweep" if os.name == "nt" else "a${name}"
    assert compose([r"output=a\${name}"])["output"] == expected


@pytest.mark.parametrize(
    ("output", "name", "message"),
    [
        ("results/a:b.zarr", "a:b", "name=a:b is not allowed"),
        ("c:b.zarr", "c:b", "name=c:b is not allowed"),
        ("results/why?.zarr", "why?", "cannot hold any of"),
        ("results/con.zarr", "con", "a device"),
        ("C:/runs./x.zarr", "x", "output=.* end in a dot"),
    ],
)
def test_a_name_that_windows_cannot_hold_is_refused_only_there(output, name, message):
    check_names(PurePosixPath(output), name)
    with pytest.raises(SettingError, match=message):
        check_names(PureWindowsPath(output), name)


@pytest.mark.parametrize("output", ["C:/a b/ᾱ.zarr", "../../conway.zarr", "//host/share/x", "/x"])
def test_usual_paths_are_allowed_on_windows(output):
    check_names(PureWindowsPath(output), "a:b")


@only_on_windows
def test_a_missing_drive_and_an_impossible_name_are_refused(here, capsys):
    absent = next(d for d in string.ascii_uppercase[::-1] if not Path(f"{d}:/").exists())
    assert main([rf"output={absent}:\runs\s.zarr"]) == main(["name=a:b"]) == 2
    assert f"no drive {absent}:" in (said := capsys.readouterr().err)
    assert "name=a:b is not allowed" in said
    assert not list(here.iterdir())


def test_piped_output_keeps_its_greek_letters(here):
    code = "import sys; from runners.sweep import main; sys.stdout.reconfigure(encoding='cp1252')"
    environment = {key: value for key, value in os.environ.items() if key != "PYTHONIOENCODING"}
    command = [sys.executable, "-c", f"{code}; main()", "name=α", "--cfg"]
    assert "name: α" in commands.run(command, env=environment).stdout
