"""A store's record of how it was made, and the check that new runs belong with it."""

import json
import platform
from collections.abc import Mapping
from dataclasses import asdict
from datetime import UTC, datetime
from importlib import metadata
from typing import Any

import schelling
from analysis.dataset import FORMAT, FORMAT_VERSION
from runners.settings.checks import Settings
from schelling import City
from schelling.engines import STREAMS

PACKAGES = ("numpy", "numba", "dask", "distributed", "xarray", "zarr", "hydra-core")

Attrs = Mapping[str, Any]


def recorded(attrs: Attrs) -> dict[str, Any]:
    """The `invocations`, the `city`, and the fingerprints of the user's `functions`."""
    return json.loads(attrs["provenance"])


def recorded_city(attrs: Attrs) -> City | None:
    city = recorded(attrs)["city"]
    return city and City(**city)


def attributes(previous: Attrs, settings: Settings, command: str | None) -> dict[str, Any]:
    """The store's attributes, with this invocation added if it has a `command`."""
    city = settings.grid.fixed["city"]
    fresh: dict[str, Any] = {"invocations": [], "city": city and asdict(city), "functions": {}}
    record = recorded(previous) if previous else fresh
    for key, function in settings.grid.functions.items():
        record["functions"].setdefault(key, function.fingerprint)
    if command is not None:
        versions = {"schelling-city": schelling.__version__, "python": platform.python_version()}
        record["invocations"].append(
            {
                "time": datetime.now(UTC).isoformat(timespec="seconds"),
                "command": command,
                "settings": settings.resolved,
                "stream": STREAMS[settings.engine],
                "versions": versions | {name: metadata.version(name) for name in PACKAGES},
            }
        )
    return {
        "format": FORMAT,
        "format_version": FORMAT_VERSION,
        "name": settings.name,
        "engine": settings.engine,
        "record": settings.record,
        "stream": STREAMS[settings.engine],
        **previous,
        "provenance": json.dumps(record, default=str),
    }


def differences(attrs: Attrs, settings: Settings) -> list[str]:
    """What the settings change that the attributes hold fixed."""
    found = [
        f"{name} is {attrs[name]} there, but {getattr(settings, name)} here"
        for name in ("engine", "record")
        if attrs[name] != getattr(settings, name)
    ]
    record = recorded(attrs)
    if recorded_city(attrs) != settings.grid.fixed["city"]:
        there = record["invocations"][0]["settings"]["model"]["city"] or "null"
        here = settings.resolved["model"]["city"] or "null"
        found.append(f"model.city is {there} there, but {here} here, with other blocks")
    for key, function in settings.grid.functions.items():
        if not function.matches(record["functions"].get(key, function.fingerprint)):
            found.append(f"the function in model.{key} has changed: it now gives other values")
    return found


def other_stream(attrs: Attrs) -> str | None:
    """Why this version cannot repeat the store's runs, if so."""
    engine, there = attrs["engine"], attrs["stream"]
    if there == STREAMS[engine]:
        return None
    return (
        f"its runs come from stream {there} of the {engine} engine, and this version has stream "
        f"{STREAMS[engine]}, which gives the same seeds other results"
    )
