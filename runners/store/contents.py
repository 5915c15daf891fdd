"""A store as its writer sees it: what is on the disk, under the extent that it recorded."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

import numpy as np
import xarray as xr

from analysis.store import older, places
from analysis.store.damage import Damage, survey
from analysis.store.files import Region, Selection
from analysis.store.root import Root, read_root
from analysis.store.variables import OURS
from runners.store import checksums
from runners.store.extent import Extent
from runners.store.provenance import Provenance
from schelling import SettingError


@dataclass(frozen=True, eq=False)
class Contents(Root):
    provenance: Provenance
    extent: Extent

    @classmethod
    def read(cls, path: Path, *, even_damaged: bool = False) -> "Contents":
        """Refuses what is not our store, or no longer as its provenance describes it."""
        root = read_root(path)
        provenance = Provenance.read(root)
        extent = Extent.from_plain(older.span(root), provenance.city)
        contents = cls(
            path, root.attrs, root.metadata, provenance, extent, lost=root.lost, erased=root.erased
        )
        contents._check_shapes()
        damage = Damage(contents, contents.coordinates)
        damage.check_labels(dict.fromkeys([*contents.coordinates, *root.places]))
        for name, state in damage.coordinates.items():
            if state == "overwritten" and not root.arrays["utility"].is_ours:
                raise _rewritten(path, f"{name} has other labels than it was given")
        if not even_damaged:
            damage.refuse()
        return contents if damage.coordinates else contents._with_tabulated_checksums()

    def _with_tabulated_checksums(self) -> "Contents":
        tabulated = {
            key: checksums.of_table(older.tabulated(self, self.coordinates, function.name))
            for key, function in self.provenance.functions.items()
            if key.startswith("utility_shape=")
        }
        known = checksums.joined_by_function(self.provenance.checksums, tabulated)
        return replace(self, provenance=replace(self.provenance, checksums=known))

    @cached_property
    def coordinates(self) -> dict[str, xr.Variable]:
        """As they should be. A parameter that is newer than the store has none."""
        coordinates = self.extent.coordinates(self.provenance.city_source)
        coordinates |= places.as_coordinates(self.provenance.city)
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

    def values(self, name: str, selection: Selection) -> np.ndarray:
        """Part of a variable, whether or not the store's format has it."""
        return older.values(self, self.coordinates, name, selection)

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
