import numpy as np
import pytest
import xarray as xr

from analysis import critical_alpha, reduction

nan, inf = np.nan, np.inf
ALPHA = np.linspace(0, 1, 5)


def runs(values, alpha=ALPHA, **coords):
    return xr.DataArray(
        np.array(values, float), dims=[*coords, "alpha", "seed"], coords=coords | {"alpha": alpha}
    )


@pytest.mark.parametrize(
    ("means", "alpha_c", "status"),
    [
        ([0.5, 0.8, 1, 1, 1], 0.375, "crosses"),
        ([0.5, 1, 0.5, 1, 1], 0.2, "crosses back"),
        ([0.95, 1, 1, 1, 1], 0, "crosses"),
        ([0.95, 0.5, 1, 1, 1], 0, "crosses back"),
        ([0.9, 0.9, 1, 1, 1], 0.25, "crosses"),
        ([0.5, 0.9, 0.9, 0.8, 0.9], nan, "never crosses"),
        ([0.8, nan, nan, nan, 1], 0.5, "crosses"),
        ([nan, 1, 1, 1, 1], nan, "starts above"),
        ([nan, 1, 0.8, 1, 1], 0.625, "starts above"),
        ([nan] * 5, nan, "no runs"),
    ],
)
def test_the_first_upward_crossing(means, alpha_c, status):
    found = critical_alpha(runs(np.transpose([means, means])))
    np.testing.assert_allclose([found.alpha_c, found.low, found.high], alpha_c)
    assert found.status == status


def test_any_threshold_order_and_extra_dimensions_even_lazily():
    values = (ALPHA * np.array([1, 2])[:, None])[..., None] + np.zeros(3)
    data = runs(values, anything=["a", "b"]).isel(alpha=[3, 0, 4, 1, 2]).T.chunk(1)
    found = critical_alpha(data, threshold=0.6)
    np.testing.assert_allclose(found.alpha_c.sel(anything=["a", "b"]), [0.6, 0.3])
    assert found.bracket_low.values.tolist() == [0.5, 0.25]


def test_each_point_uses_all_its_finished_seeds():
    utility = runs([[0.7, 0.9, 0.0], [1.0, 0.9, 1.1]], alpha=[0, 1])
    found = critical_alpha(xr.Dataset({"utility": utility, "done": utility > 0}))
    assert (found.alpha_c, found.seeds) == (pytest.approx(0.5), 2)


def test_one_seed_gives_no_interval():
    found = critical_alpha(runs([[0.8], [1]], alpha=[0, 1]))
    np.testing.assert_allclose([found.alpha_c, found.low, found.high], [0.5, nan, nan])


def test_resamples_with_no_crossing_lie_beyond_the_range():
    found = critical_alpha(runs([[0.5] * 10, [0.85, 0.96] * 5], alpha=[0, 1]))
    assert found.low < found.alpha_c < 1
    assert found.high == inf


def test_a_seed_has_one_weight_at_every_point():
    """Each seed's line passes through (0.6, 0.9), so only unpaired resamples could miss it."""
    slopes = np.random.default_rng(0).uniform(0.1, 2, 20)
    found = critical_alpha(runs(0.9 + np.outer(ALPHA - 0.6, slopes)))
    np.testing.assert_allclose([found.low, found.high], 0.6)


def test_the_reduction_resamples_both_policies_together():
    shifts = np.random.default_rng(0).uniform(0.4, 0.8, 20)
    data = runs(
        [0.9 + ALPHA[:, None] - k * shifts for k in (1, 0.25, -1, 9)],
        policy=["static", "dynamic", "free", "never"],
    )
    np.testing.assert_allclose(reduction(data).to_dataarray(), 0.75)
    assert reduction(data, against="free").to_dataarray().isnull().all()
    assert reduction(data, policy="never").to_dataarray().isnull().all()


@pytest.mark.parametrize("seeds", [10, 50])
def test_the_intervals_cover_the_truth_95_times_in_100(seeds):
    """With 1,000 studies, 93% to 97% is three standard errors either way."""
    rng = np.random.default_rng(seeds)
    noise = rng.normal(0, 0.02, (1000, 2, 5, seeds)) + rng.normal(0, 0.02, (1000, 1, 1, seeds))
    means = 0.9 + 0.5 * (ALPHA - np.array([[0.6], [0.15]]))
    data = runs(means[..., None] + noise, study=range(1000), policy=["static", "dynamic"])
    static = critical_alpha(data.sel(policy="static"), resamples=1000)
    for found, truth in (static, 0.6), (reduction(data, resamples=1000), 0.75):
        assert 0.93 <= ((found.low <= truth) & (truth <= found.high)).mean() <= 0.97
