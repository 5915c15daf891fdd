import json
import shutil
from pathlib import Path

import pytest

from tests.promises.format1 import program as release_1_0
from tests.promises.format2 import program as release_1_1

every_release = pytest.mark.parametrize("program", [release_1_0, release_1_1], ids=["1.0", "1.1"])


def then(program):
    return json.loads(Path(program.__file__).with_name("results.json").read_text(encoding="utf-8"))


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


@every_release
def test_one_city_gives_what_it_gave(program):
    assert_holds(program.one_city(), then(program)["one_city"])


@every_release
@pytest.mark.parametrize("part", ["sweeps_and_analysis", "commands"])
@pytest.mark.slow
def test_a_program_gives_what_it_gave(client, here, program, part):
    folder = Path(program.__file__).parent
    if program is release_1_0:
        for file in ("mine.py", "town.csv"):
            shutil.copy(folder / file, here)
    else:
        shutil.unpack_archive(folder / "stores.zip", here)
    assert_holds(getattr(program, part)(client), then(program)[part])
