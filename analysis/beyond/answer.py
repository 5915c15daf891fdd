"""What every answer is made of: the runs to compare, a goal, and words, tables and panels."""

from collections import defaultdict
from dataclasses import dataclass
from functools import partial
from typing import Any, TypeVar

import pandas as pd
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from analysis.figures.curves import draw_means
from analysis.reading.dataset import matching, setting, show
from analysis.reading.points import SYMBOLS, describe_values, varied
from analysis.report.summary import tables
from analysis.shell import typed
from analysis.stats.boundary import Criterion
from analysis.stats.distributions import spread
from analysis.stats.measures import MEASURES
from schelling import SettingError

ERROR_BARS = "Thin bars are two standard errors."
TOP_RATE = "Under the threshold policy, ᾱ is the tax rate of the taxed blocks, and not a mean."
CLOSE = "is too close to call"
ONE_IS_ENOUGH = ("point", "policy", "density", "alpha_center")  # values, for a comparison

Means = TypeVar("Means", xr.DataArray, pd.Series)
Boundaries = dict[float, xr.Dataset]  # by target


def only(store: xr.Dataset, **values: Any) -> xr.Dataset:
    """The runs at these values of the parameters. A store that has none is refused."""
    for name, value in values.items():
        matches = matching(setting(store, name), value)
        if not matches.any():
            raise SettingError(f"it has no runs with model.{name}={typed(value)}")
        store = store.isel({name: int(matches.values.argmax())}, missing_dims="ignore")
    return store


def compared(
    store: xr.Dataset, *names: str, history: bool = False, **including: list
) -> xr.Dataset:
    """The runs, sorted along the named parameters, whose values must be `including` these.

    An answer's curves lie along the first name. A store that sweeps anything else is refused.
    """
    if history and "utility_history" not in store:
        raise SettingError("it has no histories, which need record=history")
    for name, values in including.items():
        for value in values:
            only(store, **{name: value})
    for name in (*names, *including):
        if name != "point" and name not in store.dims and not setting(store, name).dims:
            store = store.assign_coords({name: setting(store, name)}).expand_dims(name)
        if store.sizes.get(name, 0) < (1 if name in ONE_IS_ENOUGH else 2):
            lack = "has no points" if name == "point" else f"does not sweep model.{name}"
            raise SettingError(f"it {lack}")
    others = [dim for dim in varied(store) if dim not in (*names, *including)]
    if several := [f"model.{dim}" for dim in others if store.sizes[dim] > 1]:
        raise SettingError(f"it also sweeps {' and '.join(several)}, which must have one value")
    runs = store.squeeze(others)
    runs = runs.sortby([dim for dim in varied(runs) if runs[dim].dtype.kind in "if"])
    # A search leaves gaps in a curve. But if an end were missing, a target would seem out of reach.
    seeds = runs.done.sum("seed").compute()
    if names[0] != "point":
        seeds = seeds.isel({names[0]: seeds[names[0]].notnull().values}).isel({names[0]: [0, -1]})
    if seeds.min() < 2:
        fewest = seeds.isel(seeds.argmin(...))
        where = describe_values({dim: fewest[dim].item() for dim in varied(seeds)})
        raise SettingError(f"it has fewer than two finished seeds at {where}")
    return runs


@dataclass(frozen=True)
class Answer:
    by_target: list[str]  # the answer in words, for each of the goal's targets
    figure: Figure
    caption: str
    table: pd.DataFrame


@dataclass(frozen=True)
class Goal:
    """One of `MEASURES`, and the targets that its mean over the seeds is to pass."""

    measure: str
    targets: tuple[float, ...]

    @property
    def short(self) -> str:
        return MEASURES[self.measure].short

    def heading(self, target: float) -> str:
        return f"to reach {self.short} = {target}"

    def of(self, runs: xr.Dataset) -> xr.DataArray:
        if MEASURES[self.measure].needs_groups and (setting(runs, "groups") < 2).any():
            raise SettingError("it has runs with only one group")
        return MEASURES[self.measure].of(runs).rename(self.measure).compute()

    def passes(self, mean: Means, target: float) -> Means:
        return MEASURES[self.measure].sign * (mean - target) > 0

    def verdict(self, seeds: xr.DataArray, target: float) -> str:
        """Whether one model passes. A mean within two standard errors is too close to call."""
        statistics = spread(seeds)
        if not statistics.seeds:
            return "has no runs"
        if abs(statistics["mean"] - target) <= 2 * statistics.se:
            return CLOSE
        return "passes" if self.passes(statistics["mean"], target) else "fails"

    def where_passed(self, curve: xr.DataArray, x: str, target: float) -> str:
        """Such as: passes at ᾱ = 0.2, 0.3, and is too close to call at ᾱ = 0.1."""
        places: dict[str, list[str]] = defaultdict(list)
        for index, value in enumerate(curve[x].values.tolist()):
            places[self.verdict(curve.isel({x: index}), target)].append(show(value))
        listed = [
            f"{verdict} at {SYMBOLS.get(x, x)} = {', '.join(places[verdict])}"
            for verdict in ("passes", CLOSE)
            if places[verdict]
        ]
        return ", and ".join(listed) or "never passes"

    def boundary(self, values: xr.DataArray, target: float, along: str = "alpha") -> xr.Dataset:
        direction = MEASURES[self.measure].improving
        return Criterion(along, target, direction, self.measure).locate(values)

    def boundaries(self, values: xr.DataArray, along: str = "alpha") -> Boundaries:
        return {target: self.boundary(values, target, along) for target in self.targets}

    def curves(self, values: xr.DataArray, x: str) -> partial[Axes]:
        """A function that draws the means against `x`, with a dotted line at each target."""
        return partial(draw_means, values, x, error="se", dotted=self.targets)


def means_table(measures: xr.Dataset, **more: xr.DataArray) -> pd.DataFrame:
    """A row for each model: the measures, and `more` values by their titles, as mean ± s.e."""
    table = tables.means_table(tables.frame(tables.means_of(measures)))
    return table.assign(**{title: tables.with_errors(values) for title, values in more.items()})
