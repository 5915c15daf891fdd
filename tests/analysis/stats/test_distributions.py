"""Distributions over blocks and seeds, on made-up cities with known answers."""

import numpy as np
import pytest
import xarray as xr

import analysis

nan = np.nan
CITIES = [[10, 0, 0, nan], [2, 4, 4, nan], [1, 2, 7, nan], [nan] * 4]


@pytest.fixture(params=["loaded", "lazy"])
def cities(request):
    """Four seeds, one unfinished, in a city of three blocks and one of padding."""
    data = xr.Dataset(
        {
            "residents": (("seed", "block"), CITIES),
            "done": ("seed", [True, True, True, False]),
            "block_capacity": ("block", [10, 20, 20, nan]),
        }
    )
    return data.chunk(2) if request.param == "lazy" else data


def same(actual, expected):
    np.testing.assert_allclose(actual.compute(), expected, atol=1e-12)


def test_describing_a_city(cities):
    same(analysis.occupied_blocks(cities), [1, 3, 1, nan])
    same(analysis.largest_density(cities), [1, 0.2, 0.35, nan])
    same(analysis.dissimilarity(cities), [1, 0, 0.375, nan])


def test_the_histogram_and_the_split(cities):
    same(analysis.density_histogram(cities, bins=5), np.array([4, 4, 0, 0, 1]) / 9)
    assert analysis.split(cities).to_series().to_dict() == pytest.approx({1: 2 / 3, 3: 1 / 3})
    assert analysis.density_histogram(cities.isel(seed=[3])).isnull().all()


def test_the_spread_across_seeds(cities):
    statistics = analysis.spread(analysis.occupied_blocks(cities))
    same(statistics.to_dataarray(), [5 / 3, (4 / 3) ** 0.5, 2 / 3, 1, 3, 3, 1, 1, 2.6])
    same(analysis.spread(cities.residents[3:, 0]).to_dataarray(), [nan] * 5 + [0] + [nan] * 3)


def test_the_spread_of_a_dataset_is_that_of_its_finished_utility(cities):
    data = cities.assign(utility=("seed", [0.7, 0.8, 0.9, 0]))
    expected = [0.8, 0.1, 0.1 / 3**0.5, 0.7, 0.9, 3, 0.8, 0.72, 0.88]
    same(analysis.spread(data).to_dataarray(), expected)
    assert analysis.spread(data[["residents"]]).equals(analysis.spread(data.residents))
    with pytest.raises(ValueError, match="one quantity"):
        analysis.spread(cities)


@pytest.mark.parametrize("chunks", [None, 7])
def test_settling_looks_at_each_runs_own_last_tenth(chunks):
    time = np.arange(41.0)
    short = [np.where(time <= 3, time == peak, nan) for peak in (1, 2)]
    histories = [0.00124 * time, 0.00126 * time, time == 32, time == 33, *short, time * nan]
    data = xr.Dataset({"utility_history": (("seed", "time"), np.array(histories))})
    same(analysis.settled(data.chunk(chunks) if chunks else data), [1, 0, 1, 0, 1, 0, nan])


def test_a_selected_time_is_described_and_part_of_a_city_is_refused(sweep):
    data = sweep()
    start = analysis.dissimilarity(data, history=True).sel(time=0)
    assert (analysis.dissimilarity(data.sel(time=0)) == start).all()
    assert (analysis.dissimilarity(data) != start).any()
    with pytest.raises(ValueError, match="whole city"):
        analysis.equilibrium(data.sel(block=[0, 1]))


def test_a_missing_history_is_explained(cities):
    with pytest.raises(ValueError, match="record=history"):
        analysis.tax_bill(cities)


@pytest.mark.parametrize("time", [2, [0, 3]])
def test_settling_is_refused_without_consecutive_steps(time):
    data = xr.Dataset({"utility_history": ("time", [0.9, 0.8, 0.8, 0.9])}, {"time": range(4)})
    assert analysis.settled(data.sel(time=slice(2))) == 1
    with pytest.raises(ValueError, match="consecutive steps"):
        analysis.settled(data.sel(time=time))
