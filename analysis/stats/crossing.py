"""Where curves first rise above a threshold, in plain arrays by (curve, …, sampled value, seed)."""

from typing import NamedTuple

import numpy as np

VALUES_AT_ONCE = 2**19


class Axis(NamedTuple):
    sampled: np.ndarray  # in rising order
    starts_at_zero: bool  # and no less is allowed, so a curve already past there crosses at 0


class Estimate(NamedTuple):
    value: np.ndarray
    low: np.ndarray
    high: np.ndarray
    range_low: np.ndarray
    range_high: np.ndarray
    bracket_low: np.ndarray
    bracket_high: np.ndarray
    seeds: np.ndarray
    status: np.ndarray


def estimate(
    runs: np.ndarray, axis: Axis, threshold: float, drawn: np.ndarray, confidence: float
) -> Estimate:
    """Each curve's crossing, and its uncertainty from the crossings `drawn` by `resample`."""
    sampled, counts = axis.sampled, (~np.isnan(runs)).sum(axis=-1)
    means = np.nansum(runs, axis=-1) / np.where(counts, counts, np.nan)
    crossing, below, above = _first_crossing(means, axis, threshold)
    crosses = np.isfinite(crossing)
    at_bracket = np.minimum(_pick(counts, below), _pick(counts, above))
    seeds = np.where(crosses, at_bracket, counts.max(axis=-1))
    first = _pick(means, (counts > 0).argmax(axis=-1))
    back = ((means <= threshold) & (np.arange(len(sampled)) > above[..., None])).any(axis=-1)
    status = np.select(
        [np.isnan(crossing), (first > threshold) & ((above > 0) | ~crosses), ~crosses, back],
        ["no runs", "starts above", "never crosses", "crosses back"],
        "crosses",
    ).astype(object)
    value, bracket_low, bracket_high = (
        np.where(crosses, place, np.nan) for place in (crossing, sampled[below], sampled[above])
    )

    low, high = interval(drawn, drawn, seeds, confidence)
    has_runs = counts > 0
    floor = np.where(has_runs & (sampled <= low[..., None]), sampled, -np.inf).max(axis=-1)
    ceiling = np.where(has_runs & (sampled >= high[..., None]), sampled, np.inf).min(axis=-1)
    range_low = np.where(np.isnan(low), bracket_low, floor)
    range_high = np.where(np.isnan(high), bracket_high, ceiling)
    return Estimate(
        value, low, high, range_low, range_high, bracket_low, bracket_high, seeds, status
    )


def _pick(array: np.ndarray, index: np.ndarray) -> np.ndarray:
    return np.take_along_axis(array, index[..., None], axis=-1)[..., 0]


def _first_crossing(means: np.ndarray, axis: Axis, threshold: float) -> tuple[np.ndarray, ...]:
    """The first upward crossing along the last axis, passing over NaN, and its bracket's indices.

    Without one it is −inf for a curve that starts above, +inf for one below, NaN for no points.
    """
    sampled, known, high = axis.sampled, ~np.isnan(means), means > threshold
    latest = np.maximum.accumulate(np.where(known, np.arange(len(sampled)), -1), axis=-1)
    previous = np.concatenate([np.full_like(latest[..., :1], -1), latest[..., :-1]], axis=-1)
    rises = high & (previous >= 0) & ~np.take_along_axis(high, previous, axis=-1)
    rises[..., 0] = high[..., 0] & axis.starts_at_zero
    above = rises.argmax(axis=-1)
    below = np.maximum(_pick(previous, above), 0)
    left, right = sampled[below], sampled[above]
    with np.errstate(divide="ignore", invalid="ignore"):
        part = (threshold - _pick(means, below)) / (_pick(means, above) - _pick(means, below))
        crossing = np.where(above > 0, np.minimum(left + part * (right - left), right), 0)
    beyond = np.where(high.any(axis=-1), -np.inf, np.where(known.any(axis=-1), np.inf, np.nan))
    return np.where(rises.any(axis=-1), crossing, beyond), below, above


def resample(runs: np.ndarray, axis: Axis, threshold: float, resamples: int) -> np.ndarray:
    """Each curve's crossing in each resample. The weights are the same in every call.

    A resample can miss all the seeds of a point that has few. Spare weights then give that point
    a mean, since without it the curve would lose its crossing.
    """
    seeds = runs.shape[-1]
    if seeds == 1:  # no interval is given
        return np.full((*runs.shape[:-2], 1), np.nan)
    points = runs.reshape(-1, seeds)
    known, filled = (~np.isnan(points)).astype(float), np.nan_to_num(points)
    rng, spare_rng = np.random.default_rng(0), np.random.default_rng(1)
    batch = max(1, VALUES_AT_ONCE // max(seeds, len(points)))
    crossings = []
    for made in range(0, resamples, batch):
        count = min(batch, resamples - made)
        draws = rng.integers(seeds, size=(count, seeds)) + seeds * np.arange(count)[:, None]
        weights = np.bincount(draws.ravel(), minlength=draws.size).reshape(draws.shape) * 1.0
        with np.errstate(invalid="ignore"):
            means = (weights @ filled.T) / (weights @ known.T)
            if (missed := np.isnan(means) & known.any(axis=1)).any():
                spare = spare_rng.exponential(size=weights.shape)
                means[missed] = ((spare @ filled.T) / (spare @ known.T))[missed]
        curves = means.reshape(-1, *runs.shape[:-1])
        crossings.append(_first_crossing(curves, axis, threshold)[0])
    return np.moveaxis(np.concatenate(crossings), 0, -1)


def interval(
    lows: np.ndarray, highs: np.ndarray, seeds: np.ndarray, confidence: float
) -> tuple[np.ndarray, np.ndarray]:
    """Percentiles, moved out by Student's t, since plain ones are too narrow for few seeds."""
    from scipy.special import ndtr, stdtrit  # late: a refused sweep imports this module

    n = np.maximum(seeds, 2)
    tail = ndtr(np.sqrt(n / (n - 1)) * stdtrit(n - 1, (1 - confidence) / 2))
    rank = (tail * lows.shape[-1]).astype(int)
    # Sorting puts NaN last. Here it is a resample with no run of the curve: beyond both ends.
    low = _pick(np.sort(np.where(np.isnan(lows), -np.inf, lows)), rank)
    high = _pick(np.sort(np.where(np.isnan(highs), np.inf, highs)), -1 - rank)
    empty = (seeds < 2) | (np.isinf(low) & (low == high))
    return np.where(empty, np.nan, low), np.where(empty, np.nan, high)
