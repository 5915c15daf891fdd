"""The one writer of a store. It can be stopped at any moment without losing a finished run."""

import contextlib
from collections.abc import Callable, Collection, Mapping
from dataclasses import replace
from pathlib import Path

import numpy as np

from analysis.shell import python_m, quoted, typed
from analysis.stats import design
from analysis.stats.measures import MEASURES
from analysis.store.damage import Damage, glance, regions_holding
from analysis.store.errors import StoreError
from analysis.store.files import Metadata
from analysis.store.labels import Functions
from analysis.store.root import Root, read_root
from analysis.store.variables import MAX_TABLE, TABLES
from runners.grid import Grid
from runners.store import chunks, disk, growth, layout, lock, repair, root
from runners.store.contents import Contents
from runners.store.extent import Extent, aligned, differing, labelled, positions, relabelled
from runners.store.provenance import Invocation, Provenance
from schelling import SettingError
from schelling.outputs import OUTPUTS

Results = Mapping[str, np.ndarray]


class Store:
    """Nothing on disk changes before `heal` or `prepare`. With `overwrite`, it looks empty."""

    def __init__(self, path: Path, overwrite: bool = False) -> None:
        self.path, self.overwrite = path, overwrite
        self.contents: Contents | None = None
        self.at_first: Grid | None = None  # what it held when it was opened
        self.exists = self.surveyed = False
        self.held = contextlib.ExitStack()

    def __enter__(self) -> "Store":
        if disk.is_vacant(self.path):
            if self.path.resolve() == Path.cwd():
                raise SettingError(f"output={self.path} is the working folder. Name a store in it.")
            disk.check_can_make(self.path, f"output={self.path}")
            return self
        try:
            read_root(self.path)
        except SettingError as error:
            raise type(error)(f"output: {error} It is left alone: choose another.") from None
        with self.held:
            self._lock()
            self.contents = None if self.overwrite else Contents.read(self.path)
            self.at_first = self.contents.extent.grid if self.contents else None
            self.held = self.held.pop_all()
        return self

    def __exit__(self, *error: object) -> None:
        self.held.close()

    def _lock(self) -> None:
        self.held.enter_context(lock.holding(self.path, self.path))
        self.exists = True

    def relabelled(self, grid: Grid, *, keep_apart: bool = False) -> Grid:
        """With the store's labels in place of the values that are within float error of them."""
        return relabelled(grid, self.at_first, keep_apart=keep_apart) if self.at_first else grid

    def check_fit(self, invocation: Invocation, may_differ: Collection[str] = ()) -> list[str]:
        """Refuse a sweep that conflicts with the store. Returns notes on what it will change.

        A parameter that `may_differ` becomes a dimension even if it is given one value.
        """
        if not self.contents:
            return []
        held, asked = self.contents.extent.grid, labelled(invocation.grid)
        recorded = self.contents.provenance
        conflicts = recorded.differences(Provenance.of(invocation, earlier=recorded))
        ranged = invocation.settings.get("ranges", ())
        changed = [name for name in differing(held, asked) if name not in (*may_differ, *ranged)]
        conflicts += [
            f"model.{name} is fixed at {typed(held.fixed[name])} there, but "
            f"{typed(asked.fixed[name])} here"
            for name in changed
        ]
        if conflicts:
            lists = " ".join(quoted(f"model.{n}=[{typed(asked.fixed[n])}]") for n in changed)
            can_widen = len(changed) == len(conflicts)
            widen = f" give a list to make a dimension ({lists})," if can_widen else ""
            raise SettingError(
                f"{self.path} was made with other settings: {'; '.join(conflicts)}. Use the "
                f"store's values,{widen} choose another output=, or start afresh with "
                "overwrite=true."
            )
        widened = aligned(held, asked)[0]
        return [
            f"model.{name} was fixed at {typed(value)}, and "
            + ("is now a dimension." if name in widened.axes else "now varies along point.")
            for name, value in held.fixed.items()
            if name not in widened.fixed
        ]

    def heal(self, invocation: Invocation) -> list[str]:
        """Mark as missing what is damaged in `utility` or `done`. Returns a note if any was."""
        if not self.contents:
            return []
        damage = Damage(self.contents, self.contents.coordinates)
        damage.check_chunks(["utility"], read=True)
        repair.repair(self.contents, damage, invocation.grid.functions)
        glance(self.contents).refuse()
        if not damage:
            return []
        return [
            f"The store was damaged: {damage.summary()}. So {damage.affected.sum()} runs were "
            "marked as missing, and those that this sweep asks for were computed again."
        ]

    def read(self, name: str, grid: Grid) -> np.ndarray:
        """A value for each run of the grid: NaN or False where the store has none."""
        absent = False if name == "done" else np.nan
        if not self.contents:
            return np.full(grid.shape, absent)
        held, asked = aligned(self.contents.extent.grid, labelled(grid))
        along, values = positions(held, asked), np.full(asked.shape, absent)
        if all((indices >= 0).any() for indices in along.values()):
            selection = {dim: indices[indices >= 0] for dim, indices in along.items()}
            place = np.ix_(*(indices >= 0 for indices in along.values()))
            values[place] = self.contents.values(name, selection)
        return values.reshape(grid.shape)

    def measure(self, name: str, grid: Grid, wanted: np.ndarray) -> np.ndarray:
        """One of the `MEASURES` by run of the grid. The store must hold those that are `wanted`."""
        measure, contents = MEASURES[name], self.contents
        if measure.reads == (name,) or not contents:
            return self.read(name, grid)
        wanted = np.broadcast_to(wanted, grid.shape)
        where = _locator(contents, grid)(np.argwhere(wanted))
        marked, found = np.zeros(contents.extent.grid.shape, bool), np.empty(len(where))
        marked[*where.T] = True
        for region in regions_holding(contents, {"done", *measure.reads}, marked):
            starts, stops = np.transpose([(part.start, part.stop) for part in region.values()])
            inside = ((starts <= where) & (where < stops)).all(axis=1)
            measured = measure.of(contents.dataset(measure.reads, region)).transpose(*region)
            found[inside] = measured.values[*(where[inside] - starts).T]
        values = np.full(grid.shape, np.nan)
        values[wanted] = found
        return values

    def runs_done(self) -> int:
        return self.contents.runs_done() if self.contents else 0

    def check_room(self, grid: Grid, invocation: Invocation) -> None:
        """Refuse to add the grid's runs, if they cannot join those here."""
        layout.check_room(self.path, self._extent_with(grid, invocation))
        if not self.contents:
            return
        if reason := self.contents.provenance.other_stream():
            raise SettingError(
                f"No runs can be added to {self.path}: {reason}. It stays readable. "
                "Choose another output=, or start afresh with overwrite=true."
            )
        self._survey(invocation)

    def _extent_with(self, grid: Grid, invocation: Invocation) -> Extent:
        extent = Extent.of(grid, invocation.record)
        if not self.contents:
            return extent
        held = self.contents.extent
        extent = held.union(extent)
        if extent.table_size > MAX_TABLE:
            extent = replace(extent, occupancies=held.occupancies)
        grown = {dim for dim in held.axes if len(extent.axes[dim]) != len(held.axes[dim])}
        taken = {*extent.variables, *extent.axes, *extent.grid.point_names}
        foreign = [
            name
            for name in self.contents.foreign
            if name in taken
            or grown & set(self.contents.metadata[name].get("dimension_names") or ())
        ]
        if foreign:
            copy = python_m("runners.store", "merge", self.path, "--output", "copy.zarr")
            raise SettingError(
                f"{self.path} cannot grow as this sweep needs, since it holds variables of your "
                f"own: {', '.join(foreign)}. This makes a copy without them, which can: {copy}"
            )
        return extent

    def _survey(self, invocation: Invocation) -> None:
        """Once, before the first write: later, a damaged chunk could end a night's work."""
        if self.contents and not self.surveyed:
            damage = self.contents.survey()
            harms_tables = any(array.name in TABLES for array, _ in damage.chunks)
            if damage and not (damage.affected.any() or harms_tables):
                repair.repair(self.contents, damage, invocation.grid.functions)
                damage = self.contents.survey()
            damage.refuse()
        self.surveyed = True

    def prepare(self, grid: Grid, invocation: Invocation, *, is_new: bool) -> None:
        """Make room for the grid's runs, and record the invocation if it `is_new`."""
        extent, contents = self._extent_with(grid, invocation), self.contents
        if contents and not is_new and extent.plain() == contents.extent.plain():
            return
        provenance = (
            Provenance.of(invocation, extent) if is_new or not contents else contents.provenance
        )
        if grid is not invocation.grid:  # a search may reach other sizes of block
            provenance = provenance.covering(grid)
        functions = invocation.grid.functions
        if contents:
            lacks_outputs = contents.variables != list(extent.variables)
            if lacks_outputs or extent.grid.sizes != contents.extent.grid.sizes:
                self._survey(invocation)
            provenance = contents.provenance.joined(provenance) if is_new else provenance
            self.contents = _switch(contents, extent, provenance, functions, contents.attrs)
        elif self.exists:
            before = read_root(self.path)
            kept = {key: before.attrs[key] for key in growth.BOOKKEEPING if key in before.attrs}
            self.contents = _switch(before, extent, provenance, functions, kept)
        else:
            with lock.drafting(self.path.resolve(), self.path) as draft:
                drafted = growth.Layout(draft, extent, provenance, (), functions).publish({})
            self._lock()
            self.contents = replace(drafted, path=self.path)
        self.surveyed |= contents is None

    def remember(self, search: design.Record) -> None:
        """Keep what a search for the cheapest tax found, beside the findings of earlier ones."""
        assert self.contents is not None
        attrs = self.contents.attrs
        searches = design.as_attributes([*design.records(attrs), search])
        self.contents = republish(self.contents, attrs | searches)

    def writer(self, grid: Grid) -> Callable[[np.ndarray, Results], None]:
        """A function that stores runs, given their positions in the grid by (run, dimension)."""
        contents = self.contents
        assert contents is not None
        locate = _locator(contents, grid)
        totals = {name: OUTPUTS[name].totals for name in contents.variables if name in OUTPUTS}

        def write(where: np.ndarray, results: Results) -> None:
            in_store = locate(where)
            lone_group = {name: results[of][..., None] for name, of in totals.items() if of}
            with disk.writing() as writes:
                for name, values in {**lone_group, **results}.items():
                    chunks.scatter(writes, contents.arrays[name], in_store, values)
            with disk.writing() as writes:  # only now that the runs are on the disk
                chunks.scatter(writes, contents.arrays["done"], in_store, np.ones(len(where), bool))

        return write


def _locator(contents: Contents, grid: Grid) -> Callable[[np.ndarray], np.ndarray]:
    """From runs' positions in the grid to those in the store, both by (run, dimension)."""
    along = positions(*aligned(contents.extent.grid, labelled(grid)))

    def locate(where: np.ndarray) -> np.ndarray:
        in_grid, only = dict(zip(grid.sizes, where.T, strict=True)), np.zeros(len(where), int)
        return np.column_stack([along[dim][in_grid.get(dim, only)] for dim in along])

    return locate


def republish(contents: Contents, attrs: Metadata) -> Contents:
    """Write the metadata again with these attributes. A store in an older format is upgraded."""
    return _switch(contents, contents.extent, contents.provenance, {}, attrs)


def _switch(
    before: Root, extent: Extent, provenance: Provenance, functions: Functions, attrs: Metadata
) -> Contents:
    """Lay the store out anew. Given just its root, and not its contents, its runs are dropped."""
    sources = [before] if isinstance(before, Contents) else []
    new = growth.Layout(before.path, extent, provenance, sources, functions, before.metadata)
    root.tidy(new.path, new.published)
    try:
        return new.publish(attrs)
    except (OSError, StoreError):
        with contextlib.suppress(OSError, StoreError):  # give a full disk its room back
            root.tidy(new.path, read_root(new.path).metadata)
        raise
