"""A CSV file with a row for each finished run, written a part at a time."""

import math
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

import analysis
from analysis.report.tables import blank_unused_trials, inert
from analysis.store.files import damaged, read_root
from runners.errors import SweepError
from runners.store import disk, repair
from runners.store.contents import Contents
from schelling import SettingError
from schelling.cost import COSTS
from schelling.model import PARAMETERS

WHOLE = ("occupied_blocks", "settled", *(n for n, p in PARAMETERS.items() if p.rule.numeric is int))


def export(store: Path, output: Path) -> int:
    contents = Contents.read(store)
    _check_output(output)
    names = [name for name in ("utility", "residents", *COSTS) if name in contents.variables]
    if damage := repair.survey(contents, names):
        raise damaged(store, damage.summary())
    disk.make_folder(output.parent)
    partial, rows = output.with_name(output.name + disk.PARTIAL), 0
    try:
        with partial.open("w", encoding="utf-8", newline="") as file:
            for part, table in enumerate(_tables(contents)):
                inert(table).to_csv(file, header=not part, index=False, lineterminator="\n")
                rows += len(table)
        if read_root(store).attrs != contents.attrs:
            raise SweepError(f"A sweep changed {store} during the export. Run it again.")
        partial.replace(output)
    finally:
        partial.unlink(missing_ok=True)
    print(f"{output}: {rows:,} runs.")
    return 0


def _check_output(output: Path) -> None:
    if output.is_dir():
        raise SettingError(f"--output {output} is a folder. Name a CSV file.")
    if output.exists() and output.stat().st_size:
        with output.open("rb") as file:
            if b",seed,utility,mean_tax_bill," not in file.readline(10_000):
                raise SettingError(f"{output} exists and is not an export, so it is left alone.")


def _tables(contents: Contents) -> Iterator[pd.DataFrame]:
    """The runs of one chunk at a time, of whichever array that is read has the smaller ones."""
    dataset, dims = analysis.open_store(contents.path, lazy=False), list(contents.span.grid.sizes)
    arrays = [contents.arrays[n] for n in ("residents", "utility_history") if n in contents.arrays]
    array = min(arrays, key=lambda array: math.prod(array.chunks[dim] for dim in dims))
    done = dataset.done.values.astype(bool)
    for chunk in array.chunks_holding(done) or [(0,) * len(dims)]:
        region = array.region(chunk[: len(dims)])
        part = dataset.isel(region)
        columns = {
            name: part[name] for name in (*PARAMETERS, "point", "seed") if name in part.coords
        }
        columns["utility"] = part.utility
        columns |= {name: xr.DataArray(contents.values(name, region), dims=dims) for name in COSTS}
        measures: list[Callable] = [
            analysis.occupied_blocks,
            analysis.largest_density,
            analysis.dissimilarity,
        ]
        measures += [analysis.settled] * ("utility_history" in part)
        columns |= {str(values.name): values for values in (measure(part) for measure in measures)}
        finished = done[tuple(region.values())]
        sizes = dict(zip(dims, finished.shape, strict=True))
        table = pd.DataFrame(
            {name: _by_run(values, sizes)[finished] for name, values in columns.items()}
        )
        yield blank_unused_trials(table).astype({name: "Int64" for name in WHOLE if name in table})


def _by_run(values: xr.DataArray, sizes: dict[str, int]) -> np.ndarray:
    by_run = values.variable.set_dims(sizes).values
    return by_run if by_run.dtype.kind in "if" else by_run.astype(object)
