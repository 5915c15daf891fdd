"""Stores that releases 1.0 and 1.1 wrote, in formats 1 and 2."""

import json
import shutil

import pytest
import xarray as xr

from analysis import open_store, report
from analysis.figures import style
from analysis.stats import design
from runners import run_sweep
from runners.sweep import main
from schelling.cost import COSTS
from schelling.model import PARAMETERS
from tests.commands import files, load
from tests.promises.format1 import stores as format1
from tests.promises.format2 import stores as format2
from tests.stores import command as store_command

RELEASES = {1: format1, 2: format2}
STORES = [(version, name) for version, release in RELEASES.items() for name in release.COMMANDS]
DESIGN = (2, "design")


def for_stores(stores):
    return pytest.mark.parametrize(("version", "name"), stores)


@pytest.fixture
def released(here, version, name):
    shutil.unpack_archive(RELEASES[version].FOLDER / "stores.zip", here)
    stored = load(f"{name}.zarr")
    assert stored.format_version == version
    assert stored.done.any()
    return stored


@pytest.fixture
def command(client, version, name):
    release = RELEASES[version]

    def run(*more):
        cluster = ["cluster=remote", f"cluster.address={client.scheduler.address}"]
        assert main([*release.arguments(name, release.COMMANDS[name][-1]), *cluster, *more]) == 0
        return load(f"{name}.zarr")

    return run


def assert_keeps(now, then):
    """Every label and every finished run of `then` is in `now`."""
    now = now.sel(then.indexes)
    for name, variable in then.variables.items():
        kept = now[name].variable
        if name in then.data_vars and "seed" in variable.dims:
            kept, variable = kept.where(then.done.variable), variable.where(then.done.variable)
        xr.testing.assert_equal(kept, variable)


@for_stores(STORES)
@pytest.mark.slow
def test_it_opens_and_reports_without_changing(released, name, here, monkeypatch):
    monkeypatch.setitem(style.LOOK, "pdf.fonttype", 3)
    monkeypatch.setitem(style.LOOK, "savefig.dpi", 50)
    before = files(here / f"{name}.zarr")
    xr.testing.assert_identical(open_store(f"{name}.zarr").load(), released)
    assert report.main([f"{name}.zarr"]) == 0
    assert list((here / f"{name}-report").glob("*.png"))
    assert store_command("check", f"{name}.zarr") == 0
    assert files(here / f"{name}.zarr") == before


@for_stores([store for store in STORES if store != DESIGN])
@pytest.mark.slow
def test_it_replays_resumes_and_extends(released, version, name, command, client, capsys):
    replayed = run_sweep(replay=f"{name}.zarr", client=client)
    assert dict(replayed.sizes) == dict(released.sizes)
    assert_keeps(replayed, released)

    resumed = command()
    assert f": {6 if name == 'half' else 0} runs computed" in capsys.readouterr().out
    assert_keeps(resumed, released)
    assert resumed.done.equals(replayed.done)
    assert resumed.utility.equals(replayed.utility)

    extended = command("seeds=[1000]", "boundary.search=false")
    assert_keeps(extended, resumed)
    assert extended.done.sel(seed=1000).any()
    again = run_sweep(replay=f"{name}.zarr", client=client)
    assert_keeps(again, extended[list(released)])

    # The upgrade takes the costs from the histories, and they are NaN without any.
    assert extended.format_version == 5
    earlier = released.done.reindex_like(extended, fill_value=False)
    has_costs = version > 1 or released.record == "history"
    expected = again[list(COSTS)].where(~earlier | has_costs)
    xr.testing.assert_equal(extended[list(COSTS)], expected)


@for_stores([DESIGN])
@pytest.mark.slow
def test_a_design_keeps_its_runs_and_findings(released, command, client):
    """A better search may choose other candidates, so the stored ones are run again as a list."""
    some = released.isel(seed=slice(None, None, 10))
    scalars = [name for name in PARAMETERS if name in released.coords and not released[name].ndim]
    again = run_sweep(
        model={name: released[name].item() for name in scalars},
        points=[{"alpha": alpha} for alpha in released.alpha.values],
        seeds=some.seed.values,
        record="final",
        client=client,
    )
    assert_keeps(again, some)
    assert design.records(run_sweep(replay="design.zarr", client=client).attrs)

    extended = command("design.target=0.85")
    assert_keeps(extended, released)
    then, now = json.loads(released.design)[0], json.loads(extended.design)[0]
    assert all(now[key] == then[key] for key in ("target", "cost", "ranges"))
    for kept, result in zip(now["results"], then["results"], strict=True):
        assert {key: kept[key] for key in result} == result
    assert_keeps(command(), extended)
