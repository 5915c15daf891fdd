"""Exact results for the static policy, at a dataset's own parameters, whatever its policies."""

import warnings

import numpy as np
import xarray as xr

from analysis.reading import selection
from analysis.reading.dataset import built_in_shapes, matching, named, setting, wanted_alone
from analysis.reading.pairs import largest_in_table, utility_table
from schelling import preferences, theory
from schelling.city import nearest
from schelling.model import PARAMETERS

CONDITIONS: tuple[str, ...] = (
    "groups",
    "utility_of",
    "tax_start",
    "tax_end",
    "alpha_final",
    "altruists",
)
CONDITIONS += theory.WITHOUT_A_LAW


def has_equilibrium(dataset: xr.Dataset, *, warn: bool = False) -> xr.DataArray:
    """The models to which `equilibrium` applies."""
    shapes = dataset.coords.get("utility_shape", xr.DataArray("")).astype(object)
    known = shapes.isin(built_in_shapes(dataset))
    if not known.all():
        known = known | largest_in_table(dataset).notnull()
    needs = _needs_of_law(dataset) | {"a named utility shape, or one in utility_table": known}
    return _all_met(needs, "The exact equilibrium", warn)


def has_limit(dataset: xr.Dataset, *, warn: bool = False) -> xr.DataArray:
    """The models to which `large_city_limit` applies."""
    shapes = dataset.utility_shape.astype(object)
    is_solved = shapes.isin(theory.LIMIT_SHAPES) & (wanted_alone(dataset) == 0.5)
    needs = _needs_of_law(dataset) | {"the quadratic or the tent, with wanted=0.5": is_solved}
    return _all_met(needs, "The large-city limit", warn)


def _needs_of_law(dataset: xr.Dataset) -> dict[str, xr.DataArray]:
    """What every exact result needs, in words, and the models that have it."""
    final = setting(dataset, "alpha_final")
    level = final.isnull() | (final == dataset.alpha) if final.notnull().any() else True
    steady = (setting(dataset, "tax_start") == 0) & setting(dataset, "tax_end").isnull() & level
    return {
        "a steady tax, with no tax_start, tax_end or alpha_final": steady,
        "one group": setting(dataset, "groups") == 1,
        "utility_of=density": setting(dataset, "utility_of") == "density",
    } | {f"runs with no {name}": _is_default(dataset, name) for name in theory.WITHOUT_A_LAW}


def _is_default(dataset: xr.Dataset, name: str) -> xr.DataArray:
    values = setting(dataset, name)
    return values.copy(data=matching(values, PARAMETERS[name].default).data)


def _all_met(needs: dict[str, xr.DataArray], result: str, warn: bool) -> xr.DataArray:
    """A warning names only the first need that a model does not meet."""
    met = xr.DataArray(True)
    for need, has in needs.items():
        if warn and (met & ~has).any():
            warnings.warn(f"{result} holds only for {need}, and is NaN elsewhere.", stacklevel=4)
        met = met & has
    return met


def equilibrium(dataset: xr.Dataset) -> xr.Dataset:
    """The exact state that the static policy would reach after unlimited time.

    Parameters
    ----------
    dataset : xarray.Dataset
        A store, or a selection from one with all its blocks. Only its parameters are used.

    Returns
    -------
    xarray.Dataset
        The mean `utility` by the swept parameters other than `policy`, and the `law` of each
        block's count, along `block` and `occupancy` too. They are NaN with groups, shares,
        altruists, a tax that starts late, ends or fades, a temperature of 0, a moving cost,
        turnover, a subsidy, a quota or `nearby`.

    Examples
    --------
    >>> import analysis
    >>> ds = analysis.open_store("results/phase.zarr").sel(density=0.3)
    >>> analysis.equilibrium(ds.sel(alpha=0.1)).law.dims
    ('block', 'occupancy')
    """
    names = ["density", "alpha", "temperature", "altruists"]
    selection.check_labels(dataset, [*names, *CONDITIONS, "first_wanted", "vacancy"])
    if not selection.is_whole_city(dataset):
        raise ValueError("The equilibrium needs the whole city. Select blocks from its result.")
    stored = utility_table(dataset)
    sizes, counts = stored.block_size.values, stored.sizes["occupancy"]

    def solve(
        capacity: np.ndarray,
        table: np.ndarray,
        shape: str,
        full: float,
        wanted: float,
        density: float,
        alpha: float,
        temperature: float,
        altruists: float,
        holds: bool,
    ) -> tuple[float, np.ndarray]:
        law, blocks = np.full((len(capacity), counts), np.nan), ~np.isnan(capacity)
        cells = capacity[blocks].astype(int)
        population = nearest(density * cells.sum())
        if not (holds and 0 < population < cells.sum()) or nearest(altruists * population):
            return np.nan, law
        tables = {size: table[np.searchsorted(sizes, size), : size + 1] for size in set(cells)}
        if np.isnan(table).all():  # it would have had to describe a second group too
            selection.check_labels(dataset, ["utility_full", "wanted"])
            settings = {"utility_shape": shape, "utility_full": full, "wanted": wanted}
            lone = preferences.Preferences.of(settings, groups=1)
            tables = {size: lone.table_by_group(size)[:, 0] for size in tables}
        if temperature < theory.MIN_TEMPERATURE or any(np.isnan(t).any() for t in tables.values()):
            return np.nan, law
        exact = theory.stationary(cells, tables, int(population), alpha, temperature)
        law[blocks] = np.pad(exact.law, [(0, 0), (0, counts - exact.law.shape[1])])
        return exact.utility, law

    mean, law = xr.apply_ufunc(
        solve,
        selection.capacities(dataset),
        stored,
        *(setting(dataset, name) for name in ("utility_shape", "utility_full")),
        wanted_alone(dataset),
        *(dataset[name] for name in names),
        has_equilibrium(dataset, warn=True),
        input_core_dims=[["block"], ["block_size", "occupancy"], *[[]] * 8],
        output_core_dims=[[], ["block", "occupancy"]],
        vectorize=True,
        keep_attrs=True,
    )
    return xr.Dataset(
        {
            "utility": named(mean, "utility", "exact equilibrium U/N"),
            "law": named(law, "law", "probability of a block's count"),
        }
    ).drop_vars("policy", errors="ignore")


def large_city_limit(dataset: xr.Dataset) -> xr.Dataset:
    """The static policy's equilibrium for many large blocks and no noise.

    Parameters
    ----------
    dataset : xarray.Dataset
        A store, or a selection from one. Only its parameters are used.

    Returns
    -------
    xarray.Dataset
        `occupied_density` and `utility`, by the swept parameters other than `policy`. They are
        NaN with groups, shares, altruists, a tax that starts late, ends or fades, a moving cost,
        turnover, a subsidy, a quota or `nearby`, and for any utility but the quadratic or the
        tent with ``wanted=0.5``.

    Examples
    --------
    >>> import analysis
    >>> ds = analysis.open_store("results/phase.zarr").sel(density=0.3)
    >>> float(analysis.large_city_limit(ds).occupied_density.sel(alpha=0))
    0.75
    """
    names = ["utility_shape", "utility_full", "density", "alpha", "altruists"]
    selection.check_labels(dataset, [*names, *CONDITIONS, "wanted", "first_wanted"])

    def solve(
        shape: str, full: float, density: float, alpha: float, altruists: float, holds: bool
    ) -> tuple[float, float]:
        if altruists or not holds:
            return np.nan, np.nan
        occupied = max(density, theory.preferred_density(shape, full, alpha))
        lone = preferences.Preferences.of({"utility_shape": shape, "utility_full": full}, groups=1)
        return occupied, lone.curve(np.array([occupied])).item()

    density, mean = xr.apply_ufunc(
        solve,
        *(dataset[name] for name in names),
        has_limit(dataset, warn=True),
        output_core_dims=[[], []],
        vectorize=True,
    )
    return xr.Dataset(
        {
            "occupied_density": named(density, "occupied_density", "density of occupied blocks"),
            "utility": named(mean, "utility", "large-city U/N"),
        }
    ).drop_vars("policy", errors="ignore")
