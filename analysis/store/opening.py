"""Opens a store as a Dataset."""

from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from analysis.store import older
from analysis.store.damage import glance
from analysis.store.files import CheckedFiles
from analysis.store.root import read_root


def open_store(path: str | PathLike[str], *, lazy: bool = True) -> xr.Dataset:
    """Open a sweep's store, of any release, and check it for lost files and changed labels.

    It changes nothing, so a sweep may be writing. Runs that are not `done` may hold NaN or parts
    of a result; the functions in `analysis` leave them out.

    Parameters
    ----------
    path : str or path-like
        The store's folder, on this machine. A URL is refused.
    lazy : bool
        Give Dask arrays, so that the store may be larger than memory. If false, each variable is
        read whole when it is first used.

    Returns
    -------
    xarray.Dataset
        `utility`, the three costs and `done` by the swept parameters and `seed`, and `residents`
        along `block` too. Histories add `time`, and groups add counts and utilities along `group`.

    Raises
    ------
    SettingError
        If the path is not a store, or the store is damaged. A chunk that fails its checksum
        raises this when it is read.

    Examples
    --------
    >>> import analysis
    >>> analysis.open_store("results/phase.zarr").utility.dims
    ('policy', 'density', 'alpha', 'seed')
    """
    root = read_root(Path(path).expanduser())
    while damage := glance(root):
        before, root = root, read_root(root.path)
        if root == before:  # or else a sweep has just laid the store out anew
            damage.refuse()
    chunks: Any = {} if lazy else None
    dataset = xr.open_zarr(
        CheckedFiles(root.path, root.metadata), chunks=chunks, consolidated=root.consolidated
    )
    dataset.attrs = {key: value for key, value in root.attrs.items() if key != "coordinates"}
    dataset = dataset.set_coords(root.places)
    for name in list(dataset.coords):
        labels = dataset.variables[name].load()
        if labels.dtype.kind in "OT":
            # Much of xarray fails on NumPy's StringDType, and it plots only text of a fixed width.
            # It would refuse to append such text to an older store, which has no missing_value.
            kind = str if "missing_value" in labels.encoding else object
            dataset.coords[name] = labels.copy(data=np.array(labels.values.tolist(), kind))
    older.mark_latest_sample(dataset, root)
    return dataset


def report_folder(store: Path) -> Path:
    store = store if store.name not in ("", "..") else store.resolve()
    return store.with_name(f"{store.name.removesuffix('.zarr')}-report")
