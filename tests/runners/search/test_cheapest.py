"""The search for the cheapest tax: against fine scans, through a store, and for mixing."""

import pandas as pd
import pytest
import xarray as xr

import analysis
from analysis import cheapest_tax, open_store
from analysis.stats.design import records
from runners import run_sweep
from runners.store.commands import main as store_command
from tests.commands import TINY, assert_same_runs
from tests.runners.search.test_measures import SPLITTING
from tests.scans import ACROSS, CLOSE, PLAIN
from tests.stores import fill, replay

pytestmark = pytest.mark.slow


@pytest.mark.parametrize("case", [PLAIN[0], PLAIN[8], ACROSS[1]], ids=str)
def test_the_choice_is_within_5_percent_of_a_fine_scans(case):
    """`make verify` has all the cases."""
    assert case.excesses([range(12)]).item() < CLOSE


def test_a_search_goes_on_replays_merges_and_reports_through_a_store(client, here, capsys):
    def run(output, max_runs, report=False):
        model = TINY | {"policy": ["static", "threshold"]}
        design = {"target": 0.85, "cost": "mean_alpha_faced", "max_runs": max_runs}
        options = {"ranges": {"tax_end": [1, 3]}, "seeds": 2, "output": output, "report": report}
        return run_sweep("design", model=model, design=design, client=client, **options)

    assert run("a.zarr", 310).done.sum() <= 310
    assert "the budget ran out" in capsys.readouterr().out
    stored = run("a.zarr", 420, report=True)
    best = cheapest_tax(stored)
    assert "alpha_center has no effect" in best.status.sel(policy="static").item()
    replayed = run_sweep(replay="a.zarr", client=client)
    assert_same_runs(replayed, stored)
    xr.testing.assert_identical(cheapest_tax(replayed), best)
    run("a.zarr", 420)
    assert "a.zarr: 0 runs computed" in capsys.readouterr().out

    table = pd.read_csv("a-report/design.csv")
    assert " ".join(table) == (
        "policy alpha alpha_center tax_end utility utility_se cost cost_se seeds status "
        "measure measure_se"
    )
    assert (here / "a-report/design.png").exists()
    for row in table.itertuples():
        chosen = (stored.alpha == row.alpha) & (stored.alpha_center == row.alpha_center)
        runs = stored.sel(policy=row.policy, seed=slice(200, None))
        runs = runs.isel(point=(chosen & (stored.tax_end == row.tax_end)).values)
        assert runs.done.sum() == row.seeds == 100
        assert row.utility == pytest.approx(runs.utility.mean().item())
        assert row.cost_se == pytest.approx(runs.mean_alpha_faced.std(ddof=1).item() / 10)

    points = [{"alpha": 0.5, "alpha_center": 0.5, "tax_end": 2}]
    other = {"model": TINY | {"policy": "static", "density": 0.4}, "seeds": 1, "record": "final"}
    run_sweep(points=points, output="b.zarr", report=False, client=client, **other)
    assert store_command(["merge", "b.zarr", "a.zarr", "--output", "c.zarr"]) == 0
    merged = open_store("c.zarr")
    xr.testing.assert_equal(cheapest_tax(merged.sel(density=0.3)), best)
    assert (cheapest_tax(merged).status.sel(density=0.4) == "not searched").all()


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
