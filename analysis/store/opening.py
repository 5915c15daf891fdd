"""Opens a store, and reads its record of the sweeps that made it."""

import json
from os import PathLike
from pathlib import Path
from typing import Any

import xarray as xr

from analysis.store.checks import evident_damage
from analysis.store.files import CheckedFiles, damaged, read_root


def open_store(path: str | PathLike[str], *, lazy: bool = True) -> xr.Dataset:
    """A store of any release, as Dask arrays or, if not `lazy`, read whole when first used.

    A lost file or a changed label is an error at once, and a damaged chunk when it is read.
    """
    path = Path(path).expanduser()
    root = read_root(path)
    while damage := evident_damage(path, root):
        before, root = root, read_root(path)
        if root == before:  # or else a sweep has just laid the store out anew
            raise damaged(path, damage)
    chunks: Any = {} if lazy else None
    dataset = xr.open_zarr(
        CheckedFiles(path, root.arrays), chunks=chunks, consolidated=root.consolidated
    )
    dataset.attrs = {key: value for key, value in root.attrs.items() if key != "coordinates"}
    for name in dataset.coords:
        dataset.variables[name].load()
    return dataset


def report_folder(store: Path) -> Path:
    store = store if store.name not in ("", "..") else store.resolve()
    return store.with_name(f"{store.name.removesuffix('.zarr')}-report")


def provenance(dataset: xr.Dataset) -> dict[str, Any]:
    """Empty for a Dataset that came from no store."""
    return json.loads(dataset.attrs.get("provenance", "{}"))


def invocations(dataset: xr.Dataset) -> list[dict[str, Any]]:
    """The record of each sweep into the store, oldest first."""
    return provenance(dataset).get("invocations", [])


def recorded_settings(dataset: xr.Dataset) -> dict[str, Any]:
    """Those of the latest sweep into the store. An older release recorded fewer keys."""
    sweeps = invocations(dataset)
    return sweeps[-1]["settings"] if sweeps else {}
