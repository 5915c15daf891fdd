"""Sobol indices: how much of a measure's variance over a sample each parameter accounts for."""

import json
from typing import Any

import numpy as np
import xarray as xr

from analysis.reading.dataset import by_seed, finished
from analysis.reading.points import point_parameters
from analysis.reading.selection import variable
from analysis.store import older
from analysis.store.provenance import latest_sample, parse

VALUES_AT_ONCE = 2**21
LONG_NAMES = {
    "first": "first-order index",
    "first_low": "lower end of the first-order index's interval",
    "first_high": "upper end of the first-order index's interval",
    "total": "total index",
    "total_low": "lower end of the total index's interval",
    "total_high": "upper end of the total index's interval",
}


def sensitivity(
    data: xr.Dataset | xr.DataArray, *, confidence: float = 0.95, resamples: int = 1000
) -> xr.Dataset:
    """Sobol indices: the share of a measure's variance over a sample that each parameter explains.

    They are of the mean over seeds, in the store's latest sample, whose method must be saltelli.

    Parameters
    ----------
    data : xarray.Dataset or xarray.DataArray
        A store, for its U/N, or any measure of its runs along `point`.
    confidence : float
        The level of the intervals, which come from resampling the sample's base points.
    resamples : int
        The number of resamples. They are the same in every call.

    Returns
    -------
    xarray.Dataset
        By the other dimensions and `parameter`: `first`, the share that a parameter explains
        alone, and `total`, which includes its interactions, with the intervals `first_low`,
        `first_high`, `total_low` and `total_high`. Without `parameter`: `noise`, the share that
        is only the seeds' noise, and so about the most that it adds to a total index. It is NaN
        with one seed. All are NaN for a measure that does not vary, a combination with no runs,
        and a step, block or group that only some points have.

    Raises
    ------
    ValueError
        If the sample is not whole, or the measure is infinite or NaN for some of its runs.

    Examples
    --------
    >>> import analysis
    >>> ds = analysis.open_store("results/sensitivity.zarr")
    >>> analysis.sensitivity(analysis.occupied_blocks(ds), resamples=100).total.dims
    ('policy', 'parameter')
    """
    if not 0 < confidence < 1 or resamples < 1:
        raise ValueError("confidence must lie between 0 and 1, and resamples be at least 1.")
    runs = by_seed(data if isinstance(data, xr.DataArray) else finished(data, "utility"))
    sample = recorded_sample(data)
    if not sample and "point" in runs.dims and "provenance" not in data.attrs:
        raise ValueError(
            "This has points, but no sample. If they came from one, an operation such as xr.where "
            "has dropped the attributes of `point`. Restore them from the store's Dataset, with "
            ".assign_coords(point=ds.point)."
        )
    if sample.get("method") != "saltelli":
        held = f"a {sample['method']} sample" if sample else "no sample"
        raise ValueError(f"Sobol indices need sample.method=saltelli, and this has {held}.")
    older.check_one_sample(runs, sample, point_parameters(runs))
    runs = _in_row_order(runs, sample).compute().astype(float)
    if isinstance(data, xr.Dataset) and "done" in data:
        _check_finished(variable(data, "done").sel(point=sample["rows"]).compute())
    _check_values(runs)

    *indices, noise = xr.apply_ufunc(
        _estimate,
        runs,
        input_core_dims=[["point", "seed"]],
        output_core_dims=[["parameter"]] * len(LONG_NAMES) + [[]],
        vectorize=True,
        keep_attrs=True,
        kwargs={"base": sample["size"], "confidence": confidence, "resamples": resamples},
    )
    result = xr.Dataset(dict(zip(LONG_NAMES, indices, strict=True)) | {"noise": noise})
    for name, long_name in (LONG_NAMES | {"noise": "seeds' share of the variance"}).items():
        result[name].attrs = {"long_name": long_name}
    fixed = {name: np.nan if v is None else v for name, v in sample.get("fixed", {}).items()}
    result = result.assign_coords(fixed | {"parameter": list(sample["ranges"])})
    return result.assign_attrs(confidence=confidence)


def recorded_sample(data: xr.Dataset | xr.DataArray) -> dict[str, Any]:
    """The latest sample's method, size, ranges and `rows` of points; empty if there is none."""
    if "point" not in data.coords:
        return {}
    marked = data.point.attrs.get("sample", "{}")
    return json.loads(latest_sample(parse(data.attrs)) or marked)


def _in_row_order(runs: xr.DataArray, sample: dict[str, Any]) -> xr.DataArray:
    """For each base point: A, B, then A with each parameter in turn from B. Points may repeat."""
    numbers = np.atleast_1d(runs.point.values)
    if absent := len(np.setdiff1d(sample["rows"], numbers)):
        raise ValueError(f"Sobol indices need the whole sample, and {absent:,} points are cut out.")
    if len(np.unique(numbers)) < len(numbers):
        raise ValueError("Two points have one number, so this is not one sample.")
    runs = runs.sel(point=sample["rows"])
    for index, name in enumerate(sample["ranges"]):
        if name in runs.coords:
            values = runs[name].values.reshape(sample["size"], -1)
            sources = [0, 1, *(int(other == index) for other in range(len(sample["ranges"])))]
            if not np.array_equal(values, values[:, sources]):
                raise ValueError("The points have been numbered anew, so their order is lost.")
    return runs


def _gaps(known: xr.DataArray) -> int:
    """A mean over other seeds at some points would pass for an effect of the parameters."""
    return int((known.any("point") & ~known).sum()) if known.any() else known.size


def _check_finished(done: xr.DataArray) -> None:
    if missing := _gaps(done.fillna(False).astype(bool)):
        raise ValueError(
            f"The sample is unfinished: {missing:,} of its runs are not done. Run its sweep again "
            "with all the store's seeds, or select the seeds that are complete."
        )


def _check_values(runs: xr.DataArray) -> None:
    if infinite := int(np.isinf(runs.values).sum()):
        raise ValueError(f"The measure has {infinite:,} infinite values, and so no variance.")
    padded = [dim for dim in ("time", "block", "group") if dim in runs.dims]
    if missing := _gaps(runs.notnull().any(padded)):
        raise ValueError(
            f"The measure is NaN for {missing:,} of the sample's runs, and Sobol indices need a "
            "value at every point. Give those runs one, as with .fillna(0), unless the store's "
            "`done` shows that they are still to be run."
        )


def _estimate(
    runs: np.ndarray, base: int, confidence: float, resamples: int
) -> tuple[np.ndarray | float, ...]:
    """From one combination's runs, by (row of the sample, seed)."""
    runs = runs[:, ~np.isnan(runs).all(axis=0)]
    seeds, parameters = runs.shape[1], len(runs) // base - 2
    means = runs.mean(axis=1).reshape(base, -1) if seeds else np.zeros((base, 2))
    variance = means[:, :2].var()
    if np.isnan(means).any() or variance <= (1e-13 * abs(means).max()) ** 2:
        return *np.full((len(LONG_NAMES), parameters), np.nan), np.nan

    rng, batch = np.random.default_rng(0), max(1, VALUES_AT_ONCE // means.size)
    counts = np.diff([*range(0, resamples, batch), resamples])
    drawn = np.hstack([_indices(means[rng.integers(base, size=(n, base))]) for n in counts])
    lows, highs = np.quantile(drawn, [(1 - confidence) / 2, (1 + confidence) / 2], axis=1)
    first, total = _indices(means[None])[:, 0]
    noise = runs.var(axis=1, ddof=1).mean() / seeds / variance if seeds > 1 else np.nan
    return first, lows[0], highs[0], total, lows[1], highs[1], noise


def _indices(means: np.ndarray) -> np.ndarray:
    """By (first or total, resample, parameter), from means by (resample, base point, its row).

    SciPy's own bootstrap takes no seed, and serves only its first output.
    """
    from scipy.stats import sobol_indices  # slow to import

    count, base, _ = means.shape
    by_row = np.moveaxis(means, -1, 0)
    # One output of one parameter would be squeezed to a scalar, which SciPy fails on: give two.
    by_row = np.tile(by_row, (1, 2, 1)) if count == 1 else by_row
    result = sobol_indices(func={"f_A": by_row[0], "f_B": by_row[1], "f_AB": by_row[2:]}, n=base)
    both = np.stack([result.first_order, result.total_order])
    return both.reshape(2, by_row.shape[1], -1)[:, :count]
