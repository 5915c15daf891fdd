"""A store's extent: all its labels. How two extents join, and where one lies in another."""

import bisect
import math
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import xarray as xr

from analysis.store.provenance import as_stretches, from_stretches
from analysis.store.variables import MAX_TABLE, TABLES, VARIABLES
from runners.grid import Grid, Points, label
from schelling import City, Model, SettingError
from schelling.model import PARAMETERS
from schelling.outputs import OUTPUTS
from schelling.preferences import Preferences

SMALL_TABLE = 10**6  # values, which cost little even if all are NaN
LABEL_ERROR = 1e-13  # relative. A power or a logarithm differs by less between two processors


@dataclass(frozen=True, eq=False)
class Extent:
    """A grid in which a user's function is only a name, and the room that its runs need."""

    grid: Grid
    steps: int | None  # of the longest run, or None if no history is kept
    blocks: int
    block_sizes: np.ndarray
    occupancies: int  # the length of a row of `utility_table`. A larger block's row is NaN

    @classmethod
    def of(cls, grid: Grid, record: str) -> "Extent":
        """A `utility_table` that is past its limit, or large and all NaN, is given no room."""
        steps, sizes = grid.steps if record == "history" else None, grid.block_sizes
        extent = cls(labelled(grid), steps, grid.blocks, sizes, int(sizes[-1]) + 1)
        if extent.table_size > (MAX_TABLE if _has_table(grid) else SMALL_TABLE):
            return replace(extent, occupancies=1)
        return extent

    @property
    def table_size(self) -> int:
        return math.prod(self.variables["utility_table"].values())

    def union(self, other: "Extent") -> "Extent":
        """Axes stay in order, and new points join the end."""
        ours, theirs = aligned(self.grid, other.grid)
        grid = ours.with_axes({name: ours.axes[name] + theirs.axes[name] for name in ours.axes})
        grid = replace(grid, seeds=np.union1d(ours.seeds, theirs.seeds))
        if ours.points and theirs.points:
            rows = tuple(dict.fromkeys(ours.points.rows + theirs.points.rows))
            grid = replace(grid, points=Points(ours.points.names, rows, np.arange(len(rows))))
        return Extent(
            grid,
            None if self.steps is None else max(self.steps, other.steps or 0),
            max(self.blocks, other.blocks),
            np.union1d(self.block_sizes, other.block_sizes),
            max(self.occupancies, other.occupancies),
        )

    @cached_property
    def axes(self) -> dict[str, np.ndarray]:
        """The labels along every dimension."""
        grid, city = self.grid, self.grid.fixed["city"]
        groups = as_array(city.groups) if city and city.groups else np.arange(grid.groups)
        return {
            **({"point": np.arange(len(grid.points))} if grid.points else {}),
            **{name: as_array(values) for name, values in grid.axes.items()},
            "seed": grid.seeds,
            **({} if self.steps is None else {"time": np.arange(self.steps + 1)}),
            "block": as_array(city.names) if city and city.names else np.arange(self.blocks),
            **({"group": groups} if grid.groups > 1 else {}),
            "block_size": self.block_sizes,
            "occupancy": np.arange(self.occupancies),
        }

    @cached_property
    def variables(self) -> dict[str, dict[str, int]]:
        """Those that a store of this extent has, with their sizes."""
        grid, record = self.grid, "final" if self.steps is None else "history"
        variables = {}
        for name, variable in VARIABLES.items():
            if name not in OUTPUTS or OUTPUTS[name].is_kept(record, grid.groups):
                by_point = ["point"] if set(grid.point_names) & set(variable.parameters) else []
                swept = [dim for dim in grid.axes if dim in variable.parameters]
                dims = (*by_point, *swept, *variable.inner_dims)
                variables[name] = {dim: len(self.axes[dim]) for dim in dims}
        return variables

    def coordinates(self, city_source: str | None) -> dict[str, xr.Variable]:
        """The axes and parameters. With a city, `blocks`, `density` and `groups` describe it."""
        fixed = dict(self.grid.fixed)
        if city := fixed["city"]:
            fixed |= {"city": city_source, "blocks": city.blocks, "capacity": None}
            if city.groups:
                fixed |= {"groups": self.grid.groups, "group_share": None}
        if None not in self.grid.values("trials_per_cell") and "trials" in fixed:
            fixed["trials"] = None
        coordinates = {dim: xr.Variable(dim, labels) for dim, labels in self.axes.items()}
        if points := self.grid.points:
            coordinates |= {
                n: xr.Variable("point", as_array(points.column(n))) for n in points.names
            }
        for name, value in fixed.items():
            if value is not None:
                coordinates[name] = xr.Variable((), as_array([value]).reshape(()))
        if city and city.residents:
            coordinates["density"] = self._density_of_city
        return coordinates

    @cached_property
    def _density_of_city(self) -> xr.Variable:
        """N/ΣH, which lies along whatever dimension `vacancy` does."""
        grid, city = self.grid, self.grid.fixed["city"]
        cells = {v: Model(city=city, vacancy=v).cells for v in grid.values("vacancy")}
        densities = {vacancy: sum(city.residents) / count for vacancy, count in cells.items()}
        if grid.points and "vacancy" in grid.point_names:
            return xr.Variable("point", [densities[v] for v in grid.points.column("vacancy")])
        along_vacancy = xr.Variable("vacancy", list(densities.values()))
        return along_vacancy if "vacancy" in grid.axes else along_vacancy[0]

    def positions(self, part: "Extent") -> dict[str, np.ndarray]:
        """Where each of the labels of an extent that it includes lies, along every dimension."""
        inner = {dim: np.arange(len(labels)) for dim, labels in part.axes.items()}
        inner["group"] = np.arange(part.grid.groups)
        inner["block_size"] = np.searchsorted(self.block_sizes, part.block_sizes)
        return inner | positions(*aligned(self.grid, part.grid))

    def plain(self) -> dict[str, Any]:
        """For the provenance, from which the coordinates can be rebuilt."""
        grid, points = self.grid, self.grid.points
        return {
            "fixed": {name: value for name, value in grid.fixed.items() if name != "city"},
            "axes": grid.axes,
            "points": {name: points.column(name) for name in points.names} if points else None,
            "seeds": as_stretches(grid.seeds),
            "steps": self.steps,
            "blocks": self.blocks,
            "block_sizes": self.block_sizes.tolist(),
            "occupancies": self.occupancies,
        }

    @classmethod
    def from_plain(cls, plain: Mapping[str, Any], city: City | None) -> "Extent":
        """A parameter that is newer than the store ran at its default."""
        fixed = {name: parameter.default for name, parameter in PARAMETERS.items()}
        if unknown := {*plain["fixed"], *plain["axes"], *(plain["points"] or ())} - set(fixed):
            raise SettingError(
                f"The store has the parameter {min(unknown)}, which is newer than this version. "
                "Upgrade schelling-city."
            )
        grid = Grid(fixed | plain["fixed"] | {"city": city}, {}, from_stretches(plain["seeds"]))
        grid = grid.with_axes(plain["axes"])
        grid = grid.with_points(Points.of(plain["points"])) if plain["points"] else grid
        sizes = np.array(plain["block_sizes"])
        return cls(grid, plain["steps"], plain["blocks"], sizes, plain["occupancies"])


def _has_table(grid: Grid) -> bool:
    combinations = grid.combinations(TABLES["utility_table"].parameters)
    return any(Preferences.of(values, groups=2).table(1) is not None for values in combinations)


def labelled(grid: Grid) -> Grid:
    return grid.mapped(label)


def relabelled(grid: Grid, held: Grid, *, keep_apart: bool = False) -> Grid:
    """With each value that is within float error of one of `held`'s labels replaced by it.

    With `keep_apart`, no two values become one, so the grid keeps its shape.
    """
    changes = {
        name: near
        for name, parameter in PARAMETERS.items()
        if parameter.domain.numeric is float
        and (near := _near_labels(grid.values(name), held.values(name), keep_apart))
    }
    if not changes:
        return grid

    def changed(name: str, values: Iterable) -> list:
        return [changes[name].get(value, value) if name in changes else value for value in values]

    if given := grid.points:
        points = Points.of({name: changed(name, given.column(name)) for name in given.names})
        grid = replace(grid, points=replace(points, given=points.given[given.given]))
    fixed = {name: changed(name, [value])[0] for name, value in grid.fixed.items()}
    axes = {name: tuple(dict.fromkeys(changed(name, axis))) for name, axis in grid.axes.items()}
    return replace(grid, fixed=fixed, axes=axes)


def _near_labels(values: Iterable, labels: Iterable, keep_apart: bool) -> dict[float, float]:
    """The label that each value stands for, unless the value is itself a label."""
    numbers, held = sorted({*values} - {None}), sorted({*labels} - {None})
    near, taken = {}, set(numbers)
    for value in sorted(taken.difference(held)) if held else ():
        index = bisect.bisect(held, value)
        nearest = min(held[max(index - 1, 0) : index + 1], key=lambda label: abs(label - value))
        is_free = not (keep_apart and nearest in taken)
        if is_free and math.isclose(value, nearest, rel_tol=LABEL_ERROR):
            near[value] = nearest
            taken.add(nearest)
    return near


def differing(one: Grid, other: Grid) -> list[str]:
    """The parameters that both hold fixed, at different values. The city is compared apart."""
    shared = (name for name in one.fixed if name in other.fixed and name != "city")
    return [name for name in shared if one.fixed[name] != other.fixed[name]]


def aligned(one: Grid, other: Grid) -> tuple[Grid, Grid]:
    """The same runs, with the dimensions of both: a fixed value becomes an axis or a column."""
    swept = {*one.axes, *other.axes, *differing(one, other)}
    by_point = {*one.point_names, *other.point_names}
    if clash := swept & by_point:
        raise SettingError(
            f"model.{min(clash)} is swept on one side and set by points on the other, and a store "
            "cannot hold both. Give it in the same way, or use another store."
        )
    return _widened(one, swept, by_point), _widened(other, swept, by_point)


def _widened(grid: Grid, swept: Iterable[str], by_point: Collection[str]) -> Grid:
    grid = grid.with_axes({name: [grid.fixed[name]] for name in swept if name in grid.fixed})
    return along_point(grid, by_point)


def along_point(grid: Grid, names: Iterable[str]) -> Grid:
    """With those of these parameters that it holds fixed set by its points, or by a single one."""
    by_point = {*grid.point_names, *(name for name in names if name in grid.fixed)}
    if len(by_point) == len(grid.point_names):
        return grid
    count = len(grid.points) if grid.points else 1
    columns = {
        name: grid.points.column(name)
        if grid.points and name not in grid.fixed
        else [grid.fixed[name]] * count
        for name in by_point
    }
    return grid.with_points(Points.of(columns))


def positions(whole: Grid, part: Grid) -> dict[str, np.ndarray]:
    """Where each label of `part` is along each dimension of an aligned grid, or −1."""

    def within(labels: tuple, wanted: tuple) -> np.ndarray:
        index = {value: position for position, value in enumerate(labels)}
        return np.array([index.get(value, -1) for value in wanted])

    along = {}
    if whole.points and part.points:
        along["point"] = within(whole.points.rows, part.points.rows)
    along |= {name: within(labels, part.axes[name]) for name, labels in whole.axes.items()}
    nearest = np.minimum(np.searchsorted(whole.seeds, part.seeds), len(whole.seeds) - 1)
    return along | {"seed": np.where(whole.seeds[nearest] == part.seeds, nearest, -1)}


def as_array(labels: Collection) -> np.ndarray:
    """Labels as the store holds them: names as objects, and null as NaN."""
    values = [np.nan if value is None else value for value in labels]
    return np.array(values, dtype=object if isinstance(values[0], str) else None)
