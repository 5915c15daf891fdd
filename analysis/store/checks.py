"""The quick checks on opening a store: its labels, and which files it has."""

import json
from pathlib import Path

import google_crc32c
import numpy as np

from analysis.store.files import TABLES, Metadata, Root, StoredArray
from schelling.model import PARAMETERS

GAPLESS = ("utility", "residents", "utility_history", "residents_history")  # in any finished run


def label_digest(labels: np.ndarray) -> list[int]:
    """The number of labels, and their checksum."""
    if labels.dtype.kind == "f":
        labels = np.nan_to_num(labels, nan=-1)  # NaN has many bit patterns
    data = labels.tobytes() if labels.dtype.kind in "if" else json.dumps(labels.tolist()).encode()
    return [labels.size, google_crc32c.value(data)]


def evident_damage(path: Path, root: Root) -> str | None:
    """What would change the store's numbers without any error on reading them."""
    if root.lost:
        return "the file zarr.json is lost or unreadable"
    stored = (StoredArray(path, name, metadata) for name, metadata in root.arrays.items())
    arrays = {array.name: array for array in stored if array.is_ours}
    if not {"done", "utility"} <= set(arrays):
        return None
    integrity = json.loads(root.attrs.get("integrity", "{}"))
    if lost := _lost_label(arrays, root.attrs) or _lost_result(arrays, integrity):
        return f"the file {lost} is lost"
    for name, (size, checksum) in integrity.get("labels", {}).items():
        resized = name not in arrays or arrays[name].zarr.size != size  # by joining, on purpose
        if not resized and label_digest(arrays[name].read()) != [size, checksum]:
            return f"the labels of {name} were overwritten, as to_zarr does when it appends"
    return None


def _lost_label(arrays: dict[str, StoredArray], attrs: Metadata) -> str | None:
    dims = [dim for name in (*GAPLESS, *TABLES) if name in arrays for dim in arrays[name].sizes]
    for name in dict.fromkeys([*dims, *PARAMETERS, *TABLES]):
        for chunk in arrays[name].chunk_indices() if name in arrays else ():
            if not arrays[name].file(chunk).exists() and not _never_written(arrays[name], attrs):
                return arrays[name].key(chunk)
    return None


def _lost_result(arrays: dict[str, StoredArray], integrity: Metadata) -> str | None:
    marks = arrays["done"]
    for chunk in marks.chunk_indices() if integrity else ():  # format 1 left some out
        lost = not marks.file(chunk).exists()
        if lost and not np.isnan(arrays["utility"].read(marks.region(chunk))).all():
            return marks.key(chunk)
    done = marks.read().astype(bool)
    for array in (arrays[name] for name in integrity.get("gapless", GAPLESS) if name in arrays):
        if array.metadata["shape"][: done.ndim] == list(done.shape):
            for chunk in array.chunks_holding(done):
                if not array.file(chunk).exists():
                    return array.key(chunk)
    return None


def _never_written(array: StoredArray, attrs: Metadata) -> bool:
    """Format 1 left out a coordinate whose one label is the fill value: a whole 0, or null."""
    if attrs["format_version"] > 1:
        return False
    if array.name in TABLES:
        return len(list(array.chunk_indices())) > 1
    settings = json.loads(attrs["provenance"])["invocations"][0]["settings"]
    seeds = [0] if settings["seeds"] == 1 else settings["seeds"]
    given = (settings["model"] | {"seed": seeds, "time": 0, "block": 0}).get(array.name, "")
    fill = {"NaN": None}.get(array.metadata["fill_value"], array.metadata["fill_value"])
    return array.zarr.size == 1 and fill != "" and given in (fill, [fill])
