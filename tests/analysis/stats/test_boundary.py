import numpy as np
import pytest
import xarray as xr

from analysis import critical_alpha, critical_value, reduction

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
    result = critical_alpha(runs(np.transpose([means, means])))
    np.testing.assert_allclose([result.alpha_c, result.low, result.high], alpha_c)
    assert result.status == status


def test_any_threshold_order_and_extra_dimensions_even_lazily():
    values = (ALPHA * np.array([1, 2])[:, None])[..., None] + np.zeros(3)
    data = runs(values, anything=["a", "b"]).isel(alpha=[3, 0, 4, 1, 2]).T.chunk(1)
    result = critical_alpha(data, threshold=0.6)
    np.testing.assert_allclose(result.alpha_c.sel(anything=["a", "b"]), [0.6, 0.3])
    assert result.bracket_low.values.tolist() == [0.5, 0.25]


def test_each_point_uses_all_its_finished_seeds():
    utility = runs([[0.7, 0.9, 0.0], [1.0, 0.9, 1.1]], alpha=[0, 1])
    result = critical_alpha(xr.Dataset({"utility": utility, "done": utility > 0}))
    assert (result.alpha_c, result.seeds) == (pytest.approx(0.5), 2)


def test_one_seed_gives_no_interval():
    result = critical_alpha(runs([[0.8], [1]], alpha=[0, 1]))
    np.testing.assert_allclose([result.alpha_c, result.low, result.high], [0.5, nan, nan])


def test_resamples_with_no_crossing_lie_beyond_the_range():
    result = critical_alpha(runs([[0.5] * 10, [0.85, 0.96] * 5], alpha=[0, 1]))
    assert result.low < result.alpha_c < 1
    assert result.high == inf


def test_a_seed_has_one_weight_at_every_point():
    """Each seed's line passes through (0.6, 0.9), so only unpaired resamples could miss it."""
    slopes = np.random.default_rng(0).uniform(0.1, 2, 20)
    result = critical_alpha(runs(0.9 + np.outer(ALPHA - 0.6, slopes)))
    np.testing.assert_allclose([result.low, result.high], 0.6)


def test_the_reduction_resamples_both_policies_together():
    shifts = np.random.default_rng(0).uniform(0.4, 0.8, 20)
    data = runs(
        [0.9 + ALPHA[:, None] - k * shifts for k in (1, 0.25, -1, 9)],
        policy=["static", "dynamic", "free", "never"],
    )
    np.testing.assert_allclose(reduction(data)[["reduction", "low", "high"]].to_dataarray(), 0.75)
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
    for result, truth in (static, 0.6), (reduction(data, resamples=1000), 0.75):
        assert 0.93 <= ((result.low <= truth) & (truth <= result.high)).mean() <= 0.97


def ends(result):
    return [float(result.range_low), float(result.range_high)]


def test_the_range_holds_a_jump_that_the_interval_misses():
    noise = np.random.default_rng(0).normal(0, 0.001, (5, 10))
    result = critical_alpha(runs(np.where(ALPHA > 0.27, 0.91, 0.5)[:, None] + noise))
    assert result.low > 0.27
    assert ends(result) == [0.25, 0.5]


@pytest.mark.parametrize(
    ("values", "expected"),
    [
        ([[0.5], [0.8], [1], [1], [1]], [0.25, 0.5]),
        ([[0.5] * 2, [nan] * 2, [nan] * 2, [1] * 2, [1] * 2], [0, 0.75]),
        ([[0.5] * 10, [0.6] * 10, [0.85, 0.96] * 5, [1] * 10, [1] * 10], [0.25, 0.75]),
        ([[0.5] * 10] * 4 + [[0.85, 0.96] * 5], [0.75, inf]),
        ([[nan] * 10, [0.84, 0.95] * 5] + [[1] * 10] * 3, [-inf, 0.5]),
        ([[1, 1]] * 5, [0, 0]),
        ([[0.5, 0.5]] * 5, [nan, nan]),
    ],
    ids=["one seed", "gaps", "wide", "open above", "open below", "no tax", "no crossing"],
)
def test_the_range_ends_at_values_that_the_curve_has(values, expected):
    np.testing.assert_equal(ends(critical_alpha(runs(values))), expected)


def test_the_reductions_range_is_what_the_two_ranges_allow():
    crossings = {"static": 0.6, "dynamic": 0.3, "early": 0.1, "free": -1}
    lines = [0.9 + ALPHA[:, None] - crossing for crossing in crossings.values()]
    data = runs(lines, policy=list(crossings))
    assert ends(reduction(data)) == pytest.approx([1 - 0.5 / 0.5, 1 - 0.25 / 0.75])
    assert ends(reduction(data, against="early")) == [-inf, 0]
    assert ends(reduction(data, policy="early")) == [0.5, 1]
    assert ends(reduction(data, policy="free", against="early")) == [1, 1]


def test_falling_mirrors_rising():
    data = runs(np.random.default_rng(0).normal(0.88, 0.1, (60, 5, 4)), study=range(60))[:, 1:]
    rising = critical_value(data)
    falling = critical_value(3 - data, threshold=2.1, direction="falling")
    xr.testing.assert_allclose(falling.drop_vars("status"), rising.drop_vars("status"))
    assert "starts below" in falling.status
    assert (falling.status == rising.status.str.replace("above", "below")).all()


@pytest.mark.parametrize("steps", [[40, 10, 20], [40, 10, 20, nan]], ids=["whole", "with null"])
def test_any_measure_along_any_numbers(steps):
    blocks = xr.DataArray([4, 12, 10, 0][: len(steps)], {"steps": steps})
    result = critical_value(blocks, along="steps", threshold=7, direction="falling")
    assert (result.value, ends(result), result.status) == (30, [20, 40], "crosses")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"along": "density"}, "a sweep over density"),
        ({"along": "policy"}, "along numbers"),
        ({"direction": "down"}, "rising or falling"),
        ({"threshold": nan}, "finite"),
    ],
)
def test_a_boundary_that_means_nothing_is_refused(options, message):
    with pytest.raises(ValueError, match=message):
        critical_value(runs(np.ones((1, 5, 2)), policy=["static"]), **options)


def test_a_reduction_from_a_budget_to_a_top_rate_comes_with_a_warning():
    data = runs([0.9 + ALPHA[:, None] - c for c in (0.6, 0.3)], policy=["static", "threshold"])
    with pytest.warns(UserWarning, match="top rate under threshold"):
        reduction(data, policy="threshold")


@pytest.mark.parametrize("function", [critical_alpha, reduction])
@pytest.mark.parametrize("infinity", [np.inf, -np.inf])
def test_an_infinite_value_is_refused_and_not_interpolated(function, infinity):
    coords = {"policy": ["static", "dynamic"], "alpha": [0, 0.5, 1]}
    with pytest.raises(ValueError, match="1 infinite values"):
        function(xr.DataArray([[0.5, 0.6, 1], [0.5, infinity, 1]], coords))


def test_zero_is_no_crossing_where_the_parameter_may_be_negative():
    def locate(along, sampled, means):
        runs = xr.DataArray(np.array(means, float), {along: sampled})
        boundary = critical_value(runs, along=along, threshold=0.5)
        return boundary.status.item(), boundary.value.fillna(99).item()

    assert locate("alpha", [0, 1], [1, 1]) == ("crosses", 0)
    assert locate("liking", [0, 1], [1, 1]) == ("starts above", 99)
    assert locate("liking", [-2, -1, 0], [0, 1, 1]) == ("crosses", -1.5)
    assert locate("liking", [-2, -1, 1], [1, 0, 1]) == ("starts above", 0)


@pytest.mark.parametrize("few", [2, 3, 5])
def test_a_resample_that_misses_a_points_few_seeds_keeps_its_crossing(few):
    values = np.full((3, 20), nan)
    values[0, :few], values[2, :few] = np.linspace(0.539, 0.541, few), 0.8
    values[1] = np.linspace(0.697, 0.703, 20)
    static = runs(values, alpha=[0.1, 0.15, 0.2])
    assert ends(critical_alpha(static, threshold=0.677)) == [0.1, 0.15]
    assert ends(critical_alpha(static, threshold=0.75)) == [0.15, 0.2]
    both = xr.concat([static, static], xr.DataArray(["static", "dynamic"], dims="policy"))
    np.testing.assert_equal(
        reduction(both, threshold=0.677)[["low", "high"]].to_dataarray().values, 0
    )
