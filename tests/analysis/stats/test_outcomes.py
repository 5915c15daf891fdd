"""Distributions over seeds against NumPy, and the two rules for a mean that misleads."""

import numpy as np
import pytest
import xarray as xr

import analysis
from analysis.stats.outcomes import drift, separate_outcomes
from schelling import Model, simulate
from tests.stores import fill

nan = np.nan


@pytest.fixture(params=["loaded", "lazy"])
def unfinished(request):
    """Three models: with all 12 seeds, with 7, and with none."""
    values = np.random.default_rng(0).exponential(size=(3, 12))
    done = np.arange(12) >= np.array([[0], [5], [12]])
    dims = ("alpha", "seed")
    data = xr.Dataset({"utility": (dims, values), "done": (dims, done)}, {"alpha": [0, 0.5, 1]})
    return data.chunk(2) if request.param == "lazy" else data, [values[0], values[1, 5:]]


def same(actual, expected):
    np.testing.assert_allclose(actual, expected, atol=1e-12)


def test_percentiles_are_numpys(unfinished):
    data, known = unfinished
    found = analysis.spread(data)[["p10", "median", "p90"]].to_dataarray().T
    same(found, [*(np.percentile(runs, [10, 50, 90]) for runs in known), [nan] * 3])


@pytest.mark.parametrize("bins", [1, 5, [0.2, 0.5, 1.5]])
def test_models_share_a_histograms_bins(unfinished, bins):
    data, known = unfinished
    edges = np.histogram_bin_edges(np.concatenate(known), bins)
    shares = analysis.histogram(data, bins)
    assert shares.dims == ("alpha", "bin")
    same(shares.bin, (edges[1:] + edges[:-1]) / 2)
    same(shares[:2], [np.histogram(runs, edges)[0] / len(runs) for runs in known])
    assert shares[2].isnull().all()


def test_a_histogram_of_one_value_or_none_and_bad_bins():
    values = xr.DataArray([0.3, 0.1 + 0.2], dims="seed")
    same(analysis.histogram(values, 3), [0, 1, 0])
    assert analysis.histogram(values * nan).isnull().all()
    for bins in (0, 2.5, [1], [1, 0], [0, nan]):
        with pytest.raises(ValueError, match="rising edges"):
            analysis.histogram(values, bins)


def plain_fluctuations(runs):
    def binder(x):
        return 1 - np.mean((x - x.mean()) ** 4) / (3 * x.var() ** 2)

    def error(statistic):
        each = [statistic(np.delete(runs, seed)) for seed in range(len(runs))]
        return np.sqrt((len(runs) - 1) * np.var(each))

    return [runs.var(), error(np.var), binder(runs), error(binder)]


def test_fluctuations_against_a_plain_jackknife(unfinished):
    data, known = unfinished
    found = analysis.fluctuations(data).to_dataarray().T
    same(found, [*map(plain_fluctuations, known), [nan] * 4])


def test_binders_cumulant_of_spikes_an_outlier_and_one_value():
    def of(*values):
        return analysis.fluctuations(xr.DataArray(list(values), dims="seed"))

    same(of(*[0.27, 0.57] * 5).binder, 2 / 3)
    outlier = np.array([0.5, *(0.9 + 1e-7 * np.arange(9))])
    np.testing.assert_allclose(of(*outlier).to_dataarray(), plain_fluctuations(outlier), 1e-6)
    same(of(0.3, 0.1 + 0.2, 0.3).to_dataarray(), [0, 0, nan, nan])
    same(of(0.3).to_dataarray(), [0, nan, nan, nan])


def store_of(history, residents=750):
    """From U/N by (model, seed, time)."""
    history = xr.DataArray(history, dims=("alpha", "seed", "time"))
    final = history.isel(time=-1)
    variables = {"utility": final, "utility_history": history, "done": final.notnull()}
    variables["block_capacity"] = xr.DataArray([2 * residents], dims="block")
    return xr.Dataset(variables, {"density": 0.5, "time": range(history.sizes["time"])})


@pytest.mark.parametrize("seeds", [8, 10, 100, 20_000])
def test_two_outcomes_are_found(seeds):
    rng = np.random.default_rng(seeds)
    runs = rng.normal([[0.27, 0.57] * (seeds // 2), [0.42] * seeds], 0.01)
    found = separate_outcomes(store_of(np.stack([runs, runs], axis=-1)))
    assert found.separate.values.tolist() == [True, False]
    sets = found[["low", "high", "high_share"]].isel(alpha=0).to_dataarray()
    np.testing.assert_allclose(sets, [0.27, 0.57, 0.5], atol=0.02)


@pytest.mark.parametrize("seeds", [1, 2, 4, 10, 40])
@pytest.mark.parametrize("noise", ["normal", "uniform", "exponential"])
def test_noise_in_thousands_of_models_sets_off_neither_rule(seeds, noise):
    history = 0.1 * getattr(np.random.default_rng(seeds), noise)(size=(2000, seeds, 11))
    data = store_of(history * (3 if noise == "uniform" else 1))
    assert not separate_outcomes(data).separate.any()
    assert (drift(data).drifting == 0).all()


@pytest.mark.parametrize(("seeds", "steps"), [(1, 40), (3, 40), (10, 4), (10, 400)])
def test_drift_is_found_at_each_models_own_end(seeds, steps):
    progress = np.arange(2 * steps + 1) / steps
    falling, ended = 0.9 - 0.4 * progress, np.where(progress <= 1, 0, nan)
    curves = np.array([falling, falling + ended, falling.clip(0.4), -falling])
    noise = np.random.default_rng(0).normal(0, 0.001, (4, seeds, len(progress)))
    found = drift(store_of(curves[:, None] + noise).assign(done=True).chunk(3))
    assert found.drifting.values.tolist() == [1, 1, 0, 1]
    assert found.change[0] < 0 < found.change[3]


def test_drift_is_unknown_without_histories_or_steps():
    data = store_of(np.ones((2, 5, 2)))
    for runs in (data, data.drop_dims("time")):
        assert drift(runs).drifting.isnull().values.tolist() == [True, True]


def test_a_tiny_citys_few_values_set_off_neither_rule():
    tiny = {"blocks": 3, "capacity": 4, "density": 0.5, "trials": 600, "steps": 20}
    models = [Model(**tiny, policy="static", temperature=t) for t in (0.05, 0.2, 10)]
    runs = [[simulate(model, seed=seed).utility_history for seed in range(30)] for model in models]
    data = store_of(runs, residents=6)
    assert 1 < len(np.unique(data.utility.round(9))) < 8
    assert not separate_outcomes(data).separate.any()
    assert (drift(data).drifting == 0).all()


@pytest.mark.parametrize(
    ("values", "bins", "shares"),
    [
        ([0.5, 0.6, 0.7, 0.8], 3, [0.25, 0.25, 0.5]),
        (np.arange(101) / 100, 100, [1 / 101] * 99 + [2 / 101]),
        ([0.9, 0.9, 1, 1], np.arange(-1, 1.1, 0.1), [0] * 19 + [1]),
        ([0.3, 0.3 - 1e-9], [0.1 + 0.2, 1], [0.5]),
        ([1e-21, 1e-20, 1e-15, 5], [1e-20, 1e-16, 1, np.inf], [0.25, 0.25, 0.25]),
    ],
)
def test_a_value_on_an_edge_is_in_the_bin_above_or_else_the_last(values, bins, shares):
    np.testing.assert_allclose(analysis.histogram(xr.DataArray(values, dims="seed"), bins), shares)


@pytest.mark.parametrize("seeds", [5, 10, 40])
def test_binders_cumulant_of_a_gaussian_depends_on_the_seeds(seeds):
    runs = xr.DataArray(np.random.default_rng(0).normal(size=(4000, seeds)), dims=["study", "seed"])
    binder = analysis.fluctuations(runs).binder
    assert abs(binder.mean() - 2 / (seeds + 1)) < 3 * binder.std() / 4000**0.5


@pytest.mark.slow
def test_a_value_of_the_whole_run_is_not_labelled_with_a_time_or_a_group(store):
    fill(store, groups=2, density=0.6)
    data = analysis.open_store(store, lazy=False)
    start = data.sel(time=0, group=1)
    for statistic in (analysis.spread, analysis.histogram, analysis.fluctuations):
        xr.testing.assert_identical(statistic(start.utility), statistic(data.utility))
    assert {"time", "group"} <= set(analysis.spread(analysis.group_utility(start)).coords)
    assert analysis.spread(start).time == 0
