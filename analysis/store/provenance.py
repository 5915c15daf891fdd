"""Reads a store's record of the sweeps that made it."""

import json
from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

Record = dict[str, Any]


def parse(attrs: Mapping[str, Any]) -> Record:
    """With every key. One that was not recorded is empty."""
    empty: Record = {
        "invocations": [],
        "merges": [],
        "city": None,
        "adjacency": None,
        "functions": {},
        "checksums": {},
        "rules": [],
        "joint_utilities": [],
        "span": {},
    }
    return empty | json.loads(attrs.get("provenance", "{}"))


def provenance(dataset: xr.Dataset) -> Record:
    return parse(dataset.attrs)


def invocations(dataset: xr.Dataset) -> list[Record]:
    """The record of each sweep into the store, oldest first."""
    return provenance(dataset)["invocations"]


def recorded_settings(dataset: xr.Dataset) -> Record:
    """Those of the latest sweep into the store. A key that is newer than it is missing."""
    sweeps = invocations(dataset)
    return sweeps[-1]["settings"] if sweeps else {}


def spanned(span: Record, name: str) -> list:
    """The values that a store's span records for a parameter, with any repeats."""
    fixed = {key: [value] for key, value in span.get("fixed", {}).items()}
    return (fixed | span.get("axes", {}) | (span.get("points") or {})).get(name, [])


def latest_sample(recorded: Record) -> str | None:
    """Its settings as JSON, or those of a larger sample that starts with the same points.

    Its `rows` are point numbers, with any repeats. `fixed` has the values that it gave to any
    other parameters that vary among the store's points.
    """
    samples = [
        {**settings["sample"], "ranges": settings["ranges"], "rows": point_numbers(entry).tolist()}
        for entry in recorded["invocations"]
        if (settings := entry["settings"]).get("sample", {}).get("method")
    ]
    if not samples:
        return None
    latest = samples[-1]
    alike = [
        sample
        for sample in samples
        if all(sample[key] == latest[key] for key in ("method", "seed", "ranges"))
        and sample["rows"][: len(latest["rows"])] == latest["rows"]
    ]
    largest = max(alike, key=lambda sample: sample["size"])
    columns, first = recorded["span"]["points"], latest["rows"][0]
    fixed = {
        name: column[first] for name, column in columns.items() if name not in latest["ranges"]
    }
    return json.dumps(largest | {"fixed": fixed} if fixed else largest)


def point_numbers(invocation: Mapping[str, Any]) -> np.ndarray:
    """Of the points that a sweep listed or sampled, in its order and with its repeats."""
    return from_stretches(invocation["points"]["rows"])


def as_stretches(numbers: np.ndarray) -> list[list[int]]:
    """[first, count] for each stretch of consecutive numbers, so a million seeds take one."""
    starts = np.flatnonzero(np.concatenate([[True], np.diff(numbers) != 1]))
    return np.column_stack([numbers[starts], np.diff(starts, append=len(numbers))]).tolist()


def from_stretches(stretches: list[list[int]]) -> np.ndarray:
    firsts, counts = np.array(stretches, np.int64).T
    return (firsts - (counts.cumsum() - counts)).repeat(counts) + np.arange(counts.sum())
