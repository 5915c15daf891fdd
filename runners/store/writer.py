"""The one writer of a store. It can be stopped at any moment without losing a finished run."""

import contextlib
import os
from collections.abc import Callable, Collection, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from analysis.stats import design
from analysis.store.checks import evident_damage
from analysis.store.files import FORMAT_VERSION, TABLES, DamageError, damaged, read_root
from runners.grid import Grid
from runners.store import chunks, disk, growth, layout, lock, repair, root
from runners.store.contents import Contents
from runners.store.provenance import Invocation, Provenance
from runners.store.span import Span, aligned, differing, labelled, positions
from schelling import SettingError

Results = Mapping[str, np.ndarray]


class Store:
    """Nothing on disk changes before `heal` or `prepare`. With `overwrite`, it looks empty."""

    def __init__(self, path: Path, overwrite: bool = False) -> None:
        self.path, self.overwrite = path, overwrite
        self.contents: Contents | None = None
        self.exists = self.surveyed = False
        self.held = contextlib.ExitStack()

    def __enter__(self) -> "Store":
        path = self.path.resolve()
        nearest = next(place for place in (path, *path.parents) if place.exists())
        if nearest == path and not (path.is_dir() and not any(path.iterdir())):
            try:
                read_root(self.path)
            except SettingError as error:
                raise SettingError(f"output: {error} It is left alone: choose another.") from None
            with self.held:
                self._lock()
                self.contents = None if self.overwrite else Contents.read(self.path)
                self.held = self.held.pop_all()
        elif not (nearest.is_dir() and os.access(nearest, os.W_OK)):
            raise SettingError(f"output={self.path} needs {nearest} to be a writable folder.")
        elif path == Path.cwd():
            raise SettingError(f"output={self.path} is the working folder. Name a store in it.")
        return self

    def __exit__(self, *error: object) -> None:
        self.held.close()

    def _lock(self) -> None:
        self.held.enter_context(lock.holding(self.path, self.path))
        self.exists = True

    def check_fit(self, invocation: Invocation, may_differ: Collection[str] = ()) -> list[str]:
        """Refuse a sweep that conflicts with the store. Returns notes on what it will change.

        A parameter that `may_differ` becomes a dimension even if it is given one value.
        """
        if not self.contents:
            return []
        held, asked = self.contents.span.grid, labelled(invocation.grid)
        conflicts = self.contents.provenance.differences(Provenance.of(invocation))
        ranged = invocation.settings.get("ranges", ())
        changed = [name for name in differing(held, asked) if name not in (*may_differ, *ranged)]
        conflicts += [
            f"model.{name} is fixed at {_show(held.fixed[name])} there, but "
            f"{_show(asked.fixed[name])} here"
            for name in changed
        ]
        if conflicts:
            lists = " ".join(f"'model.{name}=[{_show(asked.fixed[name])}]'" for name in changed)
            widen = f" give a list to make a dimension ({lists})," * (
                len(changed) == len(conflicts)
            )
            raise SettingError(
                f"{self.path} was made with other settings: {'; '.join(conflicts)}. Use the "
                f"store's values,{widen} choose another output=, or start afresh with "
                "overwrite=true."
            )
        widened = aligned(held, asked)[0]
        return [
            f"model.{name} was fixed at {_show(value)}, and "
            + ("is now a dimension." if name in widened.axes else "now varies along point.")
            for name, value in held.fixed.items()
            if name not in widened.fixed
        ]

    def heal(self, invocation: Invocation) -> list[str]:
        """Mark as missing what is damaged in `utility` or `done`. Returns a note if any was."""
        if not self.contents:
            return []
        damage = repair.survey(self.contents, ["utility"])
        repair.repair(self.contents, damage, invocation.grid.functions)
        if other := evident_damage(self.path, read_root(self.path)):
            raise damaged(self.path, other)
        if not damage:
            return []
        return [
            f"The store was damaged: {damage.summary()}. So {damage.runs.sum()} runs were marked "
            "as missing, and those that this sweep asks for were computed again."
        ]

    def read(self, name: str, grid: Grid) -> np.ndarray:
        """A value for each run of the grid: NaN or False where the store has none."""
        absent = False if name == "done" else np.nan
        if not self.contents:
            return np.full(grid.shape, absent)
        held, asked = aligned(self.contents.span.grid, labelled(grid))
        along, values = positions(held, asked), np.full(asked.shape, absent)
        if all((indices >= 0).any() for indices in along.values()):
            selection = {dim: indices[indices >= 0] for dim, indices in along.items()}
            place = np.ix_(*(indices >= 0 for indices in along.values()))
            values[place] = self.contents.values(name, selection)
        return values.reshape(grid.shape)

    def runs_done(self) -> int:
        return self.contents.runs_done() if self.contents else 0

    def check_room(self, grid: Grid, invocation: Invocation) -> None:
        """Refuse to add the grid's runs, if they cannot join those here."""
        growth.check_room(self.path, self._span_with(grid, invocation))
        if not self.contents:
            return
        if reason := self.contents.provenance.other_stream():
            raise SettingError(
                f"No runs can be added to {self.path}: {reason}. It stays readable. "
                "Choose another output=, or start afresh with overwrite=true."
            )
        self._survey(invocation)

    def _span_with(self, grid: Grid, invocation: Invocation) -> Span:
        span = Span.of(grid, invocation.record)
        if not self.contents:
            return span
        held = self.contents.span
        span = held.union(span)
        grown = {dim for dim in held.axes if len(span.axes[dim]) != len(held.axes[dim])}
        foreign = [
            name
            for name, array in self.contents.arrays.items()
            if name not in layout.OURS and grown & set(array.metadata.get("dimension_names") or ())
        ]
        if foreign:
            raise SettingError(
                f"{self.path} cannot grow along {', '.join(sorted(grown))}, since it holds "
                f"variables of your own: {', '.join(foreign)}. `python -m runners.store merge "
                "STORE --output COPY` makes a copy without them, which can."
            )
        return span

    def _survey(self, invocation: Invocation) -> None:
        """Once, before the first write: later, a damaged chunk could end a night's work."""
        if self.contents and not self.surveyed:
            damage = repair.survey(self.contents, self.contents.variables)
            if damage.runs.any() or any(array.name in TABLES for array, _ in damage.chunks):
                raise damaged(self.path, damage.summary())
            repair.repair(self.contents, damage, invocation.grid.functions)
        self.surveyed = True

    def prepare(self, grid: Grid, invocation: Invocation, *, is_new: bool) -> None:
        """Make room for the grid's runs, and record the invocation if it `is_new`."""
        span, contents = self._span_with(grid, invocation), self.contents
        if contents and not is_new and span.plain() == contents.span.plain():
            return
        provenance = (
            Provenance.of(invocation, span) if is_new or not contents else contents.provenance
        )
        functions = invocation.grid.functions
        if contents:
            if contents.version < FORMAT_VERSION or span.grid.sizes != contents.span.grid.sizes:
                self._survey(invocation)
            provenance = contents.provenance.joined(provenance) if is_new else provenance
            self.contents = _switch(
                growth.Layout(
                    self.path, span, provenance, [contents], functions, contents.metadata
                ),
                contents.attrs,
            )
        elif self.exists:
            before = read_root(self.path)
            kept = {key: before.attrs[key] for key in growth.BOOKKEEPING if key in before.attrs}
            self.contents = _switch(
                growth.Layout(self.path, span, provenance, (), functions, before.arrays), kept
            )
        else:
            with lock.drafting(self.path.resolve(), self.path) as draft:
                drafted = growth.Layout(draft, span, provenance, (), functions).publish({})
            self._lock()
            self.contents = drafted.moved_to(self.path)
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
        along = positions(*aligned(contents.span.grid, labelled(grid)))

        def write(where: np.ndarray, results: Results) -> None:
            in_grid = dict(zip(grid.sizes, where.T, strict=True))
            only = np.zeros(len(where), int)
            in_store = np.column_stack([along[dim][in_grid.get(dim, only)] for dim in along])
            with disk.writing() as writes:
                for name, values in results.items():
                    chunks.scatter(writes, contents.arrays[name], in_store, values)
            with disk.writing() as writes:  # only now that the runs are on the disk
                chunks.scatter(writes, contents.arrays["done"], in_store, np.ones(len(where), bool))

        return write


def republish(contents: Contents, attrs: dict[str, Any]) -> Contents:
    """Write the metadata again with these attributes. A store in an older format is upgraded."""
    same = growth.Layout(
        contents.path, contents.span, contents.provenance, [contents], {}, contents.metadata
    )
    return _switch(same, attrs)


def _switch(new: growth.Layout, attrs: dict[str, Any]) -> Contents:
    root.tidy(new.path, new.published)
    try:
        return new.publish(attrs)
    except (OSError, DamageError):
        with contextlib.suppress(OSError):  # give a full disk its room back
            root.tidy(new.path, read_root(new.path).arrays)
        raise


def _show(value: Any) -> str:
    return "null" if value is None else str(value)
