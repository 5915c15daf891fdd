"""The phase boundary: critical α, and its uncertainty from resampling the seeds."""

from collections.abc import Callable
from typing import Any

import numpy as np
import xarray as xr

from analysis.dataset import finished

THRESHOLD = 0.9
VALUES_AT_ONCE = 2**19
CAVEAT = (
    "The interval covers the choice of seeds. It leaves out the grid's coarseness: "
    "between two sampled values of α, the curve is taken to be straight."
)
LONG_NAMES = {
    "alpha_c": "critical α",
    "reduction": "reduction in critical α",
    "low": "lower end of the interval",
    "high": "upper end of the interval",
    "bracket_low": "sampled α below the crossing",
    "bracket_high": "sampled α above the crossing",
    "seeds": "fewest seeds at the bracket",
    "status": "how the curve meets the threshold",
}


def critical_alpha(
    data: xr.Dataset | xr.DataArray,
    *,
    threshold: float = THRESHOLD,
    confidence: float = 0.95,
    resamples: int = 2000,
) -> xr.Dataset:
    """Where mean U/N first rises above the threshold, interpolated linearly.

    `alpha_c` is 0 if the curve is above at ᾱ = 0, and NaN if it has no upward crossing. `status` is
    "crosses", "crosses back" (it falls below again), "never crosses", "starts above" (at an α
    beyond 0) or "no runs". Each point uses all the seeds that it has.

    `low` and `high` bound a bootstrap interval in which each seed has one weight at every point.
    They are ±inf if they lie beyond the sampled range, and NaN with one seed. The interval leaves
    out the grid's coarseness: `bracket_low` and `bracket_high` show that.
    """
    utility = _utility(data, confidence, resamples)
    alpha = utility.alpha.values

    def estimate(values: np.ndarray) -> tuple[np.ndarray, ...]:
        crossing, below, above, seeds, status = _describe(values, alpha, threshold)
        drawn = _resample(values, alpha, threshold, resamples)
        low, high = _interval(drawn, drawn, seeds, confidence)
        return crossing, low, high, below, above, seeds, status

    names = ["alpha_c", "low", "high", "bracket_low", "bracket_high", "seeds", "status"]
    result = _by_curve(estimate, utility, [], names, resamples)
    return result.assign_attrs(threshold=threshold, confidence=confidence, note=CAVEAT)


def reduction(
    data: xr.Dataset | xr.DataArray,
    *,
    policy: str = "dynamic",
    against: str = "static",
    threshold: float = THRESHOLD,
    confidence: float = 0.95,
    resamples: int = 2000,
) -> xr.Dataset:
    """1 − α_c(policy)/α_c(against), with `low` and `high` from the same resamples of both.

    It is NaN where either curve has no crossing, or `against` needs no tax.
    """
    utility = _utility(data, confidence, resamples)
    if "policy" not in utility.dims or not {policy, against} <= set(utility.policy.values):
        raise ValueError(f"The reduction needs runs of both policies, {policy} and {against}.")
    alpha = utility.alpha.values

    def estimate(values: np.ndarray) -> tuple[np.ndarray, ...]:
        crossing, _, _, seeds, _ = _describe(values, alpha, threshold)
        drawn = _resample(values, alpha, threshold, resamples)
        with np.errstate(divide="ignore", invalid="ignore"):
            point = 1 - crossing[:, 0] / crossing[:, 1]
            ratios = np.minimum(1 - drawn[:, 0] / drawn[:, 1], 1)
        # A resample that gives no ratio counts against both ends.
        unknown = np.isnan(ratios) | (drawn[:, 1] == -np.inf)
        lows, highs = np.where(unknown, -np.inf, ratios), np.where(unknown, 1, ratios)
        ends = _interval(lows, highs, seeds.min(axis=1), confidence)
        return tuple(np.where(np.isfinite(point), own, np.nan) for own in (point, *ends))

    pair = utility.sel(policy=[policy, against])
    result = _by_curve(estimate, pair, ["policy"], ["reduction", "low", "high"], resamples)
    return result.assign_attrs(threshold=threshold, confidence=confidence, note=CAVEAT)


def _utility(data: xr.Dataset | xr.DataArray, confidence: float, resamples: int) -> xr.DataArray:
    if not 0 < confidence < 1 or resamples < 1:
        raise ValueError("confidence must lie between 0 and 1, and resamples be at least 1.")
    utility = finished(data, "utility") if isinstance(data, xr.Dataset) else data
    if "alpha" not in utility.dims:
        raise ValueError("Critical α needs a sweep over alpha.")
    if not utility.size:
        raise ValueError(f"The selection holds no runs: {dict(utility.sizes)}.")
    if "seed" not in utility.dims:
        utility = utility.expand_dims("seed")
    utility = utility.compute().sortby("alpha")
    used = utility.notnull().any([dim for dim in utility.dims if dim != "seed"]).values
    return utility.isel(seed=used) if used.any() else utility


def _by_curve(
    estimate: Callable[[np.ndarray], tuple],
    utility: xr.DataArray,
    dims: list[str],
    names: list[str],
    resamples: int,
) -> xr.Dataset:
    """Apply `estimate` to arrays by (curve, *dims, alpha, seed), a bounded number at a time."""

    def apply(values: np.ndarray) -> tuple[np.ndarray, ...]:
        cut = values.ndim - len(dims) - 2
        curves = values.reshape(-1, *values.shape[cut:])
        step = max(1, VALUES_AT_ONCE // resamples)
        parts = [estimate(curves[at : at + step]) for at in range(0, len(curves), step)]
        return tuple(
            np.concatenate(own).reshape(values.shape[:cut]) for own in zip(*parts, strict=True)
        )

    results = xr.apply_ufunc(
        apply,
        utility,
        input_core_dims=[[*dims, "alpha", "seed"]],
        output_core_dims=[[]] * len(names),
        keep_attrs=True,
    )
    return xr.Dataset(
        {
            n: own.assign_attrs(long_name=LONG_NAMES[n])
            for n, own in zip(names, results, strict=True)
        }
    )


def _crossing(means: np.ndarray, alpha: np.ndarray, threshold: float) -> tuple[np.ndarray, ...]:
    """The first upward crossing along the last axis, passing over NaN, and its bracket's indices.

    Without one it is −inf for a curve that starts above, +inf for one below, NaN for no points.
    """

    def at(array: np.ndarray, index: np.ndarray) -> np.ndarray:
        return np.take_along_axis(array, index[..., None], axis=-1)[..., 0]

    known, high = ~np.isnan(means), means > threshold
    latest = np.maximum.accumulate(np.where(known, np.arange(len(alpha)), -1), axis=-1)
    previous = np.concatenate([np.full_like(latest[..., :1], -1), latest[..., :-1]], axis=-1)
    rises = high & (previous >= 0) & ~np.take_along_axis(high, previous, axis=-1)
    rises[..., 0] = high[..., 0] & (alpha[0] == 0)
    above = rises.argmax(axis=-1)
    below = np.maximum(at(previous, above), 0)
    with np.errstate(divide="ignore", invalid="ignore"):
        part = (threshold - at(means, below)) / (at(means, above) - at(means, below))
        crossing = np.where(above > 0, alpha[below] + part * (alpha[above] - alpha[below]), 0)
    beyond = np.where(high.any(axis=-1), -np.inf, np.where(known.any(axis=-1), np.inf, np.nan))
    return np.where(rises.any(axis=-1), crossing, beyond), below, above


def _describe(values: np.ndarray, alpha: np.ndarray, threshold: float) -> tuple[np.ndarray, ...]:
    counts = (~np.isnan(values)).sum(axis=-1)
    means = np.nansum(values, axis=-1) / np.where(counts, counts, np.nan)
    crossing, below, above = _crossing(means, alpha, threshold)
    found = np.isfinite(crossing)
    at_bracket = np.take_along_axis(counts, np.stack([below, above], axis=-1), axis=-1).min(axis=-1)
    seeds = np.where(found, at_bracket, counts.max(axis=-1))
    first = np.take_along_axis(means, (counts > 0).argmax(axis=-1)[..., None], axis=-1)[..., 0]
    back = ((means <= threshold) & (np.arange(len(alpha)) > above[..., None])).any(axis=-1)
    status = np.select(
        [np.isnan(crossing), (first > threshold) & (crossing != 0), ~found, back],
        ["no runs", "starts above", "never crosses", "crosses back"],
        "crosses",
    )
    only_found = (np.where(found, own, np.nan) for own in (crossing, alpha[below], alpha[above]))
    return *only_found, seeds, status.astype(object)


def _resample(
    values: np.ndarray, alpha: np.ndarray, threshold: float, resamples: int
) -> np.ndarray:
    """Each curve's crossing in each resample. The weights are the same in every call."""
    seeds = values.shape[-1]
    points = values.reshape(-1, seeds)
    known, filled = (~np.isnan(points)).astype(float), np.nan_to_num(points)
    rng = np.random.default_rng(0)
    step = max(1, VALUES_AT_ONCE // max(seeds, len(points)))
    crossings = []
    for made in range(0, resamples, step):
        draws = (rng.integers(seeds, size=seeds) for _ in range(min(step, resamples - made)))
        weights = np.array([np.bincount(draw, minlength=seeds) for draw in draws], float)
        with np.errstate(invalid="ignore"):
            means = (weights @ filled.T) / (weights @ known.T)
        crossings.append(_crossing(means.reshape(-1, *values.shape[:-1]), alpha, threshold)[0])
    return np.moveaxis(np.concatenate(crossings), 0, -1)


def _interval(
    lows: np.ndarray, highs: np.ndarray, seeds: np.ndarray, confidence: float
) -> tuple[Any, Any]:
    """Percentiles, moved out by Student's t, since plain ones are too narrow for few seeds."""
    from scipy.special import ndtr, stdtrit  # late: a refused sweep imports this module

    n = np.maximum(seeds, 2)
    tail = ndtr(np.sqrt(n / (n - 1)) * stdtrit(n - 1, (1 - confidence) / 2))
    rank = (tail * lows.shape[-1]).astype(int)[:, None]
    # Sorting puts NaN last. Here it is a resample with no run of the curve: beyond both ends.
    low = np.take_along_axis(np.sort(np.where(np.isnan(lows), -np.inf, lows)), rank, -1)[:, 0]
    high = np.take_along_axis(np.sort(np.where(np.isnan(highs), np.inf, highs)), -1 - rank, -1)[
        :, 0
    ]
    empty = (seeds < 2) | (np.isinf(low) & (low == high))
    return np.where(empty, np.nan, low), np.where(empty, np.nan, high)
