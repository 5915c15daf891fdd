"""New dimensions, points, merging, and what `status` tells."""

import json
import shutil

import numpy as np
import pytest
import zarr

from analysis import open_store
from runners.store import lock
from schelling import City, Model, SettingError, simulate
from schelling.engines import STREAMS
from tests.commands import TINY, assert_same_runs, files, load
from tests.promises.format1.stores import FOLDER
from tests.stores import command, fill, replay

FINAL = {"settings": {"record": "final"}}


def points(*rows, names=("alpha", "capacity"), **settings):
    return {
        "settings": {"points": [dict(zip(names, row, strict=True)) for row in rows], **settings}
    }


def assert_equals_one_sweep(store, **sweep):
    """And so does its replay."""
    fill(store.with_name("fresh.zarr"), **sweep)
    replay(store, store.with_name("again.zarr"))
    for other in ("fresh.zarr", "again.zarr"):
        assert_same_runs(load(store), load(store.with_name(other)))


@pytest.mark.parametrize(
    "wider",
    [
        {"temperature": [0, 0.1], "capacity": [7, 10]},
        {"tax_end": [1, None], "utility_shape": ["quadratic", "tent"]},
    ],
)
def test_a_fixed_parameter_becomes_a_dimension_and_its_runs_are_reused(store, small_chunks, wider):
    fill(store, alpha=[0.1, 0.3])
    tally = fill(store, alpha=[0.1, 0.3], **wider)
    assert (tally.computed, tally.reused) == (12, 4)
    assert sum("is now a dimension" in note for note in tally.notes) == 2
    assert_equals_one_sweep(store, alpha=[0.1, 0.3], **wider)


def test_another_single_value_is_refused_with_the_hint(store):
    fill(store)
    with pytest.raises(SettingError, match=r'give a list .*"model.density=\[0.4\]"'):
        fill(store, density=0.4)


def test_more_seeds_leave_the_chunks_of_earlier_runs_alone(store, small_chunks):
    fill(store, seeds=12)
    first = min((store / "alpha_history").glob("c*"))
    before = first.stat().st_ino
    fill(store, seeds=13)
    assert first.stat().st_ino == before
    assert_equals_one_sweep(store, seeds=13)


def test_the_trials_are_not_stated_where_another_setting_replaces_them(store):
    fill(store, trials=50_000, trials_per_cell=1)
    assert "trials" not in load(store).coords
    fill(store, trials=50_000, trials_per_cell=[1, None], seeds=1)
    assert load(store).trials == 50_000


def test_points_keep_their_order_and_are_reused(store, small_chunks):
    fill(store, policy=["static", "dynamic"], **points((0.5, 12), (0.1, 7), (0.5, 12)))
    tally = fill(store, policy=["static", "dynamic"], **points((0.2, 7), (0.5, 12)))
    assert (tally.computed, tally.reused) == (4, 4)
    data = load(store)
    assert data.utility.dims == ("point", "policy", "seed")
    assert (data.alpha.values.tolist(), data.capacity.values.tolist()) == (
        [0.5, 0.1, 0.2],
        [12, 7, 7],
    )
    alone = simulate(Model(**TINY | {"capacity": 7}, policy="static", alpha=0.2), seed=1)
    run = data.sel(point=2, policy="static", seed=1)
    np.testing.assert_array_equal(run.residents_history, alone.residents_history)
    assert (run.mean_tax_bill, *run.block_capacity) == (alone.mean_tax_bill, 7, 7, 7, 7)
    every = points((0.5, 12), (0.1, 7), (0.2, 7))
    assert_equals_one_sweep(store, policy=["static", "dynamic"], **every)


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


def bump(sharpness):
    def curve(x):
        return 1 / (1 + sharpness * x * x)

    return curve


@pytest.mark.parametrize(
    ("other", "message"),
    [
        ({"settings": {"engine": "numpy"}}, "engine is numba in a.zarr, but numpy in b.zarr"),
        (FINAL, "record is history in a.zarr, but final in b.zarr"),
        ({"city": City((10,) * 4)}, "model.city is null in a.zarr"),
        ({"policy": bump(2)}, "curve has changed"),
        ("stream", "stream is 1 in a.zarr, but 9 in b.zarr"),
        pytest.param("run", "disagree on utility at seed=1", marks=pytest.mark.windows),
    ],
)
def test_a_merge_names_what_differs_and_leaves_nothing(here, capsys, monkeypatch, other, message):
    fill("a.zarr", policy=bump(1))
    if other == "stream":
        monkeypatch.setitem(STREAMS, "numba", 9)
    fill("b.zarr", **{"policy": bump(1)} | (other if isinstance(other, dict) else {}))
    if other == "run":
        zarr.open_array("b.zarr/utility")[1] += 0.001
    assert command("merge", "a.zarr", "b.zarr", "--output", "c.zarr") == 2
    assert message in capsys.readouterr().err
    assert sorted(path.name for path in here.iterdir()) == ["a.zarr", "b.zarr"]


@pytest.mark.windows
def test_status_tells_of_a_writer_and_disturbs_nothing(store, capsys):
    fill(store, alpha=[0.1], **FINAL)
    fill(store, alpha=[0.3], seeds=1, **FINAL)
    before = files(store)
    with lock.holding(store, store):
        assert command("status", store) == 0
        assert "A sweep is writing" in capsys.readouterr().out
        assert command("merge", store, "--output", store.with_name("c.zarr")) == 1
    assert command("merge", store, "--output", store) == 2
    assert command("status", store) == 0
    text = " ".join(capsys.readouterr().out.split())
    assert all(part in text for part in ("3 of 4 runs", "No sweep", "model.alpha 0.1, 0.3"))
    assert files(store) == before
