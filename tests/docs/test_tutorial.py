"""The tutorial's commands, in its order, print what it says that they print."""

import os
import re
import shlex
import shutil
import sys

import pytest

from tests.commands import ROOT, run

pytestmark = pytest.mark.slow
PAGE = (ROOT / "docs/tutorial.md").read_text(encoding="utf-8")


def test_the_tutorial_can_be_followed(here):
    (here / "docs").mkdir()
    for name in ("tracts.csv", "tracts.geojson"):
        shutil.copy(ROOT / "docs" / name, here / "docs")
    printed, quoted = "", 0
    for kind, text in re.findall(r"```(\w+)\n(.*?)```", PAGE.partition("## A first")[2], re.DOTALL):
        if kind == "text":
            assert [line for line in text.splitlines() if line not in printed] == [], printed
            quoted += 1
            continue
        arguments = shlex.split(text)[1:]
        variables = os.environ | {"PYTHONUTF8": "1"}
        result = run([sys.executable, *arguments], env=variables, encoding="utf-8")
        assert result.returncode == 0, result.stderr
        printed = result.stdout
    assert quoted >= 5
    assert [
        path for path in re.findall("`(results/.*?)`", PAGE) if not (here / path).exists()
    ] == []
