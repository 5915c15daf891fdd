"""Numba's cache on disk must never give other code than was asked for."""

import os
import shutil
import sys

import pytest

from tests.commands import ROOT, SIMULATE, not_on_windows, run

pytestmark = pytest.mark.slow
PROGRAM = """
import sys
from schelling import *
if len(sys.argv) > 2:  # a disk with room for the cache's index, but not for its code
    import resource
    resource.setrlimit(resource.RLIMIT_FSIZE, (20_000, 20_000))
print(simulate(Model(alpha=0, steps=5, altruists=float(sys.argv[1]))).utility)
"""
full_disk = not_on_windows("no limit on the size of files")


@pytest.fixture
def utility(tmp_path):
    """From a copy of the package, with a cache of its own."""
    ignore = shutil.ignore_patterns("__pycache__")
    shutil.copytree(ROOT / "schelling", tmp_path / "schelling", ignore=ignore)
    variables = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache"), "PYTHONPATH": ""}

    def simulate(altruists, *disk):
        line = [sys.executable, "-B", "-c", PROGRAM, str(altruists), *disk]
        return float(run(line, cwd=tmp_path, env=variables).stdout)

    return simulate


@full_disk
def test_a_failed_write_leaves_no_code_for_other_arguments(utility, tmp_path):
    selfish = utility(0)
    for index in tmp_path.rglob("*.nbi"):
        index.write_bytes(b"")
    altruistic = utility(1, "full")
    assert altruistic > selfish + 0.1
    assert utility(1) == altruistic
    assert utility(0) == selfish


@full_disk
@pytest.mark.parametrize(
    ("file", "old", "new"),
    [("__init__.py", "TIE = 1e-10", "TIE = 10.0"), ("kernels.py", "-g / temperature", "g / 9")],
)
def test_a_change_to_the_source_takes_effect_even_on_a_full_disk(utility, tmp_path, file, old, new):
    before, source = utility(0), tmp_path / "schelling/engines" / file
    source.write_text(source.read_text("utf-8").replace(old, new), "utf-8")
    after = utility(0, "full")
    assert after != before
    assert utility(0) == after


def test_a_damaged_or_unwritable_compile_cache_still_runs(tmp_path):
    def simulate(cache):
        only = {
            "NUMBA_CACHE_DIR": str(cache),
            "NUMBA_CACHE_LOCATOR_CLASSES": "UserProvidedCacheLocator",
        }
        return run([sys.executable, "-c", SIMULATE], env=os.environ | only).stdout

    expected = simulate(tmp_path)
    (index,) = tmp_path.rglob("*.nbi")
    whole = index.stat().st_size
    index.write_bytes(index.read_bytes()[:40])
    assert float(simulate(tmp_path)) == float(expected)
    assert index.stat().st_size == whole
    assert simulate(index / "not a folder") == expected
