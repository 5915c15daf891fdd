"""A CSV file with a row for each finished run, written a part at a time."""

import contextlib
import csv
import os
import sys
from collections.abc import Iterator
from importlib import import_module
from pathlib import Path
from types import ModuleType
from typing import BinaryIO

import pandas as pd

from analysis.report.summary.tables import blank_unused_trials, inert
from analysis.stats.measures import MEASURES, available
from analysis.store.damage import regions_holding
from runners.errors import SweepError
from runners.store import disk
from runners.store.contents import Contents
from schelling import SettingError
from schelling.model import PARAMETERS

LABELS = (*PARAMETERS, "point", "seed")
IN_EVERY_EXPORT = {"seed", "utility", "mean_tax_bill", "dissimilarity"}
WHOLE = (
    *(name for name, measure in MEASURES.items() if measure.is_whole),
    *(name for name, parameter in PARAMETERS.items() if parameter.domain.numeric is int),
)
COMPRESSORS = {".gz": "gzip", ".bz2": "bz2", ".xz": "lzma"}  # each lets parts follow each other
WITH_TABS = (".tsv", ".tab")
OTHER_FORMATS = """
    xls xlsx xlsm xlsb ods numbers dta sav zsav sas7bdat xpt rds rda rdata mat npy npz pkl pickle
    parquet pq feather arrow ipc orc avro nc nc4 cdf h5 hdf hdf5 zarr fits ecsv psv db sqlite
    sqlite3 duckdb sql dbf shp gpkg geojson json jsonl ndjson yaml yml toml xml htm html md tex pdf
    doc docx png svg zip 7z rar tar tgz zst zstd lz4 lzma br
"""


def export(store: Path, output: Path) -> int:
    contents = Contents.read(store)
    compressor, separator = _format(output)
    if not _is_stdout(output):
        _check_output(output)
    contents.survey().refuse()
    rows = 0
    with _opened(output) as file:
        for part, table in enumerate(map(inert, _tables(contents))):
            text = table.to_csv(sep=separator, header=not part, index=False, lineterminator="\n")
            file.write(compressor.compress(text.encode()) if compressor else text.encode())
            rows += len(table)
        file.flush()
        if contents.has_changed():
            raise SweepError(f"A sweep changed {store} during the export. Run it again.")
    if not _is_stdout(output):
        print(f"{output}: {rows:,} runs.")
    return 0


def _format(output: Path) -> tuple[ModuleType | None, str]:
    """What compresses the file, and what parts its columns."""
    name = Path(output.name.lower())
    compressor = COMPRESSORS.get(name.suffix)
    suffix = Path(name.stem).suffix if compressor else name.suffix
    if suffix[1:] in OTHER_FORMATS.split():
        raise SettingError(
            f"--output {output} names a format ({suffix}) that an export does not have. End it in "
            f".csv or .tsv, and add one of {', '.join(COMPRESSORS)} to compress it."
        )
    return import_module(compressor) if compressor else None, "\t" if suffix in WITH_TABS else ","


def _is_stdout(output: Path) -> bool:
    with contextlib.suppress(OSError):
        if sys.platform != "win32" and os.path.samestat(output.stat(), os.fstat(1)):
            return True
    return str(output) == "-"


def _check_output(output: Path) -> None:
    if output.is_dir():
        raise SettingError(f"--output {output} is a folder. Name a CSV file.")
    if not output.exists():
        disk.check_can_make(output, f"--output {output}")
    elif not os.access(output, os.W_OK):
        raise SettingError(f"{output} is read-only, so it is left alone.")
    elif output.is_file() and output.stat().st_size and not _is_export(output):
        raise SettingError(
            f"{output} exists and is not an export, or has been added to, so it is left alone. "
            "Delete it, or choose another --output."
        )


def _is_export(file: Path) -> bool:
    """Release 1.1 wrote plain commas, whatever the suffix."""
    for compressor, separator in (_format(file), (None, ",")):
        opener = compressor.open if compressor else open
        with (
            contextlib.suppress(Exception),  # each compressor has errors of its own
            opener(file, "rt", encoding="utf-8-sig", newline="") as text,
        ):
            rows = csv.reader(text, delimiter=separator)
            header = next(rows, [])
            ours = [name for name in (*LABELS, *MEASURES) if name in header]
            if header == ours and set(header) >= IN_EVERY_EXPORT:
                return all(len(row) <= len(header) for row in rows)
    return False


@contextlib.contextmanager
def _opened(output: Path) -> Iterator[BinaryIO]:
    """A pipe or a device is written to. A file, or a link's target, is replaced when whole."""
    if _is_stdout(output):
        yield sys.stdout.buffer
        return
    with disk.writing() as writes:
        is_stream = output.exists() and not output.is_file()
        with (output if is_stream else writes.draft_of(output.resolve())).open("wb") as file:
            yield file


def _tables(contents: Contents) -> Iterator[pd.DataFrame]:
    stored, sizes = set(contents.extent.variables), contents.extent.grid.sizes
    measures = {name: MEASURES[name] for name in available(contents.dataset([], {}), stored)}
    reads = {name for measure in measures.values() for name in measure.reads}
    regions = regions_holding(contents, reads, contents.arrays["done"].read().astype(bool))
    for region in regions or [dict.fromkeys(sizes, slice(0, 1))]:  # which gives just the header
        part = contents.dataset(reads, region)
        columns = {name: part[name] for name in LABELS if name in part.coords}
        columns |= {name: measure.of(part) for name, measure in measures.items()}
        table = pd.DataFrame(
            {
                name: values.variable.set_dims(part.done.sizes).values[part.done.values]
                for name, values in columns.items()
            }
        )
        yield blank_unused_trials(table).astype({name: "Int64" for name in WHOLE if name in table})
