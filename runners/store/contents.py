"""A store as its writer sees it: what is on the disk, under the extent that it recorded."""

import functools
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from analysis.store.damage import Damage, regions_holding, survey
from analysis.store.errors import DamageError
from analysis.store.files import Region, Selection
from analysis.store.implied import Runs
from analysis.store.root import Root, read_root
from analysis.store.variables import FIRST_OUTPUTS, OURS
from runners.grid import BUILT_IN, Grid
from runners.store.extent import Extent
from runners.store.provenance import Provenance
from schelling import SettingError
from schelling.cost import COSTS
from schelling.functions import UserFunction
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
        return contents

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

    def source_of(self, name: str) -> str | None:
        """The stored variable that gives this one, which may be newer than the store."""
        if name in self.variables:
            return name
        if name in COSTS and self.extent.steps is not None:
            return "alpha_history"
        totals = OUTPUTS[name].totals
        return totals if totals in self.variables and self.extent.grid.groups == 1 else None

    def values(self, name: str, selection: Selection) -> np.ndarray:
        """Part of a variable, with an axis for each dimension of the selection, in that order.

        The axis has length 1 where the store lacks that dimension. What it cannot give is NaN.
        """
        source = self.source_of(name)
        if source and (source == name or name not in COSTS):
            return self.arrays[source].along(selection)
        sizes = self.extent.grid.sizes
        values = self._costs[name] if source else np.broadcast_to(np.nan, self.extent.grid.shape)
        selected = xr.Variable(list(sizes), values).isel(selection, missing_dims="ignore")
        return selected.set_dims(list(selection)).values

    @cached_property
    def _costs(self) -> dict[str, np.ndarray]:
        """Format 1 has none, so they come from its histories."""
        done = self.arrays["done"].read().astype(bool)
        costs = {name: np.full(done.shape, np.nan) for name in COSTS}
        for region in regions_holding(self, FIRST_OUTPUTS, done):
            place = tuple(region.values())
            for name, values in Runs(self, self.coordinates, region).costs().items():
                costs[name][place] = np.where(done[place], values[..., 0, 0, 0], np.nan)
        return costs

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
