"""Longer sequences of extensions and merges, each against one fresh sweep."""

import json
import shutil

import numpy as np
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st

from analysis import open_store
from schelling import SettingError
from tests.commands import assert_same_runs, files, load
from tests.promises.format1 import stores as format1
from tests.promises.format1.stores import FOLDER
from tests.promises.format2 import stores as format2
from tests.promises.test_release_1_2 import NEW_IN_5
from tests.runners.store.test_growth import assert_equals_one_sweep, points
from tests.stores import command, fill

pytestmark = pytest.mark.slow
POOLS = {
    "policy": ["triangle", "static", "dynamic"],
    "alpha": [0, 0.15, 0.3, 1],
    "steps": [0, 2, 5, None],
    "blocks": [2, 3, 6],
    "capacity": [7, 10],
    "alpha_levels": [None, 2, 4],
    "utility_shape": ["tent", "quadratic"],
}


@st.composite
def requests(draw):
    def some(pool):
        return st.lists(st.sampled_from(pool), min_size=1, max_size=2)

    dims = draw(st.lists(st.sampled_from(list(POOLS)), min_size=1, max_size=3, unique=True))
    one = st.fixed_dictionaries(
        {"seeds": some([0, 1, 5, 2**40])} | {d: some(POOLS[d]) for d in dims}
    )
    return draw(st.lists(one, min_size=2, max_size=3))


@settings(max_examples=6)
@given(requests())
def test_any_sequence_of_extensions_equals_one_fresh_sweep(
    tmp_path_factory, small_chunks, sequence
):
    store = tmp_path_factory.mktemp("extended") / "s.zarr"
    for request in sequence:
        fill(store, move_rate=1, **request)
    union = {key: [v for request in sequence for v in request[key]] for key in sequence[0]}
    fill(store.with_name("fresh.zarr"), move_rate=1, **union)
    extended, fresh = load(store), load(store.with_name("fresh.zarr"))
    asked = xr.zeros_like(fresh.done)
    for request in sequence:
        labels = {
            k.replace("seeds", "seed"): [np.nan if v is None else v for v in values]
            for k, values in request.items()
        }
        asked.loc[{dim: list(dict.fromkeys(values)) for dim, values in labels.items()}] = True
    assert_same_runs(extended.done, asked)
    for name in set(fresh.data_vars) - {"done"}:
        known = asked if "seed" in fresh[name].dims else extended[name].notnull()
        assert_same_runs(extended[name], fresh[name].where(known))
    assert (extended.block_capacity.notnull() | extended.residents.isnull()).all()


MERGES = {
    "seeds that overlap": ([{"seeds": [0, 1, 5]}, {"seeds": [1, 2]}], {"seeds": [0, 1, 2, 5]}),
    "fixed values that differ": (
        [{"blocks": 5, "steps": [1, 2]}, {"blocks": 3, "steps": 2}, {"blocks": 3, "steps": 1}],
        {"blocks": [3, 5], "steps": [1, 2]},
    ),
    "fixed values that another's points set": (
        [{"alpha": 0.2}, {"alpha": 0.1}, points((0.3, 10))],
        points((0.2, 10), (0.1, 10), (0.3, 10)),
    ),
    "points": (
        [points((0.5, 12), (0.1, 7)), points((0.9, 8), (0.5, 12), (0.3, 7))],
        points((0.5, 12), (0.1, 7), (0.9, 8), (0.3, 7)),
    ),
}


def test_points_join_a_store_that_held_their_parameters_fixed(store):
    fill(store)
    assert fill(store, **points((0.3, 10), (0.1, 10))).reused == 2
    assert fill(store, **points((0.3, 0.2), names=("alpha", "density"))).reused == 0
    names = ("alpha", "capacity", "density")
    assert_equals_one_sweep(
        store, **points((0.1, 10, 0.3), (0.3, 10, 0.3), (0.3, 10, 0.2), names=names)
    )
    with pytest.raises(SettingError, match="alpha is swept on one side"):
        fill(store, alpha=[0.1, 0.2])


def test_a_doubled_sample_reuses_its_runs_and_keeps_its_rows(store):
    def sample(size):
        asked = {"sample": {"method": "saltelli", "size": size}, "record": "final"}
        return {"seeds": 1, "settings": asked | {"ranges": {"alpha": [0, 1], "tax_end": [1, 2]}}}

    first = fill(store, **sample(2))
    assert fill(store, **sample(4)).reused == first.computed
    fill(store, **sample(2))
    rows = json.loads(load(store).point.attrs["sample"])["rows"]
    assert len(rows) == 16 > load(store).sizes["point"] == max(rows) + 1
    assert_equals_one_sweep(store, **sample(4))


def test_the_latest_sample_is_recorded_and_is_put_right_in_an_older_store(store):
    def sample(ranges, **model):
        asked = {"sample": {"method": "saltelli", "size": 2}, "ranges": {"alpha": [0, 1]} | ranges}
        fill(store, seeds=1, settings=asked | {"record": "final"}, **model)
        return load(store).point.attrs["sample"]

    sample({"density": [0.2, 0.6]})
    earlier, latest = sample({}, density=0.3), sample({}, density=0.5)
    assert (load(store).density[json.loads(latest)["rows"]] == 0.5).all()
    for root in (store / "zarr.json", store / "done/root.json"):
        stale = root.read_bytes().replace(*(json.dumps(s).encode() for s in (latest, earlier)))
        root.write_bytes(stale)
    assert load(store).point.attrs["sample"] == earlier
    assert open_store(store).utility.point.attrs["sample"] == latest


@pytest.mark.parametrize("kind", MERGES)
def test_a_merge_equals_one_sweep_and_replays_and_extends(store, small_chunks, kind):
    parts, whole = MERGES[kind]
    inputs = [store.parent / "in" / f"{number}.zarr" for number in range(len(parts))]
    for path, part in zip(inputs, parts, strict=True):
        fill(path, **part)
    before = files(store.parent / "in")
    assert command("merge", *inputs, "--output", store) == 0
    assert files(store.parent / "in") == before
    assert_equals_one_sweep(store, **whole)
    assert fill(store, **whole | {"seeds": [1, 9]}).reused > 0


@pytest.mark.windows
def test_in_a_merge_a_cost_wins_over_the_nan_of_format_1(here):
    shutil.unpack_archive(FOLDER / "stores.zip", here)
    fill("new.zarr", alpha_levels=3, seeds=1, settings={"record": "final", "engine": "numpy"})
    for order in ("final", "new"), ("new", "final"):
        assert command("merge", *(f"{name}.zarr" for name in order), "--output", order[0]) == 0
        assert load(order[0]).mean_alpha.notnull().values.tolist() == [[True], [False]]
        assert command("check", order[0]) == 0


@pytest.mark.parametrize("release", [format1, format2])
def test_a_released_store_gains_groups_and_keeps_its_runs(here, release):
    shutil.unpack_archive(release.FOLDER / "stores.zip", here)
    before = load("city.zarr")
    sweep = {"city": "town.csv", "policy": ["static", "dynamic"], "groups": [1, 2]}
    tally = fill("city.zarr", **sweep)
    assert (tally.computed, tally.reused) == (4, 4)
    fill("fresh.zarr", **sweep)
    grown, fresh = load("city.zarr"), load("fresh.zarr")
    assert_same_runs(grown.sel(groups=2), fresh.sel(groups=2))
    assert_same_runs(grown.drop_vars(NEW_IN_5), fresh.drop_vars(NEW_IN_5))
    kept = grown.sel(groups=1)
    assert kept[NEW_IN_5].to_dataarray().isnull().all()  # the older runs did not record them
    for name, variable in before.variables.items():
        assert_same_runs(kept[name].variable, variable)
    assert command("check", "city.zarr") == 0
