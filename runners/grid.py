"""The runs that a sweep asks for: every combination of its points, swept values and seeds."""

import itertools
import math
import sys
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import cloudpickle
import numpy as np

from schelling import Model, SettingError
from schelling.functions import UserFunction
from schelling.model import BLOCKS, DURATION, PARAMETERS, affecting

MAX_RUNS = 5 * 10**7
MAX_POINTS = 200_000
# The names that an axis lists first. Never add one: older stores' axes would be out of order.
LISTED_FIRST = ("static", "dynamic", "triangle", "threshold", "quadratic", "tent")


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
        place = LISTED_FIRST.index(value) if value in LISTED_FIRST else len(LISTED_FIRST)
        return value is None, place, value

    return tuple(sorted(dict.fromkeys(values), key=rank))


def one_function_per_name(key: str, values: list) -> list:
    """A store knows a function by its name, so only copies of one function may share a name."""
    by_name: dict[Any, Any] = {}
    for value in values:
        first = by_name.setdefault(label(value), value)
        if first != value and not _are_copies(first, value):
            raise SettingError(f"{key} lists two functions named {value}. Give each its own name.")
    return [by_name[label(value)] for value in values]


def _are_copies(one: Any, other: Any) -> bool:
    """Whether workers would get the same code and data, as from two equal `functools.partial`s."""
    try:
        return cloudpickle.dumps(one) == cloudpickle.dumps(other)
    except Exception:
        return False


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
