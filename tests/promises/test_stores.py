"""Stores that release d8297d2 wrote, in format 1."""

import shutil

import pytest
import xarray as xr

from analysis import open_store, report
from analysis.figures import style
from runners import run_sweep
from runners.sweep import main
from schelling.cost import COSTS
from tests.commands import files, load
from tests.promises.format1.stores import COMMANDS, FOLDER, arguments

every_store = pytest.mark.parametrize("name", COMMANDS)


@pytest.fixture
def released(here, name):
    shutil.unpack_archive(FOLDER / "stores.zip", here)
    stored = load(f"{name}.zarr")
    assert stored.format_version == 1
    assert stored.done.any()
    return stored


@pytest.fixture
def command(client, name):
    def run(*more):
        cluster = ["cluster=remote", f"cluster.address={client.scheduler.address}"]
        assert main([*arguments(name, COMMANDS[name][-1]), *cluster, *more]) == 0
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


@every_store
def test_it_opens_and_reports_without_changing(released, name, here, monkeypatch):
    monkeypatch.setitem(style.LOOK, "pdf.fonttype", 3)
    monkeypatch.setitem(style.LOOK, "savefig.dpi", 50)
    before = files(here / f"{name}.zarr")
    xr.testing.assert_identical(open_store(f"{name}.zarr").load(), released)
    assert report.main([f"{name}.zarr"]) == 0
    assert list((here / f"{name}-report").glob("*.png"))
    assert files(here / f"{name}.zarr") == before


@every_store
def test_it_replays_resumes_and_extends(released, name, command, client, capsys):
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
    assert extended.format_version == 2
    earlier = released.done.reindex_like(extended, fill_value=False)
    expected = again[list(COSTS)].where(~earlier | (released.record == "history"))
    xr.testing.assert_equal(extended[list(COSTS)], expected)
