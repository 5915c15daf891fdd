"""The phase boundary: where a mean crosses a threshold, given the seeds and the grid."""

import warnings
from collections.abc import Callable, Sequence
from dataclasses import asdict, dataclass, fields, replace

import numpy as np
import xarray as xr

from analysis.reading.dataset import allows, by_seed, finished, fixed_rules
from analysis.stats import crossing
from analysis.stats.measures import MEASURES
from analysis.store.provenance import recorded_settings
from schelling.model import PARAMETERS

THRESHOLD = 0.9
SIGNS = {"rising": 1, "falling": -1}
CAVEAT = (
    "Quote the range, which allows both for chance and for the gaps between the values that were "
    "run. The estimate and its interval assume a straight line across each gap, so they can miss."
)
LONG_NAMES = {
    "reduction": "reduction in critical ᾱ",
    "low": "lower end of the interval",
    "high": "upper end of the interval",
    "range_low": "lower end of the range",
    "range_high": "upper end of the range",
    "bracket_low": "sampled value below the crossing",
    "bracket_high": "sampled value above the crossing",
    "seeds": "fewest seeds at the bracket",
    "status": "how the curve meets the threshold",
}


@dataclass(frozen=True)
class Criterion:
    """What divides the phases: the `boundary` settings that summaries and figures follow."""

    along: str = "alpha"
    threshold: float = THRESHOLD
    direction: str = "rising"
    measure: str = "utility"

    @classmethod
    def of(cls, dataset: xr.Dataset) -> "Criterion":
        """That of the store's latest sweep. What it did not record has its default."""
        recorded = recorded_settings(dataset).get("boundary", {})
        return cls(**{key.name: recorded.get(key.name, key.default) for key in fields(cls)})

    @property
    def along_alpha(self) -> "Criterion":
        """The least ᾱ that makes the same measure good enough."""
        return replace(self, along="alpha", direction=MEASURES[self.measure].improving)

    def locate(self, data: xr.Dataset | xr.DataArray) -> xr.Dataset:
        """The measure's `critical_value`, with the least value at which each curve has a run."""
        runs = MEASURES[self.measure].of(data) if isinstance(data, xr.Dataset) else data
        options: dict = asdict(self) | {"resamples": _affordable_resamples(runs)}
        measure, along = options.pop("measure"), self.along
        boundary = critical_value(runs, **options).assign_attrs(measure=measure)
        first = runs[along].where(runs.notnull().any({"seed"} & set(runs.dims)))
        return boundary.assign(first_sampled=first.fillna(np.inf).min(along).variable.compute())

    @property
    def has_reduction(self) -> bool:
        return self == self.along_alpha

    def reduction(self, dataset: xr.Dataset) -> xr.Dataset:
        """`reduction` in the measure's critical ᾱ, of the dynamic policy against the static."""
        sign, resamples = SIGNS[self.direction], _affordable_resamples(dataset.utility)
        runs = sign * MEASURES[self.measure].of(dataset)
        saving = reduction(runs, threshold=sign * self.threshold, resamples=resamples)
        return saving.assign_attrs(threshold=self.threshold, measure=self.measure)


def _affordable_resamples(runs: xr.DataArray) -> int:
    """Fewer than usual beyond 100,000 seeds or 50,000 points, where each takes long."""
    seeds = max(1, runs.sizes.get("seed", 1))
    points = max(1, runs.size // seeds)
    return int(np.clip(min(2e8 / seeds, 1e8 / points), 200, 2000))


def critical_value(
    data: xr.Dataset | xr.DataArray,
    *,
    along: str = "alpha",
    threshold: float = THRESHOLD,
    direction: str = "rising",
    confidence: float = 0.95,
    resamples: int = 2000,
) -> xr.Dataset:
    """Where the mean over seeds first passes a threshold, along a swept parameter.

    Each sampled value uses all the seeds that it has. Runs where `along` is null are left out.

    Parameters
    ----------
    data : xarray.Dataset or xarray.DataArray
        A store, for its U/N, or any measure of its runs.
    along : str
        A numeric dimension.
    threshold : float
        The mean that divides the phases.
    direction : {"rising", "falling"}
        Which way the mean passes it.
    confidence : float
        The level of the interval.
    resamples : int
        The number of bootstrap resamples of the seeds. They are the same in every call.

    Returns
    -------
    xarray.Dataset
        By the other dimensions, without `seed`:

        - `value`, interpolated linearly. It is NaN if the curve has no crossing in that direction.
          It is 0 if the curve is already past at 0, unless the parameter can be negative.
        - `low` and `high`, an interval in which each seed has one weight at every value. They are
          ±inf if they lie beyond the sampled values, and NaN with one seed.
        - `bracket_low` and `bracket_high`, the sampled values on either side of the crossing, and
          `seeds`, the fewer of their seeds.
        - `range_low` and `range_high`, the ones to quote, since they allow for the grid too: the
          nearest sampled values at or outside the interval or, with one seed, the bracket.
        - `status`: "crosses", "crosses back", "never crosses", "starts above" ("starts below" if
          falling) or "no runs".

    Examples
    --------
    >>> import analysis
    >>> crowding = analysis.largest_density(analysis.open_store("results/phase.zarr"))
    >>> analysis.critical_value(crowding, threshold=0.65, direction="falling").value.dims
    ('policy', 'density')
    """
    if direction not in SIGNS:
        raise ValueError(f"direction must be rising or falling, not {direction!r}.")
    curves = _curves(data, along, threshold, confidence, resamples)
    axis, sign = _axis(curves[along]), SIGNS[direction]

    def estimate(runs: np.ndarray) -> crossing.Estimate:
        drawn = crossing.resample(sign * runs, axis, sign * threshold, resamples)
        result = crossing.estimate(sign * runs, axis, sign * threshold, drawn, confidence)
        if direction == "falling":
            result.status[result.status == "starts above"] = "starts below"
        return result

    boundary = _by_curve(estimate, curves, [along], crossing.Estimate._fields, resamples)
    boundary["value"].attrs["long_name"] = f"critical {'α' if along == 'alpha' else along}"
    return boundary.assign_attrs(
        along=along, threshold=threshold, direction=direction, confidence=confidence, note=CAVEAT
    )


def critical_alpha(
    data: xr.Dataset | xr.DataArray,
    *,
    threshold: float = THRESHOLD,
    confidence: float = 0.95,
    resamples: int = 2000,
) -> xr.Dataset:
    """The critical tax level: the ᾱ at which mean U/N first rises above a threshold.

    Parameters
    ----------
    data : xarray.Dataset or xarray.DataArray
        A store, for its U/N, or any measure of its runs, with a dimension `alpha`.
    threshold : float
        The mean that divides the phases.
    confidence : float
        The level of the interval.
    resamples : int
        The number of bootstrap resamples of the seeds. They are the same in every call.

    Returns
    -------
    xarray.Dataset
        What `critical_value` gives, with the estimate as `alpha_c`, by the other dimensions
        without `seed`. Quote `range_low` and `range_high`.

    Examples
    --------
    >>> import analysis
    >>> analysis.critical_alpha(analysis.open_store("results/phase.zarr")).alpha_c.dims
    ('policy', 'density')
    """
    boundary = critical_value(data, threshold=threshold, confidence=confidence, resamples=resamples)
    return boundary.rename(value="alpha_c")


def reduction(
    data: xr.Dataset | xr.DataArray,
    *,
    policy: str = "dynamic",
    against: str = "static",
    threshold: float = THRESHOLD,
    confidence: float = 0.95,
    resamples: int = 2000,
) -> xr.Dataset:
    """How much lower one policy's critical ᾱ is than another's: 1 − α_c(policy)/α_c(against).

    It warns if only one of the two is a fixed rule, whose ᾱ is its highest tax rate.

    Parameters
    ----------
    data : xarray.Dataset or xarray.DataArray
        A store, for its U/N, or any measure of its runs, along `policy` and `alpha`.
    policy, against : str
        The two policies.
    threshold : float
        The mean that divides the phases.
    confidence : float
        The level of the interval.
    resamples : int
        The number of bootstrap resamples of the seeds. They are the same in every call.

    Returns
    -------
    xarray.Dataset
        By the other dimensions, without `seed`: `reduction`; its interval `low` and `high`, from
        the same resamples of both; and `range_low` and `range_high`, the least and the most that
        the two policies' ranges allow. All are NaN where either curve has no crossing, or
        `against` needs no tax.

    Examples
    --------
    >>> import analysis
    >>> analysis.reduction(analysis.open_store("results/phase.zarr")).reduction.dims
    ('density',)
    """
    curves = _curves(data, "alpha", threshold, confidence, resamples)
    if "policy" not in curves.dims or not {policy, against} <= set(curves.policy.values):
        raise ValueError(f"The reduction needs runs of both policies, {policy} and {against}.")
    fixed = fixed_rules(data if isinstance(data, xr.Dataset) else data.coords.to_dataset())
    if (policy in fixed) != (against in fixed):
        warnings.warn(
            f"ᾱ is a top rate under {policy if policy in fixed else against} and a mean rate "
            "under the other policy, so a lower ᾱ is no saving. Compare their costs instead.",
            stacklevel=2,
        )
    alpha = _axis(curves.alpha)

    @np.errstate(divide="ignore", invalid="ignore")
    def estimate(runs: np.ndarray) -> Sequence[np.ndarray]:
        drawn = crossing.resample(runs, alpha, threshold, resamples)
        both = crossing.estimate(runs, alpha, threshold, drawn, confidence)
        saving = 1 - both.value[:, 0] / both.value[:, 1]
        savings = np.minimum(1 - drawn[:, 0] / drawn[:, 1], 1)
        # A resample that gives no ratio counts against both ends.
        unknown = np.isnan(savings) | (drawn[:, 1] == -np.inf)
        lows, highs = np.where(unknown, -np.inf, savings), np.where(unknown, 1, savings)
        low, high = crossing.interval(lows, highs, both.seeds.min(axis=1), confidence)
        floor, ceiling = np.maximum(both.range_low, 0), both.range_high
        least = np.where(ceiling[:, 0] == 0, 1, 1 - ceiling[:, 0] / floor[:, 1])
        most = np.where(floor[:, 0] == 0, 1, 1 - floor[:, 0] / ceiling[:, 1])
        results = saving, low, high, least, most
        return [np.where(np.isfinite(saving), result, np.nan) for result in results]

    pair = curves.sel(policy=[policy, against])
    names = ["reduction", "low", "high", "range_low", "range_high"]
    result = _by_curve(estimate, pair, ["policy", "alpha"], names, resamples)
    return result.assign_attrs(threshold=threshold, confidence=confidence, note=CAVEAT)


def _axis(values: xr.DataArray) -> crossing.Axis:
    sampled = values.values.astype(float)
    may_be_negative = values.name in PARAMETERS and allows(str(values.name), -1)
    return crossing.Axis(sampled, starts_at_zero=sampled[0] == 0 and not may_be_negative)


def _curves(
    data: xr.Dataset | xr.DataArray, along: str, threshold: float, confidence: float, resamples: int
) -> xr.DataArray:
    """The measure in memory, in order along the parameter, for the seeds that have any run."""
    if not 0 < confidence < 1 or resamples < 1:
        raise ValueError("confidence must lie between 0 and 1, and resamples be at least 1.")
    if not np.isfinite(threshold):
        raise ValueError(f"The threshold must be a finite number, not {threshold}.")
    runs = by_seed(data if isinstance(data, xr.DataArray) else finished(data, "utility"))
    if along not in runs.dims or along == "seed":
        dims = ", ".join(str(dim) for dim in runs.dims if dim != "seed") or "none"
        raise ValueError(f"A boundary needs a sweep over {along}. The dimensions here: {dims}.")
    if isinstance(data, xr.Dataset) and along not in runs.coords:
        raise ValueError(f"This dataset has lost its values of {along}. Keep that coordinate.")
    if runs[along].dtype.kind not in "iuf":
        raise ValueError(f"A boundary lies along numbers, and the values of {along} are not.")
    runs = runs.isel({along: runs[along].notnull().values})
    if not runs.size:
        raise ValueError(f"The selection holds no runs: {dict(runs.sizes)}.")
    runs = runs.compute().astype(float).isel({along: runs[along].values.argsort(kind="stable")})
    if infinite := int(np.isinf(runs.values).sum()):
        raise ValueError(
            f"The measure has {infinite:,} infinite values, so no crossing can be interpolated. "
            "Bound it first, as with .clip(low, high)."
        )
    used = runs.notnull().any([dim for dim in runs.dims if dim != "seed"]).values
    return runs.isel(seed=used) if used.any() else runs


def _by_curve(
    estimate: Callable[[np.ndarray], Sequence[np.ndarray]],
    runs: xr.DataArray,
    dims: list[str],
    names: Sequence[str],
    resamples: int,
) -> xr.Dataset:
    """Apply `estimate` to arrays by (curve, *dims, seed), a bounded number at a time."""

    def apply(values: np.ndarray) -> tuple[np.ndarray, ...]:
        cut = values.ndim - len(dims) - 1
        curves = values.reshape(-1, *values.shape[cut:])
        batch = max(1, crossing.VALUES_AT_ONCE // resamples)
        parts = [estimate(curves[first : first + batch]) for first in range(0, len(curves), batch)]
        return tuple(
            np.concatenate(pieces).reshape(values.shape[:cut])
            for pieces in zip(*parts, strict=True)
        )

    results = xr.apply_ufunc(
        apply,
        runs,
        input_core_dims=[[*dims, "seed"]],
        output_core_dims=[[]] * len(names),
        keep_attrs=True,
    )
    for name, result in zip(names, results, strict=True):
        result.attrs = {"long_name": LONG_NAMES.get(name, name)}
    return xr.Dataset(dict(zip(names, results, strict=True)))
