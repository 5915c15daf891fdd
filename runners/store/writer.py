"""The one writer of a store. It can be stopped at any moment without losing a finished run."""

import contextlib
import math
import os
import shutil
import uuid
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NoReturn

import filelock
import numpy as np
import zarr

from analysis.dataset import check_format
from runners.errors import SweepError
from runners.grid import Grid, check_size
from runners.settings.checks import Settings
from runners.store import chunks, folder, layout, provenance
from runners.store.layout import LONG_NAMES, VARIABLES, Axes
from schelling import SettingError
from schelling.model import PARAMETERS

OURS = (*VARIABLES, *LONG_NAMES)


def read_store(path: Path) -> tuple[folder.Metadata, dict[str, folder.Metadata]]:
    """The attributes and arrays' metadata of one of our stores. Anything else is refused."""
    try:
        attrs, arrays = folder.read(path)
    except (OSError, ValueError, KeyError, TypeError):
        attrs, arrays = {}, {}
    check_format(attrs, path)
    return attrs, arrays


class Store:
    """Nothing on disk changes before `prepare`. With `overwrite`, it looks empty till then."""

    def __init__(self, path: Path, overwrite: bool) -> None:
        self.shown, self.path, self.overwrite = path, path.resolve(), overwrite
        self.attrs: folder.Metadata = {}
        self.metadata: dict[str, folder.Metadata] = {}
        self.axes: Axes = {}
        # Inside an array's folder, where Zarr readers do not look. The system frees it on a kill.
        self.lock = filelock.FileLock(self.path / "done" / ".lock", timeout=0)

    def __enter__(self) -> "Store":
        nearest = next(place for place in (self.path, *self.path.parents) if place.exists())
        if nearest == self.path and not (self.path.is_dir() and not any(self.path.iterdir())):
            try:
                read_store(self.path)
            except SettingError as error:
                raise SettingError(f"output: {error} It is left alone: choose another.") from None
            self._open()
        elif not (nearest.is_dir() and os.access(nearest, os.W_OK)):
            raise SettingError(f"output={self.shown} needs {nearest} to be a writable folder.")
        elif self.path == Path.cwd():
            raise SettingError(f"output={self.shown} is the working folder. Name a store in it.")
        return self

    def __exit__(self, *error: object) -> None:
        self.lock.release()

    def _open(self) -> None:
        try:
            self.lock.acquire()
        except filelock.Timeout:
            self._refuse_second_writer()
        attrs, self.metadata = read_store(self.path)
        self.attrs = {} if self.overwrite else attrs
        self.retired: list[int] = attrs.get("retired_chunk_sizes", [])
        if not self.overwrite:
            dims = {
                d
                for name in VARIABLES
                for d in self.metadata.get(name, {}).get("dimension_names", ())
            }
            self.axes = {dim: self._labels(dim) for dim in LONG_NAMES if dim in dims}

    def _refuse_second_writer(self) -> NoReturn:
        raise SweepError(
            f"Another sweep is writing to {self.shown}. Wait for it, or choose another output."
        ) from None

    def _array(self, name: str) -> zarr.Array:
        return folder.open_array(self.path, name, self.metadata[name])

    def _labels(self, name: str) -> np.ndarray:
        labels = np.asarray(self._array(name)[...])
        return labels if labels.dtype.kind in "if" else labels.astype(object)

    def fit(self, settings: Settings) -> Grid:
        """The settings' grid with this store's dimensions, or an error if they conflict."""
        grid = settings.grid
        if not self.axes:
            return grid
        found = provenance.differences(self.attrs, settings)
        asked = settings.resolved["model"] | layout.scalars(grid, None)
        for name, parameter in PARAMETERS.items():
            if name in self.axes or name == "city":
                continue
            # A parameter that is newer than the store ran at its default.
            absent = None if name == "capacity" else parameter.default
            held = self._labels(name).item() if name in self.metadata else absent
            if held != asked[name]:
                there, here = ("null" if value is None else value for value in (held, asked[name]))
                found.append(f"model.{name} is fixed at {there} there, but {here} here")
        if found:
            raise SettingError(
                f"{self.shown} was made with other settings: {'; '.join(found)}. Use the store's "
                "values, choose another output=, or start afresh with overwrite=true."
            )
        return grid.with_axes({name: grid.values(name) for name in self.axes if name in PARAMETERS})

    def read(self, name: str, grid: Grid) -> np.ndarray:
        """A value for each run of the grid: NaN or False where the store has none."""
        values = np.full(grid.shape, False if name == "done" else np.nan)
        if self.axes:
            at = self.positions(grid)
            if all((own >= 0).any() for own in at):
                held = np.asarray(self._array(name)[...])[np.ix_(*(own[own >= 0] for own in at))]
                values[np.ix_(*(own >= 0 for own in at))] = held
        return values

    def runs_done(self) -> int:
        return int(np.count_nonzero(self._array("done")[...]))

    def positions(self, grid: Grid) -> list[np.ndarray]:
        return [layout.positions(self.axes[d], own) for d, own in layout.run_axes(grid).items()]

    def check_room(self, grid: Grid, record: str) -> None:
        """Refuse to add the grid's runs, if they cannot join those here."""
        if not self.axes:
            return
        if reason := provenance.other_stream(self.attrs):
            raise SettingError(
                f"No runs can be added to {self.shown}: {reason}. It stays readable. "
                "Choose another output=, or start afresh with overwrite=true."
            )
        axes = layout.union(self.axes, layout.all_axes(grid, record))
        check_size((len(axes[dim]) for dim in (*grid.axes, "seed")), f"{self.shown} would span")
        if self._grows(axes) and (foreign := set(self.metadata) - set(OURS)):
            raise SettingError(
                f"{self.shown} cannot grow, since it holds variables of your own: "
                f"{', '.join(sorted(foreign))}. Move them to another file."
            )

    def _grows(self, axes: Axes) -> bool:
        return any(len(axes[dim]) != len(self.axes.get(dim, ())) for dim in axes)

    def prepare(self, grid: Grid, settings: Settings, command: str | None) -> None:
        """Make room for the grid's runs, and record the invocation if it has a `command`."""
        attrs = provenance.attributes(self.attrs, settings, command)
        axes = layout.all_axes(grid, settings.record)
        axes = layout.union(self.axes, axes) if self.axes else axes
        fixed = layout.scalars(
            grid, provenance.recorded(attrs)["invocations"][0]["settings"]["model"]["city"]
        )
        if not self.metadata:
            self._create(grid, axes, fixed, attrs)
        else:
            folder.tidy(self.path, self.metadata, OURS)
            try:
                metadata = self.metadata
                if self._grows(axes):
                    metadata = self._lay_out(self.path, axes, fixed, attrs)
                _write_geometry(self.path, metadata, axes, grid)
                if metadata is not self.metadata:
                    folder.flush(self.path, metadata)
                folder.publish(self.path, attrs, metadata)
            finally:
                folder.tidy(self.path, folder.read(self.path)[1], OURS)
        self.overwrite = False
        self._open()

    def _create(self, grid: Grid, axes: Axes, fixed: dict, attrs: folder.Metadata) -> None:
        """Build it under another name, so that no half-made store is ever seen."""
        draft = self.path.with_name(f".{self.path.name}.{uuid.uuid4().hex[:8]}")
        draft.mkdir(parents=True)
        try:
            metadata = self._lay_out(draft, axes, fixed, attrs)
            _write_geometry(draft, metadata, axes, grid)
            folder.publish(draft, attrs, metadata)
            folder.tidy(draft, metadata, OURS)
            with contextlib.suppress(OSError):
                self.path.rmdir()
            if self.path.exists():
                self._refuse_second_writer()
            draft.rename(self.path)
        finally:
            shutil.rmtree(draft, ignore_errors=True)

    def _lay_out(
        self, path: Path, axes: Axes, fixed: dict, attrs: folder.Metadata
    ) -> dict[str, folder.Metadata]:
        """Write new arrays beside the current ones, with all that those hold."""
        names, retired = "default", []
        if self.metadata:
            names = "v2" if folder.naming(self.metadata["done"]) == "default" else "default"
            current = (math.prod(self._array(n).chunks) for n in VARIABLES if n in self.metadata)
            retired = attrs["retired_chunk_sizes"] = sorted({*self.retired, *current})
        scalars = {n: layout.coordinate([v]).reshape(()) for n, v in fixed.items() if v is not None}
        metadata = {}
        for name, labels in (axes | scalars).items():
            sizes = {name: len(labels)} if labels.ndim else {}
            about = {"long_name": LONG_NAMES[name]}
            metadata[name] = folder.describe(sizes, labels.shape, labels.dtype, names, about)
            folder.open_array(path, name, metadata[name])[...] = labels
        for name, variable in layout.variables(axes).items():
            sizes = {dim: len(axes[dim]) for dim in variable.dims(axes)}
            chunk = layout.chunk_shape(sizes, retired)
            about = {"long_name": variable.long_name, "coordinates": " ".join(scalars)}
            metadata[name] = folder.describe(sizes, chunk, variable.dtype, names, about)
            if self.axes:
                moved = [layout.positions(axes[dim], self.axes[dim]) for dim in sizes]
                chunks.copy(self._array(name), folder.open_array(path, name, metadata[name]), moved)
        return metadata

    def write(self, where: np.ndarray, results: Mapping[str, Any]) -> None:
        """Store the runs at the positions `where`, by (run, dimension). `done` goes last."""
        for name, values in {**results, "done": np.ones(len(where), bool)}.items():
            if name in VARIABLES:
                chunks.scatter(self._array(name), where, values)


def _write_geometry(
    path: Path, metadata: dict[str, folder.Metadata], axes: Axes, grid: Grid
) -> None:
    for name, rows in layout.geometry(grid, axes).items():
        array = folder.open_array(path, name, metadata[name])
        chunks.write_rows(array, rows)
