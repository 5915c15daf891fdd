"""The runs that a sweep asks for: every combination of its points, swept values and seeds."""

import itertools
import math
import sys
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from schelling import Model, SettingError
from schelling.checks import whole
from schelling.city import check_pairs
from schelling.functions import UserFunction
from schelling.model import BLOCKS, DURATION, PARAMETERS, TAX, affecting
from schelling.simulation import SEED

MAX_RUNS = 5 * 10**7
MAX_HISTORY = 10**8  # counts in one run's history
MAX_TABLE = 2 * 10**8  # entries in the table of u(n), for one utility
MAX_POINTS = 200_000
# The names that an axis lists first. Never add one: older stores' axes would be out of order.
BUILT_IN = ("static", "dynamic", "triangle", "threshold", "quadratic", "tent")


@dataclass(frozen=True, eq=False)
class Points:
    """Chosen combinations of some parameters' values. They lie along the dimension `point`."""

    names: tuple[str, ...]
    rows: tuple[tuple, ...]  # distinct, in the order given
    given: np.ndarray  # the row of each point as it was given, repeats included

    @classmethod
    def of(cls, columns: Mapping[str, Sequence]) -> "Points":
        """From each parameter's values, which its domain has checked."""
        names = tuple(name for name in PARAMETERS if name in columns)
        numbers: dict[tuple, int] = {}
        rows = zip(*(columns[name] for name in names), strict=True)
        given = [numbers.setdefault(row, len(numbers)) for row in rows]
        return cls(names, tuple(numbers), np.array(given))

    def __len__(self) -> int:
        return len(self.rows)

    def column(self, name: str) -> tuple:
        index = self.names.index(name)
        return tuple(row[index] for row in self.rows)


@dataclass(frozen=True, eq=False)
class Grid:
    """Each parameter is `fixed`, has an axis, or is set by the `points`."""

    fixed: Mapping[str, Any]
    axes: Mapping[str, tuple]
    seeds: np.ndarray
    points: Points | None = None

    @property
    def sizes(self) -> dict[str, int]:
        """The dimensions in order: `point` if there are points, the axes, then `seed`."""
        sizes = {name: len(values) for name, values in self.axes.items()}
        point = {"point": len(self.points)} if self.points else {}
        return point | sizes | {"seed": len(self.seeds)}

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(self.sizes.values())

    @property
    def point_names(self) -> tuple[str, ...]:
        return self.points.names if self.points else ()

    def values(self, name: str) -> tuple:
        """A parameter's distinct values, in the order of an axis."""
        if self.points and name in self.points.names:
            return ordered(self.points.column(name))
        return self.axes[name] if name in self.axes else (self.fixed[name],)

    def varied_at(self, position: Iterable[int]) -> dict[str, Any]:
        """The values of the parameters that are not fixed, at one index along each dimension."""
        index = dict(zip(self.sizes, position, strict=False))
        row = self.points.rows[index["point"]] if self.points else ()
        swept = {name: values[index[name]] for name, values in self.axes.items()}
        return dict(zip(self.point_names, row, strict=True)) | swept

    def combinations(self, names: Iterable[str]) -> Iterator[dict[str, Any]]:
        """The named parameters' distinct combinations: points first, the last axis fastest."""
        names = list(names)
        joint = [name for name in self.point_names if name in names]
        free = [name for name in names if name not in joint]
        columns = [self.points.column(name) for name in joint] if self.points else []
        for row in dict.fromkeys(zip(*columns, strict=True)) or [()]:
            for values in itertools.product(*map(self.values, free)):
                yield dict(zip([*joint, *free], [*row, *values], strict=True))

    def models(self, *names: str) -> Iterator[Model]:
        """A model for each combination of the named parameters, valid if the grid is.

        The other parameters are as in some run with that combination.
        """
        first = {**self.fixed, **{name: values[0] for name, values in self.axes.items()}}
        joint = [index for index, name in enumerate(self.point_names) if name in names]
        rows = self.points.rows if self.points else [()]
        swept = [name for name in names if name in self.axes]
        for row in {tuple(row[index] for index in joint): row for row in rows}.values():
            point = dict(zip(self.point_names, row, strict=True))
            yield from (Model(**first | point | values) for values in self.combinations(swept))

    def with_axes(self, axes: Mapping[str, Iterable]) -> "Grid":
        merged = {**self.axes, **{name: ordered(values) for name, values in axes.items()}}
        fixed = {name: value for name, value in self.fixed.items() if name not in merged}
        return replace(self, fixed=fixed, axes={n: merged[n] for n in PARAMETERS if n in merged})

    def with_points(self, points: Points) -> "Grid":
        """The points override fixed values, and replace any earlier points."""
        if swept := [name for name in points.names if name in self.axes]:
            raise SettingError(
                f"model.{swept[0]} is swept, and the points set it too. Give it one value, which "
                "the points override, or leave it out of the points."
            )
        fixed = {name: value for name, value in self.fixed.items() if name not in points.names}
        return replace(self, fixed=fixed, points=points)

    def mapped(self, change: Callable[[Any], Any]) -> "Grid":
        """With every parameter's values changed, in a way that keeps them distinct and in order."""
        points = self.points
        if points and any(not PARAMETERS[name].domain.numeric for name in points.names):
            points = replace(points, rows=tuple(tuple(map(change, row)) for row in points.rows))
        fixed = {name: change(value) for name, value in self.fixed.items()}
        axes = {name: tuple(map(change, values)) for name, values in self.axes.items()}
        return Grid(fixed, axes, self.seeds, points)

    @cached_property
    def steps(self) -> int:
        """Those of the longest run."""
        return max(model.duration for model in self.models(*affecting(DURATION)))

    @cached_property
    def blocks(self) -> int:
        """Those of the largest city."""
        return max(len(model.capacities) for model in self.models("blocks"))

    @cached_property
    def groups(self) -> int:
        """The most groups of any run."""
        return max(self.group_counts)

    @property
    def group_counts(self) -> tuple[int, ...]:
        city = self.fixed["city"]
        return (len(city.groups),) if city and city.groups else self.values("groups")

    @property
    def replaced(self) -> list[str]:
        """The parameters that the city replaces."""
        return self.fixed["city"].replaces if self.fixed["city"] else []

    @cached_property
    def block_sizes(self) -> np.ndarray:
        models = self.models(*affecting(BLOCKS))
        return np.array(sorted({size for model in models for size in model.capacities.tolist()}))

    @cached_property
    def functions(self) -> dict[str, UserFunction]:
        """The user's own, as "parameter=name"."""
        return {
            f"{name}={value}": value
            for name, parameter in PARAMETERS.items()
            if not parameter.domain.numeric
            for value in self.values(name)
            if isinstance(value, UserFunction)
        }


def label(value: Any) -> Any:
    """What stands for a value in the store."""
    return value.name if isinstance(value, UserFunction) else value


def ordered(values: Iterable) -> tuple:
    """Distinct values in the one order that axes have: ascending, our names first, null last."""

    def rank(value: Any) -> tuple:
        value = label(value)
        return value is None, BUILT_IN.index(value) if value in BUILT_IN else len(BUILT_IN), value

    return tuple(sorted(dict.fromkeys(values), key=rank))


def is_list(value: Any) -> bool:
    return isinstance(value, list | tuple | range | set) or getattr(value, "ndim", 0) > 0


def flatten(name: str, values: Any) -> list:
    """The items of a list, and of the lists in it: [0, span(…)] is one list."""
    if not 0 < len(values) <= MAX_RUNS:
        raise SettingError(f"{name} must list from 1 to {MAX_RUNS:,} values, not {len(values):,}.")
    items = values if isinstance(values, list | tuple | range | set) else np.asarray(values)
    return [v for item in items for v in (flatten(name, item) if is_list(item) else [item])]


def without_float_error(values: Sequence) -> list:
    """Undo the error that np.arange gathers, which gives 2e-16 for 0 as it counts down.

    That is only done if every float is within such an error of a short decimal, so thirds and
    logarithmic steps stay as they are. So does a tiny number that was typed, such as 1e-20.
    """
    floats = [float(x) for x in values if isinstance(x, float) and math.isfinite(x)]
    scale = max([1.0, *map(abs, floats)])
    error = min(max(len(floats), 16) * sys.float_info.epsilon, 1e-11) * scale
    digits = 9 - math.floor(math.log10(scale))
    if any(abs(x - round(x, digits)) > error for x in floats):
        return list(values)
    typed = {x for x in floats if math.isclose(x, float(f"{x:.6g}"), rel_tol=1e-14)}
    meant = {x: round(x, digits) + 0.0 for x in floats if x not in typed}
    return [meant.get(x, x) if isinstance(x, float) else x for x in values]


def check_size(shape: Iterable[int], what: str) -> None:
    if (count := math.prod(shape)) > MAX_RUNS:
        raise SettingError(f"{what} {count:,} runs; the limit is {MAX_RUNS:,}.")


def build_grid(
    model: Mapping[str, Any], seeds: Any, record: str, points: Points | None = None
) -> Grid:
    """Check every value and every combination, without making anything large."""
    fixed, axes = {}, {}
    for name, parameter in PARAMETERS.items():
        key, given = f"model.{name}", model.get(name, parameter.default)
        if is_list(given):
            values = [parameter.domain.check(key, value) for value in flatten(key, given)]
            check_function_names(key, values)
            axes[name] = ordered(values)
        else:
            fixed[name] = parameter.domain.check(key, given)
    if city := fixed["city"]:
        for name in city.replaces:
            if name in axes or (points and name in points.names):
                raise SettingError(
                    f"model.{name} is swept, but the city file replaces it. "
                    "Give it one value, which will be ignored."
                )
            fixed[name] = PARAMETERS[name].default

    if is_list(seeds):
        seeds = np.unique([SEED.check("seeds", seed) for seed in flatten("seeds", seeds)])
    count = len(seeds) if is_list(seeds) else whole(1, MAX_RUNS).check("seeds", seeds)
    factors = {name: len(values) for name, values in axes.items()} | {"seeds": count}
    factors = ({"points": len(points)} if points else {}) | factors
    check_size(factors.values(), f"{' × '.join(factors)} makes")
    grid = Grid(fixed, axes, seeds if is_list(seeds) else np.arange(count))
    grid = grid.with_points(points) if points else grid
    check_combinations(grid, record)
    return _with_rules_tried(grid)


def _with_rules_tried(grid: Grid) -> Grid:
    """A user's rule is checked, and fingerprinted, at every step that a run will reach."""
    tried = {rule: rule.covering(grid.steps) for rule in grid.functions.values() if rule.is_rule}
    if not tried:
        return grid
    grid = grid.mapped(
        lambda value: tried.get(value, value) if isinstance(value, UserFunction) else value
    )
    for _ in grid.models(*affecting(TAX | DURATION)):
        pass
    return grid


def check_function_names(key: str, values: Iterable) -> None:
    """A store knows a function by its name, so two that differ cannot share one."""
    by_name: dict[Any, Any] = {}
    for value in values:
        if by_name.setdefault(label(value), value) != value:
            raise SettingError(f"{key} lists two functions named {value}. Give each its own name.")


def check_combinations(grid: Grid, record: str) -> None:
    """Refuse values that are allowed alone, but not together."""
    if grid.points and len(grid.points) > MAX_POINTS:
        raise SettingError(f"There are {len(grid.points):,} points; the limit is {MAX_POINTS:,}.")
    # What fits at both ends of each axis fits between them. Null comes last, so take two there.
    # A start_density is the exception: it is rounded in each block, so any size may lack room.
    drawn = [name for name, parameter in PARAMETERS.items() if not parameter.shares_draws]
    tried_whole = affecting(BLOCKS) if grid.values("start_density") != (None,) else ()
    ends = {
        name: (*values[:1], *values[-2:])
        for name, values in grid.axes.items()
        if name in drawn and name not in tried_whole
    }
    for _ in grid.with_axes(ends).models(*drawn):
        pass
    check_pairs(grid.blocks, grid.groups)  # a store pads every run to the most of each
    if record == "history" and (grid.steps + 1) * grid.blocks * grid.groups > MAX_HISTORY:
        groups = f" of {grid.groups} groups" if grid.groups > 1 else ""
        raise SettingError(
            f"record=history with {grid.steps:,} steps and {grid.blocks:,} blocks{groups} is past "
            f"the limit of {MAX_HISTORY:,} counts a run. Use record=final, or fewer steps."
        )
    sizes = grid.block_sizes
    if len(sizes) * int(sizes[-1] + 1) > MAX_TABLE:
        raise SettingError(
            f"{len(sizes):,} sizes of block, up to {sizes[-1]:,} cells, are past the limit of "
            f"{MAX_TABLE:,} for their product. Use fewer values of capacity or vacancy, or a "
            "smaller spread."
        )
    if any(isinstance(shape, UserFunction) for shape in grid.values("utility_shape")):
        _check_own_utilities(grid)


def _check_own_utilities(grid: Grid) -> None:
    """Try a user's utility once in every size of block that a run will give it."""
    tried: defaultdict[tuple, set[int]] = defaultdict(set)
    deciding = ("utility_shape", "utility_of", "liking", "first_liking", "groups")
    for model in grid.models(*deciding, *affecting(BLOCKS)):
        preferences, sizes = model.preferences, set(model.capacities.tolist())
        earlier = tried[preferences.kind, preferences.groups]
        preferences.check(sizes - earlier)
        earlier |= sizes
