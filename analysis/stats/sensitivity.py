"""Sobol indices: how much of a measure's variance over a sample each parameter accounts for."""

import json
from typing import Any

import numpy as np
import xarray as xr

from analysis.stats.dataset import finished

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
    """Sobol indices of the mean over seeds, in a saltelli sample: of U/N, or of any array.

    Along `parameter`, `first` is the share of the variance that a parameter explains alone, and
    `total` includes its interactions. Each has a bootstrap interval over the sample's base points,
    as `first_low` and `first_high`. `noise` is the share that is only the seeds' noise, and so
    about the most that it adds to a total index; it is NaN with one seed.

    All are NaN for a measure that does not vary, and for a combination with no runs at all.
    """
    if not 0 < confidence < 1 or resamples < 1:
        raise ValueError("confidence must lie between 0 and 1, and resamples be at least 1.")
    runs = finished(data, "utility") if isinstance(data, xr.Dataset) else data
    sample = recorded_sample(runs)
    if sample.get("method") != "saltelli":
        held = f"a {sample['method']} sample" if sample else "no sample"
        raise ValueError(f"Sobol indices need sample.method=saltelli, and this has {held}.")
    runs = _in_design_order(runs, sample).compute().astype(float)
    runs = runs if "seed" in runs.dims else runs.expand_dims("seed")
    _check_finished(runs)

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
    return result.assign_coords(parameter=list(sample["ranges"])).assign_attrs(
        confidence=confidence
    )


def recorded_sample(data: xr.Dataset | xr.DataArray) -> dict[str, Any]:
    """The latest sample's method, size, ranges and `rows` of points; empty if there is none."""
    return json.loads(data.point.attrs.get("sample", "{}")) if "point" in data.coords else {}


def _in_design_order(runs: xr.DataArray, sample: dict[str, Any]) -> xr.DataArray:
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
                raise ValueError("The points have been numbered anew, so the design is lost.")
    return runs


def _check_finished(runs: xr.DataArray) -> None:
    """A mean over other seeds at some points would pass for an effect of the parameters."""
    known = runs.notnull()
    missing = int((known.any("point") & ~known).sum())
    if missing or not known.any():
        raise ValueError(
            f"The sample is unfinished: {missing or runs.size:,} of its runs have no value. Run "
            "its sweep again with all the store's seeds, or select the seeds that are complete."
        )


def _estimate(
    runs: np.ndarray, base: int, confidence: float, resamples: int
) -> tuple[np.ndarray | float, ...]:
    """From one combination's runs, by (row of the design, seed)."""
    runs = runs[:, ~np.isnan(runs[0])]
    seeds, parameters = runs.shape[1], len(runs) // base - 2
    means = runs.mean(axis=1).reshape(base, -1) if seeds else np.zeros((base, 2))
    variance = means[:, :2].var()
    if variance <= (1e-13 * abs(means).max()) ** 2:
        return *np.full((len(LONG_NAMES), parameters), np.nan), np.nan

    rng, step = np.random.default_rng(0), max(1, VALUES_AT_ONCE // means.size)
    counts = np.diff([*range(0, resamples, step), resamples])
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
