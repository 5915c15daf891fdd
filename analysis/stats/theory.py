"""Exact results for the static policy, at a dataset's own parameters, whatever its policies."""

import warnings

import numpy as np
import xarray as xr

from analysis.stats import selection
from analysis.stats.dataset import named, setting
from analysis.stats.pairs import utility_table
from analysis.store.provenance import provenance
from schelling import preferences, theory
from schelling.city import nearest

CONDITIONS = ("groups", "utility_of", "tax_start", "tax_end", "alpha_final", "altruists")
Needs = dict[str, xr.DataArray]  # what a result needs, in words, and the models that have it


def steady_tax(dataset: xr.Dataset) -> xr.DataArray:
    """Where the tax has no window and does not fade."""
    final = setting(dataset, "alpha_final")
    level = final.isnull() | (final == dataset.alpha) if final.notnull().any() else True
    return (setting(dataset, "tax_start") == 0) & setting(dataset, "tax_end").isnull() & level


def _wanted(dataset: xr.Dataset) -> xr.DataArray:
    """That of a lone group, which is the first."""
    first = setting(dataset, "first_wanted")
    return first.where(first.notnull(), setting(dataset, "wanted"))


def _is_named(dataset: xr.Dataset, shapes: tuple[str, ...]) -> xr.DataArray:
    """An older store may hold a user's own function under one of these names."""
    users = provenance(dataset)["functions"]
    labels = dataset.coords.get("utility_shape", xr.DataArray("")).astype(object)
    return labels.isin([shape for shape in shapes if f"utility_shape={shape}" not in users])


def _needs_of_law(dataset: xr.Dataset) -> Needs:
    return {
        "a steady tax, with no tax_start, tax_end or alpha_final": steady_tax(dataset),
        "one group": setting(dataset, "groups") == 1,
        "utility_of=density": setting(dataset, "utility_of") == "density",
    }


def _needs_of_equilibrium(dataset: xr.Dataset) -> Needs:
    in_table = utility_table(dataset).notnull().any(["block_size", "occupancy"])
    known = in_table | _is_named(dataset, preferences.BUILT_IN)
    return _needs_of_law(dataset) | {"a named utility shape, or one in utility_table": known}


def _needs_of_limit(dataset: xr.Dataset) -> Needs:
    is_solved = _is_named(dataset, theory.LIMIT_SHAPES) & (_wanted(dataset) == 0.5)
    return _needs_of_law(dataset) | {"the quadratic or the tent, with wanted=0.5": is_solved}


def _all_met(needs: Needs, result: str = "") -> xr.DataArray:
    """Given the result's name, it warns of each model's first need that is not met."""
    met = xr.DataArray(True)
    for need, has in needs.items():
        if result and (met & ~has).any():
            warnings.warn(f"{result} holds only for {need}, and is NaN elsewhere.", stacklevel=3)
        met = met & has
    return met


def has_equilibrium(dataset: xr.Dataset) -> xr.DataArray:
    """The models for which `equilibrium` gives no warning."""
    return _all_met(_needs_of_equilibrium(dataset))


def has_limit(dataset: xr.Dataset) -> xr.DataArray:
    """The models for which `large_city_limit` gives no warning."""
    return _all_met(_needs_of_limit(dataset))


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
        altruists, a tax that starts late, ends or fades, or a temperature of 0.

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
        _wanted(dataset),
        *(dataset[name] for name in names),
        _all_met(_needs_of_equilibrium(dataset), "The exact equilibrium"),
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
        NaN with groups, shares, altruists, or a tax that starts late, ends or fades, and for any
        utility but the quadratic or the tent with ``wanted=0.5``.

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
        _all_met(_needs_of_limit(dataset), "The large-city limit"),
        output_core_dims=[[], []],
        vectorize=True,
    )
    return xr.Dataset(
        {
            "occupied_density": named(density, "occupied_density", "density of occupied blocks"),
            "utility": named(mean, "utility", "large-city U/N"),
        }
    ).drop_vars("policy", errors="ignore")
