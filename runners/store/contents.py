"""A store as it is on the disk, in any format. Nothing here changes it."""

import functools
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from analysis.store.files import DamageError, Metadata, StoredArray, damaged, read_root
from runners.grid import BUILT_IN, Grid
from runners.store import layout
from runners.store.provenance import Provenance
from runners.store.span import Span
from schelling import SettingError
from schelling.cost import COSTS, mean_costs
from schelling.functions import UserFunction
from schelling.model import PARAMETERS


@dataclass(frozen=True, eq=False)
class Contents:
    path: Path
    attrs: Metadata
    arrays: Mapping[str, StoredArray]
    provenance: Provenance
    span: Span

    @classmethod
    def read(cls, path: Path, *, even_damaged: bool = False) -> "Contents":
        """Refuses what is not our store, or no longer as its provenance describes it."""
        root = read_root(path)
        provenance, span = Provenance.read(root.attrs)
        arrays = {name: StoredArray(path, name, array) for name, array in root.arrays.items()}
        span = span or _span_of_format_1(provenance, arrays)
        contents = cls(path, root.attrs, arrays, provenance, span)
        contents._check_shapes()
        states = ({"zarr.json": "lost"} if root.lost else {}) | contents.damaged_coordinates()
        if states and not even_damaged:
            raise damaged(path, ", ".join(f"{name} is {state}" for name, state in states.items()))
        return contents

    def moved_to(self, path: Path) -> "Contents":
        arrays = {name: replace(array, store=path) for name, array in self.arrays.items()}
        return replace(self, path=path, arrays=arrays)

    @property
    def version(self) -> int:
        return self.attrs["format_version"]

    @property
    def metadata(self) -> dict[str, Metadata]:
        return {name: array.metadata for name, array in self.arrays.items()}

    @property
    def variables(self) -> list[str]:
        """Those of ours that its format has."""
        return [n for n in layout.variables(self.span) if self.version > 1 or n not in COSTS]

    @cached_property
    def coordinates(self) -> dict[str, xr.Variable]:
        """As they should be. A parameter that is newer than the store has none."""
        coordinates = self.span.coordinates(self.provenance.city_source)
        return {
            name: labels
            for name, labels in coordinates.items()
            if labels.ndim or name in self.arrays
        }

    def runs_done(self) -> int:
        done = self.arrays["done"]
        return sum(int(done.read(done.region(chunk)).sum()) for chunk in done.chunk_indices())

    def _check_shapes(self) -> None:
        expected = {name: layout.VARIABLES[name].sizes(self.span) for name in self.variables}
        expected |= {name: sizes_of(labels) for name, labels in self.coordinates.items()}
        for name, sizes in expected.items():
            if name not in self.arrays:
                raise _rewritten(self.path, f"it has no {name}")
            if list((actual := self.arrays[name].sizes).items()) != list(sizes.items()):
                raise _rewritten(self.path, f"{name} has the sizes {actual}, not {sizes}")

    def damaged_coordinates(self) -> dict[str, str]:
        """Each with its state: "lost" or "overwritten"."""
        states = {}
        for name, labels in self.coordinates.items():
            array = self.arrays[name]
            try:
                if same_labels(array.read(), labels.values):
                    continue
                whole = all(array.file(chunk).exists() for chunk in array.chunk_indices())
            except DamageError:
                whole = False
            if whole and not self.arrays["utility"].is_ours:
                raise _rewritten(self.path, f"{name} has other labels than it was given")
            states[name] = "overwritten" if whole else "lost"
        return states

    def values(self, name: str, selection: Mapping[str, Any]) -> np.ndarray:
        """Part of a variable, with an axis for each dimension of the selection, in that order.

        The axis has length 1 where the store holds that parameter fixed.
        """
        if name in self.variables:
            dims, values = self.arrays[name].sizes, self.arrays[name].read(selection)
        else:
            dims = self.span.grid.sizes
            values = (
                xr.Variable(tuple(dims), self._costs[name])
                .isel({d: selection[d] for d in dims})
                .values
            )
        return np.expand_dims(
            values, [axis for axis, dim in enumerate(selection) if dim not in dims]
        )

    @cached_property
    def _costs(self) -> dict[str, np.ndarray]:
        """Format 1 has none, so they come from its histories, or are NaN."""
        shape = self.span.grid.shape
        if self.span.steps is None:
            return dict.fromkeys(COSTS, np.broadcast_to(np.nan, shape))
        costs = {name: np.full(shape, np.nan) for name in COSTS}
        history = self.arrays["alpha_history"]
        for chunk in history.chunks_holding(self.arrays["done"].read().astype(bool)):
            runs = history.region(chunk[: len(shape)])
            whole = slice(None)
            capacity = self.values("block_capacity", runs | {"block": whole})
            table = self.values("utility_table", runs | {"block_size": whole, "occupancy": whole})
            if len(self.span.block_sizes) > 1:
                rows = np.searchsorted(self.span.block_sizes, np.nan_to_num(capacity))
                table = np.take_along_axis(table, rows[..., None], axis=-2)
            done = self.arrays["done"].read(runs).astype(bool)
            alpha = np.where(done[..., None, None], history.read(runs), np.nan)
            residents = self.arrays["residents_history"].read(runs)
            for name, values in mean_costs(residents, alpha, table).items():
                costs[name][tuple(runs.values())] = values
        return costs


def sizes_of(labels: xr.Variable) -> dict[str, int]:
    return {str(dim): size for dim, size in labels.sizes.items()}


def same_labels(these: np.ndarray, those: np.ndarray) -> bool:
    if these.dtype.kind in "if" and those.dtype.kind in "if":
        return np.array_equal(these, those, equal_nan=True)
    return these.tolist() == those.tolist()


def _rewritten(path: Path, sign: str) -> SettingError:
    return SettingError(
        f"{path} was cut, joined or edited by another program, so its provenance no longer "
        f"describes it: {sign}. It can still be analysed. To add runs, use the original store, and "
        "to join stores, `python -m runners.store merge`."
    )


def _span_of_format_1(provenance: Provenance, arrays: Mapping[str, StoredArray]) -> Span:
    """That format recorded only the sweeps, and not what a search added to them."""
    sweeps = [entry["settings"] for entry in provenance.invocations]
    spans = (Span.of(_grid_of(settings, provenance), provenance.record) for settings in sweeps)
    span = functools.reduce(Span.union, spans)
    if not any(settings["boundary"]["search"] for settings in sweeps):
        return span
    if not {"alpha", "seed"} <= set(arrays):
        return span  # it was cut, which its shapes will show
    try:
        alpha, seeds = (np.atleast_1d(arrays[name].read()) for name in ("alpha", "seed"))
        ascending = all((np.diff(labels) > 0).all() for labels in (alpha, seeds))
    except DamageError:
        ascending = False
    if not ascending:
        raise DamageError(
            f"{arrays['seed'].store} is damaged: the labels that its search added to alpha or seed "
            "are lost, and its format has no copy of them. Make it again, with replay=."
        )
    searched = replace(span.grid.with_axes({"alpha": alpha.tolist()}), seeds=seeds)
    return span.union(replace(span, grid=searched))


def _grid_of(settings: Mapping[str, Any], provenance: Provenance) -> Grid:
    """With a stand-in for each of the user's functions, which are not imported."""

    def restored(name: str, value: Any) -> Any:
        by_user = f"{name}={value}" in provenance.functions and value not in BUILT_IN
        return UserFunction(value, np.asarray) if by_user else value

    model = {name: parameter.default for name, parameter in PARAMETERS.items()}
    model |= settings["model"] | {"city": provenance.city}
    axes = {
        n: [restored(n, value) for value in values]
        for n, values in model.items()
        if isinstance(values, list)
    }
    fixed = {name: restored(name, value) for name, value in model.items() if name not in axes}
    seeds = settings["seeds"]
    return Grid(
        fixed, {}, np.array(seeds) if isinstance(seeds, list) else np.arange(seeds)
    ).with_axes(axes)
