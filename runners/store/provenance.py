"""A store's record of how it was made, and the check that other runs belong with it."""

import json
import platform
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from functools import cache, partial
from importlib import metadata
from typing import Any

import numpy as np

import schelling
from analysis.store import places
from analysis.store.damage import Damage
from analysis.store.files import Metadata
from analysis.store.labels import Functions, digest
from analysis.store.provenance import as_stretches, point_numbers, spanned
from analysis.store.root import FORMAT, FORMAT_VERSION, Root
from runners.grid import Grid, Points
from runners.inputs.totals import differ_by_the_whole
from runners.store import checksums
from runners.store.checksums import Checksums
from runners.store.extent import Extent, aligned, labelled, positions
from schelling import City
from schelling.engines import STREAMS
from schelling.functions import ONCE_FREE, UserFunction, UserRule, UserUtility

PACKAGES = ("numpy", "scipy", "numba", "dask", "distributed", "xarray", "zarr", "hydra-core")
ATTRIBUTES = ("name", "engine", "record", "stream")
RECORDS = ("invocations", "merges", "checksums")


@dataclass(frozen=True)
class Invocation:
    """One sweep. `settings` are its resolved ones as plain values, and `grid` is their grid."""

    command: str
    settings: Mapping[str, Any]
    grid: Grid

    @property
    def record(self) -> str:
        return self.settings["record"]


@dataclass(frozen=True)
class Provenance:
    name: str
    engine: str
    record: str
    stream: int
    city: City | None
    adjacency: Sequence[int] | None  # a digest, which outlasts damage to the city's own
    # By "parameter=name". Read from a store, a function has its kind and fingerprint, but no code.
    functions: Mapping[str, UserFunction]
    checksums: Mapping[str, Checksums]  # by "parameter=name" too
    built_in: Collection[str]  # the "parameter=name" of each of `ONCE_FREE` that is used as ours
    invocations: Sequence[Mapping[str, Any]]
    merges: Sequence[Mapping[str, Any]] = ()

    @classmethod
    def read(cls, root: Root) -> "Provenance":
        """Its city has such of its adjacency and shapes as are undamaged."""
        recorded, found = root.recorded, Damage(root)
        found.check_labels(root.places)
        return cls(
            **{key: root.attrs[key] for key in ATTRIBUTES},
            **{key: recorded[key] for key in RECORDS},
            functions={key: _stand_in(key, recorded) for key in recorded["functions"]},
            city=root.city and places.with_places(root.city, found.labels),
            adjacency=recorded["adjacency"],
            built_in=_once_free(partial(spanned, recorded["span"])) - set(recorded["functions"]),
        )

    @classmethod
    def of(
        cls,
        invocation: Invocation,
        extent: Extent | None = None,
        earlier: "Provenance | None" = None,
    ) -> "Provenance":
        """Of one sweep alone. Its points are recorded by their numbers in the store's `extent`.

        Its functions are also tried wherever an `earlier` record tried them, to be compared.
        """
        settings, grid = invocation.settings, invocation.grid
        stream, city = STREAMS[settings["engine"]], grid.fixed["city"]
        pairs = city and city.adjacent
        entry = stamp(invocation.command) if extent else {}
        entry |= {"settings": settings, "stream": stream}
        if grid.points and extent:
            numbers = positions(*aligned(extent.grid, labelled(grid)))["point"]
            entry["points"] = {
                "names": grid.points.names,
                "rows": as_stretches(numbers[grid.points.given]),
            }
        return cls(
            **{key: settings[key] for key in ("name", "engine", "record")},
            stream=stream,
            city=city,
            adjacency=None if pairs is None else digest(np.array(pairs)),
            functions=grid.functions,
            checksums={},
            built_in=_once_free(grid.values),
            invocations=[entry],
        ).covering(grid, earlier)

    def covering(self, grid: Grid, earlier: "Provenance | None" = None) -> "Provenance":
        """With checksums of the values that this grid's runs use, and that `earlier` covers."""
        tried = earlier.checksums if earlier else {}
        more = {
            key: checksums.of_runs(key, function, grid, tried.get(key, {}))
            for key, function in grid.functions.items()
        }
        return replace(self, checksums=checksums.joined_by_function(self.checksums, more))

    @property
    def city_source(self) -> str | None:
        return self.invocations[0]["settings"]["model"]["city"]

    def named(self, functions: Functions) -> Functions:
        """These functions, and None for each of the store's other ones."""
        return {**dict.fromkeys(self.functions), **functions}

    def joined(self, other: "Provenance") -> "Provenance":
        """A rule's fingerprint grows with the steps that it was tried at, so keep the longer."""
        functions = {**other.functions, **self.functions}
        for key, function in other.functions.items():
            functions[key] = max(functions[key], function, key=lambda f: len(f.fingerprint))
        return replace(
            self,
            city=_with_latest_places(self.city, other.city),
            adjacency=self.adjacency or other.adjacency,
            functions=functions,
            checksums=checksums.joined_by_function(self.checksums, other.checksums),
            built_in={*self.built_in, *other.built_in},
            invocations=[*self.invocations, *other.invocations],
            merges=[*self.merges, *other.merges],
        )

    def differences(
        self, other: "Provenance", there: str = "there", here: str = "here"
    ) -> list[str]:
        """What keeps the other's runs from joining these, apart from the stream."""
        differences = [
            f"{key} is {getattr(self, key)} {there}, but {getattr(other, key)} {here}"
            for key in ("engine", "record")
            if getattr(self, key) != getattr(other, key)
        ]
        if differ_by_the_whole(self.city, other.city):
            differences.append(
                "one city has a block that is the sum of all the others. Up to release 1.3 such a "
                "row was read as a block. It counts everybody twice and is now left out, so the "
                "same table is now another city"
            )
        elif self.city != other.city:
            ours, theirs = self.city_source or "null", other.city_source or "null"
            differences.append(
                f"model.city={ours} has other blocks or residents {here} than {there}"
                if ours == theirs
                else f"the cities differ: model.city is {ours} {there}, but {theirs} {here}"
            )
        elif self.adjacency and other.adjacency and self.adjacency != other.adjacency:
            differences.append(f"the cities differ: other blocks are adjacent {here} than {there}")
        for key in sorted({*self.functions, *other.functions}):
            if key in self.built_in or key in other.built_in:
                yours, built = (here, there) if key in self.built_in else (there, here)
                differences.append(
                    f"model.{key} is a function of yours {yours}, but the built-in one {built}"
                )
            elif key in self.functions and key in other.functions and self._differs(key, other):
                differences.append(
                    f"the function in model.{key} has changed: it gives other values {here}"
                )
        return differences

    def _differs(self, key: str, other: "Provenance") -> bool:
        matches = other.functions[key].matches(self.functions[key].fingerprint)
        sums = self.checksums.get(key, {}), other.checksums.get(key, {})
        return not (matches and checksums.agree(*sums))

    def other_stream(self) -> str | None:
        """Why this version cannot repeat the store's runs, if so."""
        if self.stream == STREAMS[self.engine]:
            return None
        return (
            f"its runs come from stream {self.stream} of the {self.engine} engine, and this "
            f"version has stream {STREAMS[self.engine]}, which gives the same seeds other results"
        )

    def attributes(self, extent: Extent) -> Metadata:
        functions = self.functions.values()
        recorded = {key: getattr(self, key) for key in RECORDS} | {
            "functions": {key: function.fingerprint for key, function in self.functions.items()},
            "rules": sorted(f.name for f in functions if f.is_rule),
            "joint_utilities": sorted(f.name for f in functions if isinstance(f, UserUtility)),
            "city": self.city and self.city.plain(),
            "adjacency": self.adjacency,
            "span": extent.plain(),
        }
        return {
            "format": FORMAT,
            "format_version": FORMAT_VERSION,
            **{key: getattr(self, key) for key in ATTRIBUTES},
            "provenance": json.dumps(recorded, default=str),
        }


def _with_latest_places(city: City | None, later: City | None) -> City | None:
    """They are the same city, but either may have come without its adjacency or its shapes."""
    if city is None or later is None or later.adjacent is None:
        return city
    return replace(city, adjacent=later.adjacent, shapes=later.shapes or city.shapes)


def _stand_in(key: str, recorded: Mapping[str, Any]) -> UserFunction:
    kinds: dict[str, type] = {f"policy={name}": UserRule for name in recorded["rules"]}
    kinds |= {f"utility_shape={name}": UserUtility for name in recorded["joint_utilities"]}
    name, fingerprint = key.partition("=")[2], tuple(recorded["functions"][key])
    return kinds.get(key, UserFunction)(name, np.asarray, fingerprint)


def _once_free(values_of: Callable[[str], Collection]) -> set[str]:
    return {f"{key}={name}" for key, name in ONCE_FREE if name in values_of(key)}


def recorded_points(entry: Mapping[str, Any], extent: Extent | None) -> Points | None:
    """Those that an invocation listed or sampled, in its order and with its repeats."""
    if "points" not in entry or not (extent and extent.grid.points):
        return None
    rows = point_numbers(entry).tolist()
    columns = {name: extent.grid.points.column(name) for name in entry["points"]["names"]}
    return Points.of({name: [column[row] for row in rows] for name, column in columns.items()})


def stamp(command: str) -> dict[str, Any]:
    return {
        "time": datetime.now(UTC).isoformat(timespec="seconds"),
        "command": command,
        "format_version": FORMAT_VERSION,
        "versions": _versions(),
    }


@cache
def _versions() -> dict[str, str]:
    versions = {"schelling-city": schelling.__version__, "python": platform.python_version()}
    return versions | {name: metadata.version(name) for name in PACKAGES}
