import re

import pytest

from runners.sweep import main
from tests import commands
from tests.commands import QUICK, SWEEP, assert_same_runs, load, runs_done, started, until

pytestmark = pytest.mark.slow
SEARCH = ["+experiment=design", *QUICK, "model.policy=dynamic,waiting.rule", "seeds=2"]
SEARCH += ["ranges.alpha_center=null", "ranges.tax_end=[1,3]", "design.target=0.85"]
SEARCH += ["design.max_runs=900", "cluster.workers=1", "cluster.dashboard=null"]
GATE = """
import json, multiprocessing, pathlib, time
def rule(density, step):
    points = pathlib.Path("killed.zarr/point/zarr.json")
    while multiprocessing.parent_process() and pathlib.Path("hold").exists() and points.exists():
        if json.loads(points.read_text())["shape"][0] < 50:
            break
        pathlib.Path("held").touch()
        time.sleep(0.05)
    return density
"""


def test_a_killed_search_ends_as_an_undisturbed_one_does(here, capsys):
    (here / "waiting.py").write_text(GATE, encoding="utf-8")
    (here / "hold").touch()  # while it exists, the worker stops after the first scan
    with started([*SWEEP, *SEARCH, "output=killed.zarr"]) as process:
        until((here / "held").exists)
        children = commands.descendants(process)
        process.kill()
        until(lambda: not any(map(commands.alive, children)))
    (here / "hold").unlink()
    kept = runs_done("killed.zarr")
    assert "design" not in load("killed.zarr").attrs

    assert main([*SEARCH, "output=killed.zarr"]) == 0
    computed, reused = re.search(r"(\d+) runs computed, (\d+)", capsys.readouterr().out).groups()
    assert 0 < kept == int(reused) < int(computed)
    assert main([*SEARCH, "output=undisturbed.zarr"]) == 0
    resumed, undisturbed = load("killed.zarr"), load("undisturbed.zarr")
    assert_same_runs(resumed, undisturbed)
    assert resumed.attrs["design"] == undisturbed.attrs["design"]
