import numpy as np
import pandas as pd
import pytest

import analysis
from analysis.stats.measures import MEASURES, available
from runners import read_city
from schelling import City, SettingError
from schelling.places import grid_adjacent
from tests.maps import ADJACENT, COLUMNS, town
from tests.stores import command, fill


def by_the_book(own, others, pairs):
    """Moran's I and Morrill's index, block by block."""
    share = {q: a / (a + b) for q, (a, b) in enumerate(zip(own, others, strict=True)) if a + b}
    pairs = [(q, j) for q, j in pairs if q in share and j in share]
    z = {q: p - np.mean([*share.values()]) for q, p in share.items()}
    around = {q: [z[a + b - q] for a, b in pairs if q in (a, b)] for q in z}
    products = [z[q] * np.mean(near) for q, near in around.items() if near]
    moran = len(z) / len(products) * sum(products) / sum(value**2 for value in z.values())
    duncan = abs(own / own.sum() - others / others.sum()).sum() / 2
    return moran, duncan - np.mean([abs(share[q] - share[j]) for q, j in pairs])


def indices(source, **at):
    return analysis.clustering(source).sel(at).to_dataarray().values


@pytest.fixture(scope="module")
def mapped(tmp_path_factory):
    path = tmp_path_factory.mktemp("mapped") / "town.zarr"
    fill(path, city=read_city(town(), **COLUMNS), vacancy=0.3, alpha=[0, 1])
    return path


def test_each_group_is_set_against_the_rest_without_the_empty_blocks():
    counts = np.random.default_rng(1).integers(1, 9, (3, 9))
    counts[:, 7] = 0  # which leaves block 8 with no neighbour, as block 6 has none
    pairs = [*ADJACENT, (5, 7), (7, 8)]
    city = City(groups=dict(zip("abc", counts, strict=True)), adjacent=pairs)
    for name, own in zip("abc", counts, strict=True):
        expected = by_the_book(own, counts.sum(axis=0) - own, pairs)
        np.testing.assert_allclose(indices(city, group=name), expected)


def test_alternating_blocks_give_minus_one_and_equal_shares_give_nan():
    street = [(0, 1), (1, 2), (2, 3)]
    apart = City(groups={"a": [5, 0, 3, 0], "b": [0, 2, 0, 7]}, adjacent=street)
    np.testing.assert_allclose(indices(apart, group="a"), [-1, 0])
    even = City(groups={"a": [1, 2, 3, 0], "b": [9, 18, 27, 0]}, adjacent=street)
    np.testing.assert_allclose(indices(even, group="a"), [np.nan, 0], atol=1e-15)


@pytest.mark.slow
def test_a_store_starts_as_its_city_and_a_selection_keeps_its_places(mapped):
    store = analysis.open_store(mapped)
    history = analysis.clustering(store, history=True).sel(alpha=0, seed=1).to_dataarray()
    np.testing.assert_allclose(history.sel(time=0), indices(read_city(town(), **COLUMNS)))
    np.testing.assert_allclose(history.isel(time=-1), indices(store, alpha=0, seed=1))
    part = store.sel(time=0, block=["06", "01", "02", "03"])
    expected = indices(read_city(town().loc[[0, 1, 2, 5]], **COLUMNS))
    np.testing.assert_allclose(indices(part, alpha=0, seed=0), expected)
    with pytest.raises(ValueError, match="lost its attributes"):
        analysis.clustering(part.drop_attrs())


@pytest.mark.slow
def test_each_invented_city_has_its_own_rows(tmp_path):
    fill(tmp_path / "a.zarr", blocks=[4, 7], groups=[1, 2], density=0.8, seeds=1)
    store = analysis.open_store(tmp_path / "a.zarr").sel(seed=0)
    for blocks in (4, 7):
        counts = store.group_residents.sel(blocks=blocks, groups=2).values[:blocks]
        expected = by_the_book(*counts.T, grid_adjacent(blocks))
        np.testing.assert_allclose(indices(store, blocks=blocks, groups=2, group=0), expected)
    assert np.isnan(indices(store, groups=1)).all()
    assert "moran" not in available(store)


def test_a_city_without_adjacency_is_refused_by_the_function_and_the_searches(tmp_path):
    city = read_city(town().drop(columns="geometry"), **COLUMNS)
    with pytest.raises(ValueError, match="which blocks are adjacent"):
        analysis.clustering(city)
    for section, level in ("boundary", "threshold"), ("design", "target"):
        aim = {section: {"measure": "moran", level: 0.1}}
        with pytest.raises(SettingError, match="needs adjacent blocks"):
            fill(tmp_path / "a.zarr", city=city, vacancy=0.1, settings=aim)
    assert not (tmp_path / "a.zarr").exists()


@pytest.mark.slow
def test_an_export_has_the_first_groups_moran(mapped, tmp_path):
    command("export", mapped, "--output", tmp_path / "runs.csv")
    expected = analysis.clustering(analysis.open_store(mapped)).moran.sel(group="owners")
    np.testing.assert_allclose(pd.read_csv(tmp_path / "runs.csv").moran, expected.values.ravel())


@pytest.mark.slow
def test_both_searches_aim_at_moran(tmp_path):
    model = {"blocks": 16, "capacity": 8, "groups": 2, "density": 0.8, "nearby": 0.5, "alpha": 0}
    model |= {"utility_of": "share", "utility_shape": "step", "wanted": 0.5, "move_rate": 1}
    model |= {"trials": 1000, "steps": 2, "temperature": 0.01}
    aim = {"measure": "moran", "search": True, "max_runs": 300}
    boundary = {"boundary": aim | {"along": "subsidy", "threshold": 0.2, "direction": "falling"}}
    fill(tmp_path / "a.zarr", **model, subsidy=[0, 12], settings=boundary)
    means = MEASURES["moran"].of(analysis.open_store(tmp_path / "a.zarr")).mean("seed")
    assert means.sizes["subsidy"] > 2
    assert means.sel(subsidy=0) > 0.2 > means.sel(subsidy=12)

    design = {"design": aim | {"target": 0.2}, "ranges": {"subsidy": [0, 12]}}
    fill(tmp_path / "b.zarr", **model, settings=design)
    best = analysis.cheapest_tax(analysis.open_store(tmp_path / "b.zarr"))
    assert best.attrs["measure"] == "moran"
    assert best["measure"] < 0.25
