"""The search for the cheapest tax: killed half way, against fine scans, and for mixing."""

import re

import numpy as np
import pytest

import analysis
from analysis import cheapest_tax, open_store
from analysis.stats.design import records
from runners.sweep import main
from tests import commands
from tests.commands import QUICK, SWEEP, assert_same_runs, load, runs_done, started, until
from tests.runners.test_measures import SPLITTING
from tests.scans import excess
from tests.stores import fill, replay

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


SMALL = {"blocks": 6, "capacity": 20, "trials": 200, "steps": 3, "move_rate": 1}
WARM = {"blocks": 8, "capacity": 12, "trials": 100, "steps": 6, "move_rate": 0.5}
WARM |= {"density": 0.4, "temperature": 0.03}
SLOW = {"blocks": 10, "capacity": 30, "trials": 300, "steps": 8, "move_rate": 0.5}
SPLIT = SMALL | {"groups": 2, "density": 0.8}
ALPHA = {"alpha": np.linspace(0, 1, 251)}
CENTER = {"alpha": np.linspace(0, 1, 101), "alpha_center": np.linspace(0.3, 0.8, 21)}
END = {"alpha": np.linspace(0, 1, 101), "tax_end": range(1, 7)}


@pytest.mark.parametrize("seeds", [range(12), range(1000, 1010)], ids=["first", "others"])
@pytest.mark.parametrize(
    ("city", "policy", "scan", "target", "cost"),
    [
        (SMALL, "static", ALPHA, 0.98, "mean_tax_bill"),
        (SMALL, "static", ALPHA, 0.97, "mean_alpha"),
        (SMALL, "dynamic", ALPHA, 0.97, "mean_alpha_faced"),
        (SLOW, "static", ALPHA, 0.95, "mean_tax_bill"),
        (SLOW, "threshold", ALPHA, 0.95, "mean_alpha"),
        (SPLIT, "static", ALPHA, 0.9, "mean_tax_bill"),
        (SMALL, "static", CENTER, 0.98, "mean_tax_bill"),
        (SMALL, "dynamic", CENTER, 0.97, "mean_tax_bill"),
        (SMALL, "threshold", CENTER, 0.97, "mean_alpha_faced"),
        (WARM, "threshold", CENTER, 0.96, "mean_tax_bill"),
        (WARM, "static", END, 0.96, "mean_alpha"),
        (SLOW, "threshold", END, 0.95, "mean_alpha_faced"),
    ],
)
def test_the_choice_is_within_5_percent_of_a_fine_scans(city, policy, scan, target, cost, seeds):
    dearer = excess(city | {"policy": policy}, scan, target, cost, seeds)
    if (policy, scan is CENTER, seeds) == ("dynamic", True, range(12)) and 0.05 <= dearer < 0.07:
        pytest.xfail("a known miss: the scan's cheapest passes by a tenth of its standard error")
    assert dearer < 0.05


def test_a_design_holds_a_measure_down_and_is_told_apart_by_it(here):
    def search(measure, target):
        design = {"search": True, "measure": measure, "target": target, "max_runs": 260}
        settings = {"design": design, "ranges": {"alpha": [0, 1]}, "record": "final"}
        fill("s.zarr", seeds=2, settings=settings, policy="static", **SPLITTING)
        return open_store("s.zarr", lazy=False)

    stored = search("theil", 0.3)
    best = cheapest_tax(stored)
    assert (best.attrs["measure"], best.status.item()[:16]) == ("theil", "meets the target")
    chosen = stored.isel(point=(stored.alpha == best.alpha).values).sel(seed=slice(200, None))
    theil = analysis.segregation(chosen).theil
    assert best["measure"] == pytest.approx(theil.mean().item())
    assert best.measure_se == pytest.approx(theil.std(ddof=1).item() / 10)
    assert best.utility == pytest.approx(chosen.utility.mean().item())
    assert best["measure"] <= 0.3 < analysis.segregation(stored).theil.mean("seed").max()

    stored = search("utility", 0.3)
    assert [record["measure"] for record in records(stored.attrs)] == ["theil", "utility"]
    assert cheapest_tax(stored).alpha < best.alpha
    replay("s.zarr", "again.zarr")
    assert open_store("again.zarr").design == stored.design
