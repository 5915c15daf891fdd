import json
import shutil

import pytest

from tests.promises import program
from tests.promises.stores import FOLDER

THEN = json.loads((FOLDER / "results.json").read_text(encoding="utf-8"))


def assert_holds(now, then, where=""):
    """Later releases may add names, but every earlier one keeps its value."""
    if isinstance(then, dict):
        for key, value in then.items():
            assert key in now, f"{where}/{key} is gone"
            assert_holds(now[key], value, f"{where}/{key}")
    elif isinstance(then, list):
        assert len(now) == len(then), where
        for index, value in enumerate(then):
            assert_holds(now[index], value, f"{where}[{index}]")
    else:
        assert now == (pytest.approx(then, rel=1e-9) if isinstance(then, float) else then), where


def test_one_city_gives_what_it_gave():
    assert_holds(program.one_city(), THEN["one_city"])


@pytest.mark.parametrize("part", ["sweeps_and_analysis", "commands"])
def test_a_program_gives_what_it_gave(client, here, part):
    for file in ("mine.py", "town.csv"):
        shutil.copy(FOLDER / file, here)
    assert_holds(getattr(program, part)(client), THEN[part])
