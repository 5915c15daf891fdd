"""A store as its writer sees it: what is on the disk, under the extent that it recorded."""

import functools
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from analysis.store.damage import Damage, survey
from analysis.store.errors import DamageError
from analysis.store.files import Region, Selection
from analysis.store.implied import FROM_TABLE, Runs
from analysis.store.root import Root, read_root
from analysis.store.variables import OURS
from runners.grid import Grid
from runners.store import checksums
from runners.store.extent import Extent
from runners.store.provenance import Provenance
from schelling import SettingError
from schelling.cost import COSTS
from schelling.model import PARAMETERS
from schelling.outputs import OUTPUTS


@dataclass(frozen=True, eq=False)
class Contents(Root):
    provenance: Provenance
    extent: Extent

    @classmethod
    def read(cls, path: Path, *, even_damaged: bool = False) -> "Contents":
        """Refuses what is not our store, or no longer as its provenance describes it."""
        root = read_root(path)
        provenance, extent = Provenance.read(root.attrs)
        extent = extent or _extent_of_format_1(provenance, root)
        contents = cls(
            path, root.attrs, root.metadata, provenance, extent, lost=root.lost, erased=root.erased
        )
        contents._check_shapes()
        damage = Damage(contents, contents.coordinates)
        damage.check_labels(contents.coordinates)
        for name, state in damage.coordinates.items():
            if state == "overwritten" and not root.arrays["utility"].is_ours:
                raise _rewritten(path, f"{name} has other labels than it was given")
        if not even_damaged:
            damage.refuse()
        return contents if damage.coordinates else contents._with_tabulated_checksums()

    def _with_tabulated_checksums(self) -> "Contents":
        tabulated = {
            key: checksums.of_table(self, self.coordinates, function.name)
            for key, function in self.provenance.functions.items()
            if key.startswith("utility_shape=")
        }
        known = checksums.joined_by_function(self.provenance.checksums, tabulated)
        return replace(self, provenance=replace(self.provenance, checksums=known))

    @cached_property
    def coordinates(self) -> dict[str, xr.Variable]:
        """As they should be. A parameter that is newer than the store has none."""
        coordinates = self.extent.coordinates(self.provenance.city_source)
        return {
            name: labels
            for name, labels in coordinates.items()
            if labels.ndim or name in self.arrays
        }

    @property
    def foreign(self) -> list[str]:
        """With any that a user appended under a name that we have taken since."""
        own = {*self.variables, *self.coordinates}
        return [
            name
            for name, array in self.arrays.items()
            if name not in own and not (name in OURS and array.is_ours)
        ]

    def _check_shapes(self) -> None:
        expected: dict[str, Mapping] = {name: v.sizes for name, v in self.coordinates.items()}
        for name in {*self.variables, *self.required} & set(self.extent.variables):
            expected[name] = self.extent.variables[name]
        for name, sizes in sorted(expected.items()):
            if name not in self.arrays:
                raise _rewritten(self.path, f"it has no {name}")
            if list((actual := self.arrays[name].sizes).items()) != list(sizes.items()):
                raise _rewritten(self.path, f"{name} has the sizes {actual}, not {dict(sizes)}")

    def survey(self) -> Damage:
        return survey(self, self.coordinates)

    def runs_done(self) -> int:
        return int(np.count_nonzero(self.arrays["done"].read()))

    def may_lack(self, name: str) -> bool:
        """Whether `values` may give NaN for an output of a finished run."""
        if name in self.variables:
            return name in self.partial
        if totals := self._totals_for(name):
            return self.may_lack(totals)
        table = self.arrays["utility_table"]
        return not self._can_work_out(name) or np.isnan(table.read({"occupancy": slice(1)})).any()

    def _totals_for(self, name: str) -> str | None:
        return OUTPUTS[name].totals if self.extent.grid.groups == 1 else None

    def _can_work_out(self, name: str) -> bool:
        return name in FROM_TABLE or (name in COSTS and self.extent.steps is not None)

    def values(self, name: str, selection: Selection) -> np.ndarray:
        """Part of a variable, with an axis for each dimension of the selection, in that order.

        The axis has length 1 where the store lacks that dimension. An output that is newer than
        the store is worked out from the others if it can be, and is NaN if not.
        """
        if name in self.variables:
            return self.arrays[name].along(selection)
        if totals := self._totals_for(name):
            return self.values(totals, selection)
        if not self._can_work_out(name):
            return np.full([1] * len(selection), np.nan)
        lengths = {dim: len(self.extent.axes.get(dim, [0])) for dim in selection}
        return self._worked_out(name, {d: np.arange(n)[selection[d]] for d, n in lengths.items()})

    @np.errstate(all="ignore")  # unfinished runs have nobody to divide by
    def _worked_out(self, name: str, selection: dict[str, np.ndarray]) -> np.ndarray:
        """From one chunk of the counts at a time, since they are far larger than the result."""
        of_history = name in COSTS or "time" in selection
        counts = self.arrays[self.by_pair("residents_history" if of_history else "residents")]
        for axis, (dim, indices) in enumerate(selection.items()):
            if len(cuts := np.flatnonzero(np.diff(indices // counts.chunks.get(dim, 1))) + 1):
                parts = (selection | {dim: part} for part in np.split(indices, cuts))
                return np.concatenate([self._worked_out(name, part) for part in parts], axis)
        chosen = {dim: part for dim, part in selection.items() if dim not in ("time", "group")}
        runs, times = Runs(self, self.coordinates, chosen), selection.get("time")
        period = None if times is None else range(times[0], times[-1] + 1)
        values = runs.costs()[name] if name in COSTS else runs.worked_out(name, period)
        values = values[..., 0, selection.get("group", 0)]
        return values.reshape([len(indices) for indices in selection.values()])

    def dataset(self, names: Iterable[str], region: Region) -> xr.Dataset:
        """Some runs, with `done` and as many of these variables as its extent has."""
        dataset = xr.Dataset(coords=self.coordinates, attrs=self.attrs).isel(region)
        for name in {"done", *names} & set(self.extent.variables):
            sizes = {dim: dataset.sizes[dim] for dim in self.extent.variables[name]}
            values = self.values(name, {dim: region.get(dim, slice(None)) for dim in sizes})
            dataset[name] = list(sizes), np.broadcast_to(values, list(sizes.values()))
        return dataset.assign(done=dataset.done.astype(bool))


def _rewritten(path: Path, sign: str) -> SettingError:
    return SettingError(
        f"{path} was cut, joined or edited by another program, so its provenance no longer "
        f"describes it: {sign}. It can still be analysed. To add runs, use the original store, and "
        "to join stores, `python -m runners.store merge`."
    )


def _extent_of_format_1(provenance: Provenance, root: Root) -> Extent:
    """That format recorded only the sweeps, and not what a search added to them."""
    sweeps = [entry["settings"] for entry in provenance.invocations]
    extents = (Extent.of(_grid_of(settings, provenance), provenance.record) for settings in sweeps)
    extent = functools.reduce(Extent.union, extents)
    if not any(settings["boundary"]["search"] for settings in sweeps):
        return extent
    if not {"alpha", "seed"} <= set(root.arrays):
        return extent  # it was cut, which its shapes will show
    try:
        alpha, seeds = (np.atleast_1d(root.arrays[name].read()) for name in ("alpha", "seed"))
        ascending = all((np.diff(labels) > 0).all() for labels in (alpha, seeds))
    except DamageError:
        ascending = False
    if not ascending:
        raise DamageError(
            f"{root.path} is damaged: the labels that its search added to alpha or seed "
            "are lost, and its format has no copy of them. Make it again, with replay=."
        )
    searched = replace(extent.grid.with_axes({"alpha": alpha.tolist()}), seeds=seeds)
    return extent.union(replace(extent, grid=searched))


def _grid_of(settings: Mapping[str, Any], provenance: Provenance) -> Grid:
    """With a stand-in for each of the user's functions, which are not imported."""

    def restored(name: str, value: Any) -> Any:
        return provenance.functions.get(f"{name}={value}", value)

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
