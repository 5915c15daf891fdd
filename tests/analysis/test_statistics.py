"""Distributions, cost and theory, on made-up cities with known answers."""

import numpy as np
import pytest
import xarray as xr

import analysis
import schelling
from analysis.stats.cost import run_costs
from analysis.stats.theory import has_equilibrium, has_limit
from schelling import Model
from schelling.cost import COSTS
from tests.commands import TINY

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


def test_the_cost_of_a_policy_against_a_plain_sum(sweep, tmp_path):
    def hump(rho):
        return np.sin(3 * rho)

    axes = {"utility_shape": ["quadratic", hump], "capacity_spread": [0, 0.5], "blocks": [3, 4]}
    sweep(tmp_path / "s.zarr", **axes)
    sweep(tmp_path / "s.zarr", seeds=[5], **axes | {"blocks": 3})
    data = analysis.open_store(tmp_path / "s.zarr")
    bill, faced = analysis.tax_bill(data).compute(), analysis.alpha_faced(data).compute()
    index = {"utility_shape": 1, "capacity_spread": 1, "blocks": 0, "seed": 1, "time": 2}
    run = data.isel(index).dropna("block").compute()
    n, alpha, size = run.residents_history, run.alpha_history, run.block_capacity
    effect = (n - 1) * (hump(n / size) - hump((n - 1) / size))
    same(bill.isel(index), (n * alpha * abs(effect)).sum() / n.sum())
    same(faced.isel(index), (n * alpha).sum() / n.sum())
    assert (bill.notnull() == (data.done & (data.time < 3))).all()


def test_the_cost_at_the_papers_settings_matches_the_separate_implementation(sweep):
    """Its figures have two decimals, and 20 seeds here add an error of about 0.003."""
    paper = {"blocks": 25, "capacity": 100, "trials": 50_000, "steps": None, "temperature": 0.01}
    data = sweep(seeds=20, policy=["static", "dynamic"], alpha=[0.1, 0.5], **paper)
    bill, faced = (
        f(data).mean(["time", "seed"]) for f in (analysis.tax_bill, analysis.alpha_faced)
    )
    costs = [bill.loc["static", 0.5], bill.loc["dynamic", 0.1], faced.loc["dynamic", 0.1]]
    np.testing.assert_allclose(costs, [0.25, 0.08, 0.19], atol=0.015)


def test_theory_at_a_datasets_own_parameters(sweep):
    data = sweep(
        seeds=1,
        alpha=[0, 0.4],
        blocks=[3, 5],
        capacity_spread=0.4,
        altruists=[0, 0.5],
        temperature=[0, 0.1],
    )
    exact, limit = analysis.equilibrium(data), analysis.large_city_limit(data)
    model = Model(**TINY | {"blocks": 3}, policy="static", alpha=0.4, capacity_spread=0.4)
    solved = exact.sel(alpha=0.4, blocks=3, altruists=0, temperature=0.1)
    same(solved.utility, schelling.equilibrium(model).utility)
    same(solved.law.dropna("block"), schelling.equilibrium(model).law)
    assert exact.utility.count() == 4
    same(limit.sel(alpha=0).to_dataarray(), [[0.75, nan], [0.75, nan]])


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


def test_an_old_stores_costs_come_from_its_histories(sweep):
    data = sweep(steps=[2, 4], tax_start=1, capacity_spread=0.5, blocks=[3, 4]).load()
    xr.testing.assert_allclose(run_costs(data.drop_vars(COSTS)), run_costs(data))


@pytest.mark.parametrize("theory", [analysis.equilibrium, analysis.large_city_limit])
def test_theory_does_not_answer_for_a_tax_window(sweep, theory):
    data = sweep(seeds=1, tax_start=[0, 1], tax_end=[2, None])
    with pytest.warns(UserWarning, match="steady tax"):
        utility = theory(data).utility
    assert utility.count() == 1
    with pytest.raises(ValueError, match="lost its values of tax_start"):
        theory(data.isel(tax_start=1, tax_end=1, drop=True))
    released = data.isel(tax_start=0, tax_end=1, drop=True).drop_attrs()  # as if it had neither
    assert utility.isel(tax_start=0, tax_end=1) == theory(released).utility


@pytest.mark.parametrize("theory", [analysis.equilibrium, analysis.large_city_limit])
def test_theory_does_not_answer_for_shares_or_a_fading_tax(new_settings, theory):
    data = new_settings.sel(utility_shape="tent").isel(first_wanted=1)
    with pytest.warns(UserWarning, match="holds only for"):
        known = theory(data).utility.notnull()
    assert (known == ((data.utility_of == "density") & (data.alpha_final != 0.5))).all()


@pytest.fixture(scope="module")
def new_settings(sweep):
    axes = {"utility_of": ["density", "share"], "alpha_final": [0.2, 0.5, None]}
    axes |= {"utility_shape": ["step", "tent"], "first_wanted": [0.3, None]}
    return sweep(seeds=1, alpha=0.2, liking=1, settings={"record": "final"}, **axes).load()


def test_theory_follows_a_lone_groups_own_wishes(new_settings):
    data = new_settings.sel(utility_of="density", alpha_final=0.2)
    exact = analysis.equilibrium(data).utility
    with pytest.warns(UserWarning, match="the quadratic or the tent"):
        limit = analysis.large_city_limit(data).utility
    assert limit.count() == limit.sel(utility_shape="tent").isel(first_wanted=1).count() == 1
    assert (has_limit(data) == limit.notnull()).all()
    assert has_equilibrium(data).all()
    for shape in ("step", "tent"):
        for index, wanted in enumerate([0.3, 0.5]):
            model = Model(**TINY, policy="static", alpha=0.2, utility_shape=shape, wanted=wanted)
            solved = exact.sel(utility_shape=shape).isel(first_wanted=index)
            same(solved, schelling.equilibrium(model).utility)


def test_theory_along_vacancy(sweep):
    city = schelling.City(None, residents=[7, 2, 4])
    data = sweep(seeds=1, city=city, vacancy=[0.1, 0.5], policy="static", alpha=1)
    for vacancy in (0.1, 0.5):
        model = Model(**TINY, city=city, vacancy=vacancy, policy="static", alpha=1)
        exact, limit = (
            f(data).sel(vacancy=vacancy) for f in (analysis.equilibrium, analysis.large_city_limit)
        )
        same(exact.utility, schelling.equilibrium(model).utility)
        same(limit.occupied_density, schelling.large_city_density(model))


@pytest.mark.parametrize("time", [2, [0, 3]])
def test_settling_is_refused_without_consecutive_steps(time):
    data = xr.Dataset({"utility_history": ("time", [0.9, 0.8, 0.8, 0.9])}, {"time": range(4)})
    assert analysis.settled(data.sel(time=slice(2))) == 1
    with pytest.raises(ValueError, match="consecutive steps"):
        analysis.settled(data.sel(time=time))
