"""How the runs of one model are distributed, and where their mean misleads."""

from collections.abc import Sequence

import numpy as np
import xarray as xr

from analysis.reading.dataset import by_seed, named, over_seeds
from analysis.stats.distributions import SETTLED
from analysis.stats.measures import MEASURES

ROUNDING = 1e-12  # values that differ by this share are one value, summed in another order
APART, SCATTERS = 0.05, 4
SEPARATE_RULE = (
    "A model's runs fall into separate outcomes if those above its mean and those below it form "
    f"two tight sets. The sets must be at least {APART} apart, and {SCATTERS} times as far apart "
    "as the runs within them scatter. Each must hold a tenth of the runs, and at least two. A gap "
    "that chance or a few residents' moves could make does not count."
)
DRIFT_RULE = (
    f"A model is still changing if its mean moved by more than {SETTLED} in the last tenth of the "
    "steps, and its runs moved that way through the last fifth more steadily than chance allows."
)


def histogram(values: xr.DataArray | xr.Dataset, bins: int | Sequence[float] = 20) -> xr.DataArray:
    """The share of seeds whose value falls in each bin. All models share the bins.

    Parameters
    ----------
    values : xarray.DataArray or xarray.Dataset
        Any measure of the runs. A Dataset stands for its final U/N.
    bins : int or sequence of float
        The number of equal bins from the least value to the greatest, or the bins' edges. Each
        bin includes its lower edge, and the last includes both, allowing for float error. A value
        outside the edges is in no bin, but counts among the seeds.

    Returns
    -------
    xarray.DataArray
        By every dimension but `seed`, and by `bin`, which holds the bins' centres. Missing runs
        are left out.

    Examples
    --------
    >>> import analysis
    >>> ds = analysis.open_store("results/phase.zarr").sel(density=0.3)
    >>> analysis.histogram(ds, bins=[0, 0.5, 1]).bin.values.tolist()
    [0.25, 0.75]
    """
    runs = by_seed(values)
    edges = np.asarray(bins, float)
    if isinstance(bins, int | np.integer) and bins > 0:
        finite = runs.where(np.isfinite(runs))
        low, high = float(finite.fillna(np.inf).min()), float(finite.fillna(-np.inf).max())
        low, high = (low, high) if low <= high else (0, 1)
        margin = 0.5 if high - low <= ROUNDING * abs(high) else 0  # as in NumPy
        edges = np.linspace(low - margin, high + margin, bins + 1)
    elif edges.ndim != 1 or len(edges) < 2 or not (np.diff(edges) > 0).all():
        raise ValueError(f"bins must be a whole number above 0, or rising edges, not {bins}.")
    limits = xr.DataArray(_limits(edges), dims="bin")
    seeds = runs.count("seed")
    shares = (runs < limits).sum("seed").diff("bin") / seeds.where(seeds > 0)
    label = {"long_name": runs.attrs.get("long_name", runs.name or "value")}
    centres = xr.Variable("bin", (edges[:-1] + edges[1:]) / 2, label)
    return named(shares.assign_coords(bin=centres), "histogram", "share of seeds")


def _limits(edges: np.ndarray) -> np.ndarray:
    """The edges, moved so that a value within float error of one is binned as if it were on it."""
    widths = np.pad(np.diff(edges), 1, mode="edge")
    scale = np.abs(edges[np.isfinite(edges)]).max(initial=0)
    error = np.minimum(ROUNDING * scale, 1e-6 * np.minimum(widths[:-1], widths[1:]))
    return np.append((edges - error)[:-1], np.nextafter(edges[-1] + error[-1], np.inf))


def fluctuations(values: xr.DataArray | xr.Dataset) -> xr.Dataset:
    """The variance over the seeds and Binder's cumulant, to compare between sizes of city.

    Parameters
    ----------
    values : xarray.DataArray or xarray.Dataset
        Any measure of the runs. A Dataset stands for its final U/N.

    Returns
    -------
    xarray.Dataset
        By every dimension but `seed`: `variance` = m₂ and `binder` = 1 − m₄/(3m₂²), where the
        central moments m divide by the number of seeds n. For a Gaussian, `binder` is 2/(n + 1) on
        average, which is 0.18 with ten seeds. It is ⅔ for two equal spikes, and NaN where nothing
        varies. `variance_se` and `binder_se` are standard errors from a jackknife, which needs
        three seeds for the first and five for the second.

    Examples
    --------
    >>> import analysis
    >>> ds = analysis.open_store("results/phase.zarr").sel(density=0.3)
    >>> analysis.fluctuations(ds).binder.dims
    ('policy', 'alpha')
    """
    names = ["variance", "variance_se", "binder", "binder_se"]
    return over_seeds(_fluctuations, by_seed(values), names)


@np.errstate(divide="ignore", invalid="ignore")
def _fluctuations(runs: np.ndarray) -> tuple[np.ndarray, ...]:
    known = ~np.isnan(runs)
    seeds = known.sum(axis=-1, keepdims=True)
    middle = np.take_along_axis(np.sort(runs), seeds // 2, axis=-1)
    powers = np.array([np.where(known, (runs - middle) ** k, 0) for k in range(5)])

    def moments(sums: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        mean, second, third, fourth = sums[1:] / sums[0]
        m2 = second - mean**2
        m4 = fourth - 4 * mean * third + 6 * mean**2 * second - 3 * mean**4
        return m2, np.where(m2 > (ROUNDING * middle) ** 2, 1 - m4 / (3 * m2**2), np.nan)

    def error(without_each: np.ndarray, least_seeds: int) -> np.ndarray:
        variance = np.var(without_each, axis=-1, where=known | (seeds == 0), keepdims=True)
        return np.where(seeds >= least_seeds, np.sqrt((seeds - 1) * variance), np.nan)

    # Add up the runs before and after each one. Subtracting an outlier would lose the others.
    others = np.zeros_like(powers)
    others[..., 1:] += powers[..., :-1].cumsum(axis=-1)
    others[..., -2::-1] += powers[..., :0:-1].cumsum(axis=-1) if runs.shape[-1] > 1 else 0
    variance, binder = moments(powers.sum(axis=-1, keepdims=True))
    variances, binders = moments(others)
    return tuple(x[..., 0] for x in (variance, error(variances, 3), binder, error(binders, 5)))


def separate_outcomes(dataset: xr.Dataset, measure: str = "utility") -> xr.Dataset:
    """By model: whether it is `separate` by `SEPARATE_RULE`, the means of its `low` and `high`
    sets of runs, and the `high_share` of the runs."""
    runs = by_seed(MEASURES[measure].of(dataset)).compute(scheduler="synchronous")
    seeds, mean = runs.count("seed"), runs.mean("seed")
    low, high = runs.where(runs <= mean), runs.where(runs > mean)
    centres = {"low": low.mean("seed"), "high": high.mean("seed")}
    gap, fewer = centres["high"] - centres["low"], np.minimum(low.count("seed"), high.count("seed"))
    squares = ((low - centres["low"]) ** 2).sum("seed") + ((high - centres["high"]) ** 2).sum(
        "seed"
    )
    freedom = (seeds - 2).where(fewer >= np.maximum(2, seeds / 10))
    scatter = np.hypot(np.sqrt(squares / freedom), MEASURES[measure].one_move(dataset))
    # Student's t between the sets. There are 2^seeds ways to form two sets, and flat noise forms
    # tight ones more often than Gaussian noise does, by √(2πe/12) = 1.2 for each seed.
    t = gap / scatter * np.sqrt(fewer * (seeds - fewer) / seeds)
    ways = 2.4 ** (seeds.clip(max=500) - 1)  # with more seeds, SCATTERS is the stricter test
    false_alarms = _two_tails(t, freedom) * ways * (gap >= APART).sum()
    separate = (gap >= APART) & (gap >= SCATTERS * scatter) & (false_alarms < 0.001)
    share = high.count("seed") / seeds.where(seeds > 0)
    return xr.Dataset({"separate": separate, **centres, "high_share": share})


def drift(dataset: xr.Dataset, measure: str = "utility") -> xr.Dataset:
    """By model: whether it is `drifting` by `DRIFT_RULE`, and the mean's `change` in the last
    tenth of the steps. `drifting` is 1, 0, or NaN where the histories are missing or too short."""
    history = MEASURES[measure].history(dataset)
    if history is None:
        unknown = xr.full_like(dataset.done.any("seed"), np.nan, float).compute(
            scheduler="synchronous"
        )
        return xr.Dataset({"drifting": unknown, "change": unknown})
    changes = xr.apply_ufunc(
        _last_changes,
        by_seed(history.chunk(time=-1) if history.chunks else history),
        input_core_dims=[["time"]],
        output_core_dims=[["stretch"]],
        dask="parallelized",
        output_dtypes=[float],
        dask_gufunc_kwargs={"output_sizes": {"stretch": 4}},
    ).compute(scheduler="synchronous")
    change = changes.isel(stretch=[0, 1]).sum("stretch", min_count=1).mean("seed")
    pooled = ["seed", "stretch"]
    mean, count = changes.mean(pooled), changes.count(pooled)
    freedom = (count - 1).where(count > 1)
    variance = ((changes - mean) ** 2).sum(pooled) / freedom
    # Student's t, as if each run were a random walk. Noise round a steady value strays less far.
    t = mean * np.sqrt(count / (variance + MEASURES[measure].one_move(dataset) ** 2))
    false_alarms = _two_tails(t, freedom) * freedom.count()  # among all the models
    drifting = (false_alarms < 0.01) & (change * np.sign(mean) > SETTLED)
    return xr.Dataset({"drifting": drifting.where(freedom.notnull()), "change": change})


def _last_changes(history: np.ndarray) -> np.ndarray:
    """In each of a run's last four twentieths, latest first. NaN if that holds no whole step."""
    steps = (~np.isnan(history)).sum(axis=-1, keepdims=True) - 1
    times = (steps * np.arange(20, 15, -1) // 20).clip(0)
    changes = -np.diff(np.take_along_axis(history, times, axis=-1))
    return np.where((np.diff(times) < 0) & (steps > 1), changes, np.nan)


def _two_tails(t: xr.DataArray, freedom: xr.DataArray) -> xr.DataArray:
    from scipy.special import stdtr  # late: a refused sweep imports this package

    return 2 * stdtr(freedom, -abs(t))
