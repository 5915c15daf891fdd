"""A store's record of how it was made, and the check that other runs belong with it."""

import functools
import json
import platform
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from importlib import metadata
from typing import Any

import numpy as np

import schelling
from analysis.store.files import Metadata
from analysis.store.provenance import as_stretches, parse, point_numbers
from analysis.store.root import FORMAT
from runners.grid import Grid, Points
from runners.store.extent import Extent, aligned, labelled, positions
from schelling import City
from schelling.engines import STREAMS
from schelling.functions import ONCE_FREE, UserFunction, UserRule

PACKAGES = ("numpy", "scipy", "numba", "dask", "distributed", "xarray", "zarr", "hydra-core")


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
    functions: Mapping[str, Sequence[float]]  # the fingerprint of each "parameter=name"
    rules: Sequence[str]  # the user's policies that are fixed rules
    invocations: Sequence[Mapping[str, Any]]
    merges: Sequence[Mapping[str, Any]] = ()

    @classmethod
    def read(cls, attrs: Metadata) -> tuple["Provenance", Extent | None]:
        """From a store's attributes, with the extent that they record from format 2 on."""
        recorded = parse(attrs)
        provenance = cls(
            **{key: attrs[key] for key in ("name", "engine", "record", "stream")},
            city=recorded["city"] and City(**recorded["city"]),
            **{key: recorded[key] for key in ("functions", "rules", "invocations", "merges")},
        )
        extent = Extent.from_plain(recorded["span"], provenance.city) if recorded["span"] else None
        return provenance, extent

    @classmethod
    def of(cls, invocation: Invocation, extent: Extent | None = None) -> "Provenance":
        """Of one sweep alone. Its points are recorded by their numbers in the store's `extent`."""
        settings, grid = invocation.settings, invocation.grid
        stream = STREAMS[settings["engine"]]
        entry = stamp(invocation.command, extent) if extent else {}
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
            city=grid.fixed["city"],
            functions={key: function.fingerprint for key, function in grid.functions.items()},
            rules=[function.name for function in grid.functions.values() if function.is_rule],
            invocations=[entry],
        )

    @property
    def city_source(self) -> str | None:
        return self.invocations[0]["settings"]["model"]["city"]

    def joined(self, other: "Provenance") -> "Provenance":
        """A rule's fingerprint grows with the steps that it was tried at, so keep the longer."""
        functions = {**other.functions, **self.functions}
        for key, fingerprint in other.functions.items():
            functions[key] = max(functions[key], fingerprint, key=len)
        return replace(
            self,
            functions=functions,
            rules=sorted({*self.rules, *other.rules}),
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
        if self.city != other.city:
            differences.append(
                f"model.city is {self.city_source or 'null'} {there}, but "
                f"{other.city_source or 'null'} {here}, with other blocks or residents"
            )
        for name in ONCE_FREE:
            ours, theirs = self._meaning(name), other._meaning(name)
            if ours and theirs and ours != theirs:
                differences.append(f"model.policy={name} is {ours} {there}, but {theirs} {here}")
        for key in sorted(set(self.functions) & set(other.functions)):
            kind = UserRule if key.partition("=")[2] in other.rules else UserFunction
            if not kind(key, np.asarray, tuple(other.functions[key])).matches(self.functions[key]):
                differences.append(
                    f"the function in model.{key} has changed: it gives other values {here}"
                )
        return differences

    def _meaning(self, policy: str) -> str | None:
        if f"policy={policy}" in self.functions:
            return "a function of yours"
        asked = (np.ravel(entry["settings"]["model"]["policy"]) for entry in self.invocations)
        return "the built-in one" if any(policy in names for names in asked) else None

    def other_stream(self) -> str | None:
        """Why this version cannot repeat the store's runs, if so."""
        if self.stream == STREAMS[self.engine]:
            return None
        return (
            f"its runs come from stream {self.stream} of the {self.engine} engine, and this "
            f"version has stream {STREAMS[self.engine]}, which gives the same seeds other results"
        )

    def attributes(self, extent: Extent) -> Metadata:
        recorded = {
            "invocations": self.invocations,
            "merges": self.merges,
            "city": self.city and self.city.plain(),
            "functions": self.functions,
            "rules": self.rules,
            "span": extent.plain(),
        }
        return {
            "format": FORMAT,
            "format_version": extent.version,
            **{key: getattr(self, key) for key in ("name", "engine", "record", "stream")},
            "provenance": json.dumps(recorded, default=str),
        }


def recorded_points(entry: Mapping[str, Any], extent: Extent | None) -> Points | None:
    """Those that an invocation listed or sampled, in its order and with its repeats."""
    if "points" not in entry or not (extent and extent.grid.points):
        return None
    rows = point_numbers(entry).tolist()
    columns = {name: extent.grid.points.column(name) for name in entry["points"]["names"]}
    return Points.of({name: [column[row] for row in rows] for name, column in columns.items()})


def stamp(command: str, extent: Extent) -> dict[str, Any]:
    return {
        "time": datetime.now(UTC).isoformat(timespec="seconds"),
        "command": command,
        "format_version": extent.version,
        "versions": _versions(),
    }


@functools.cache
def _versions() -> dict[str, str]:
    versions = {"schelling-city": schelling.__version__, "python": platform.python_version()}
    return versions | {name: metadata.version(name) for name in PACKAGES}
