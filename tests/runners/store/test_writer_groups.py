"""Stores in which some runs have several groups."""

from dataclasses import asdict

import numpy as np
import pandas as pd
import pytest

import analysis
from analysis.stats.measures import MEASURES
from runners.grid_checks import build_grid
from runners.store.writer import Store
from schelling import City, Model, simulate
from schelling.outputs import OUTPUTS
from tests.commands import TINY, assert_same_runs, load
from tests.stores import command, fill, replay

SWEEP = {"groups": [1, 2, 3], "blocks": [3, 4], "steps": [0, 3], "density": 0.6, "seeds": 1}


@pytest.fixture(scope="module")
def mixed(tmp_path_factory):
    path = tmp_path_factory.mktemp("groups") / "s.zarr"
    fill(path, **SWEEP)
    return path


def test_groups_are_padded_and_a_lone_group_holds_the_totals(mixed):
    stored = load(mixed)
    assert (stored.format_version, stored.group.values.tolist()) == (5, [0, 1, 2])
    assert stored.group_alpha_history.dims[-4:] == ("seed", "time", "block", "group")
    for index in np.ndindex(stored.done.shape):
        run = stored.isel(dict(zip(stored.done.dims, index, strict=True)))
        point = {dim: run[dim].item() for dim in stored.done.dims[:-1]}
        alone = asdict(simulate(Model(**TINY | point, density=0.6)))
        for name, values in alone.items():
            given = alone[OUTPUTS[name].totals][..., None] if values is None else values
            expected = np.full(run[name].shape, np.nan)
            expected[tuple(map(slice, np.shape(given)))] = given
            np.testing.assert_array_equal(run[name], expected)
    assert command("check", mixed) == 0


def test_a_store_with_one_group_has_nothing_along_group(store):
    fill(store)
    stored = load(store)
    assert (stored.format_version, stored.groups) == (5, 1)
    assert [name for name in stored.variables if "group" in name] == ["groups"]


@pytest.mark.slow
def test_groups_are_gained_by_growth_merging_and_replay(mixed, here, small_chunks):
    fill("one", **SWEEP | {"groups": 1})
    fill("two", **SWEEP | {"groups": 2})
    fill("three", **SWEEP | {"groups": 3})
    assert command("merge", "three", "one", "two", "--output", "merged") == 0
    replay("merged", "again")
    assert fill("one", **SWEEP | {"groups": [1, 2]}).reused == 4
    assert fill("one", **SWEEP).reused == 8
    for path in ("one", "merged", "again"):
        assert_same_runs(load(path), load(mixed))
    assert fill("one", settings={"overwrite": True}).computed == 2
    assert (load("one").format_version, list(here.glob("one/group_*"))) == (5, [])


def test_a_citys_groups_keep_their_names_and_order(here, capsys):
    groups = {"zeta": [5, 0, 2], "=α": [1, 4, 2], "mid": [0, 3, 1]}
    fill("s", city=City((10, 8, 6), groups=groups))
    stored = load("s")
    assert (stored.groups, "group_share" in stored.coords) == (3, False)
    assert stored.group.values.tolist() == list(groups)
    assert stored.group_residents_history[0, 0].T.values.tolist() == list(groups.values())
    assert replay("s", "again").computed == 2
    assert_same_runs(load("again"), stored)
    assert command("check", "s") == command("status", "s") == 0
    assert "zeta, =α, mid" in capsys.readouterr().out


def test_an_export_gains_the_measures_of_groups(mixed, here):
    assert command("export", mixed, "--output", "runs.csv") == 0
    table, stored = pd.read_csv("runs.csv"), load(mixed)
    assert list(table)[-7:-3] == ["settled", "group_dissimilarity", "theil", "worst_group_utility"]
    assert list(table)[-3:] == ["mean_paid", "mean_received", "relocated"]
    np.testing.assert_allclose(
        table.theil, analysis.segregation(stored).theil.values.ravel(), 1e-12
    )
    assert (table.theil.isna() == (table.groups == 1)).all()
    assert ((table.worst_group_utility == table.utility) | (table.groups > 1)).all()


@pytest.mark.parametrize("name", ["utility", "theil", "worst_group_utility", "largest_density"])
def test_a_search_gets_the_measure_of_the_runs_that_it_wants(mixed, name):
    grid = build_grid(TINY | {"groups": [2, 3], "blocks": 4, "density": 0.6}, 1, "history")
    with Store(mixed) as store:
        found = store.measure(name, grid, np.array([[False], [True]]))
    assert found[1] == MEASURES[name].of(load(mixed)).sel(groups=3, blocks=4, steps=3)
