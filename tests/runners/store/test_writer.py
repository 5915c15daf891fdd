import json
from dataclasses import asdict

import numpy as np
import pytest
import xarray as xr

from analysis import open_store
from runners import run_sweep
from runners.cluster.pool import Pool
from schelling import City, Model, SettingError, simulate
from schelling.engines import STREAMS
from tests.commands import TINY, assert_same_runs, files, load
from tests.stores import fill


@pytest.mark.parametrize("engine", STREAMS)
def test_each_run_is_stored_under_its_own_labels_and_padded_with_nan(
    sweep, store, small_chunks, engine
):
    axes = {"policy": ["dynamic", "static"], "alpha": [0.1 * 3, 0.1], "blocks": [5, 3]}
    sweep(
        store,
        seeds=[2**63 - 1, 4],
        settings={"engine": engine},
        steps=None,
        move_rate=[1, 0.5],
        **axes,
    )
    stored = load(store)
    assert stored.utility.dims == ("policy", "alpha", "move_rate", "blocks", "seed")
    assert stored.block_capacity.dims == ("blocks", "block")
    assert stored.alpha.values.tolist() == [0.1, 0.3]
    assert (stored.temperature, stored.utility_shape, "steps" in stored.coords) == (
        0.1,
        "quadratic",
        False,
    )
    assert all("long_name" in variable.attrs for variable in stored.variables.values())
    assert stored.done.dtype == bool
    for index in np.ndindex(stored.done.shape):
        run = stored.isel(dict(zip(stored.done.dims, index, strict=True)))
        point = {dim: run[dim].item() for dim in stored.done.dims[:-1]}
        alone = simulate(
            Model(**TINY | point | {"steps": None}), seed=run.seed.item(), engine=engine
        )
        for name, values in asdict(alone).items():
            if values is None:
                assert name not in run
                continue
            expected = np.full(run[name].shape, np.nan)
            expected[tuple(map(slice, np.shape(values)))] = values
            np.testing.assert_array_equal(run[name], expected)


def test_the_table_of_utilities_needs_no_code(sweep):
    stored = sweep(capacity=[4, 10], utility_shape=["tent", "quadratic"]).utility_table
    row = stored.sel(utility_shape="tent", block_size=4)
    np.testing.assert_array_equal(row, [0, 0.5, 1, 0.5, 0, *[np.nan] * 6])


@pytest.mark.windows
def test_only_missing_runs_are_computed(sweep, store, capsys):
    sweep(store, alpha=[0.1, 0.3])
    sweep(store, alpha=0.2, seeds=3)
    assert "3 runs computed, 0 reused" in capsys.readouterr().out
    assert load(store).utility.isnull().sum() == 2
    sweep(store, alpha=[0.1, 0.2, 0.3], seeds=3)
    assert "2 runs computed, 7 reused" in capsys.readouterr().out
    invocations = json.loads(load(store).provenance)["invocations"]
    assert [entry["settings"]["seeds"] for entry in invocations] == [2, 3, 3]
    assert {"time", "command", "stream"} < set(invocations[0])
    assert "numba" in invocations[0]["versions"]


def test_a_rerun_with_nothing_to_compute_starts_no_cluster(sweep, store, monkeypatch):
    before = sweep(store)
    monkeypatch.delattr(Pool, "connect")
    assert_same_runs(run_sweep(output=store, model=TINY, seeds=2, report=False), before)


def test_a_reader_from_before_an_extension_never_gets_another_runs_numbers(store):
    fill(store, alpha=[0.5, 0.9], seeds=4)
    stale = xr.open_dataset(store, engine="zarr", cache=False)
    fill(store, alpha=0.1, seeds=4)
    assert stale.utility.isnull().all()
    fill(store, alpha=[0.1, 0.2, 0.3, 0.4], seeds=2, settings={"overwrite": True})
    with pytest.raises(ValueError, match="reshape"):
        stale.utility.load()


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"density": 0.4}, "model.density is fixed at 0.3 there, but 0.4 here"),
        ({"alpha_levels": 3}, "fixed at null there, but 3 here"),
        ({"steps": None}, "fixed at 3 there, but null here"),
        ({"city": City((10,) * 4)}, "model.city is null there"),
        ({"settings": {"engine": "numpy"}}, "engine is numba there, but numpy here"),
        ({"settings": {"record": "final"}}, "record is history there, but final here"),
    ],
)
def test_changing_a_fixed_setting_is_refused(store, change, message):
    fill(store)
    before = files(store)
    with pytest.raises(SettingError, match=f"{message}.*another output=.*overwrite=true"):
        fill(store, **change)
    assert files(store) == before


def test_another_stream_stays_readable_but_takes_no_runs(sweep, store, monkeypatch):
    before = sweep(store)
    monkeypatch.setitem(STREAMS, "numba", 99)
    assert_same_runs(sweep(store), before)
    with pytest.raises(SettingError, match="stream 99"):
        sweep(store, seeds=3)
    with pytest.raises(SettingError, match="stream 99"):
        run_sweep(replay=store)


def test_a_newer_format_is_refused(store):
    fill(store)
    root = store / "zarr.json"
    root.write_bytes(root.read_bytes().replace(b'"format_version": 5', b'"format_version": 6'))
    for use in (open_store, fill):
        with pytest.raises(SettingError, match="Upgrade"):
            use(store)


@pytest.mark.windows
def test_overwrite_starts_afresh_and_deletes_nothing_else(sweep, store):
    sweep(store, alpha=[0.1, 0.2], alpha_levels=3)
    (store / "notes.txt").write_bytes(b"mine")
    stored = sweep(store, density=0.5, settings={"overwrite": True, "record": "final"})
    assert_same_runs(stored, sweep(density=0.5, settings={"record": "final"}))
    assert len(json.loads(stored.provenance)["invocations"]) == 1
    assert (store / "notes.txt").read_bytes() == b"mine"
    assert not (store / "alpha_history").exists()
    assert [path.name for path in store.parent.iterdir()] == [store.name]


@pytest.mark.parametrize("kind", ["file", "folder", "zarr"])
def test_what_is_not_our_store_is_left_alone(store, kind):
    if kind == "zarr":
        xr.Dataset({"utility": ("x", [1.0])}).to_zarr(store, consolidated=False)
    else:
        target = store if kind == "file" else store / "thesis.tex"
        target.parent.mkdir(exist_ok=True)
        target.write_bytes(b"mine")
    before = files(store.parent)
    with pytest.raises(SettingError, match="not a sweep store"):
        fill(store, settings={"overwrite": True})
    assert files(store.parent) == before
