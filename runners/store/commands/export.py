"""A CSV file with a row for each finished run, written a part at a time."""

import bz2
import contextlib
import csv
import gzip
import lzma
import os
import sys
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any, BinaryIO

import pandas as pd

from analysis.report.summary.tables import blank_unused_trials, inert
from analysis.stats.measures import MEASURES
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
    *(name for name, parameter in PARAMETERS.items() if parameter.rule.numeric is int),
)
COMPRESSED: dict[str, Any] = {".gz": gzip.open, ".bz2": bz2.open, ".xz": lzma.open}
WITH_TABS = (".tsv", ".tab")
OTHER_FORMATS = """
    xls xlsx xlsm xlsb ods numbers dta sav zsav sas7bdat xpt rds rda rdata mat npy npz pkl pickle
    parquet pq feather arrow ipc orc avro nc nc4 cdf h5 hdf hdf5 zarr fits ecsv psv db sqlite
    sqlite3 duckdb sql dbf shp gpkg geojson json jsonl ndjson yaml yml toml xml htm html md tex pdf
    doc docx png svg zip 7z rar tar tgz zst zstd lz4 lzma br
"""


def export(store: Path, output: Path) -> int:
    contents = Contents.read(store)
    opener, separator = _format(output)
    to_stdout, rows = _is_stdout(output), 0
    if not to_stdout:
        _check_output(output)
    contents.survey().refuse()
    with (
        contextlib.nullcontext(sys.stdout.buffer) if to_stdout else _opened(output, opener) as file
    ):
        for part, table in enumerate(_tables(contents)):
            text = inert(table).to_csv(
                sep=separator, header=not part, index=False, lineterminator="\n"
            )
            file.write(text.encode())
            rows += len(table)
        file.flush()
        if contents.has_changed():
            raise SweepError(f"A sweep changed {store} during the export. Run it again.")
    if not to_stdout:
        print(f"{output}: {rows:,} runs.")
    return 0


def _format(output: Path) -> tuple[Any, str]:
    """How to open the file, and what parts its columns."""
    name = Path(output.name.lower())
    suffix = Path(name.stem).suffix if name.suffix in COMPRESSED else name.suffix
    if suffix[1:] in OTHER_FORMATS.split():
        raise SettingError(
            f"--output {output} names a format ({suffix}) that an export does not have. End it in "
            f".csv or .tsv, and add one of {', '.join(COMPRESSED)} to compress it."
        )
    return COMPRESSED.get(name.suffix, open), "\t" if suffix in WITH_TABS else ","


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
    for opener, separator in (_format(file), (open, ",")):
        with (
            contextlib.suppress(
                OSError, EOFError, ValueError, csv.Error, lzma.LZMAError, zlib.error
            ),
            opener(file, "rt", encoding="utf-8-sig", newline="") as text,
        ):
            rows = csv.reader(text, delimiter=separator)
            header = next(rows, [])
            ours = [name for name in (*LABELS, *MEASURES) if name in header]
            if header == ours and set(header) >= IN_EVERY_EXPORT:
                return all(len(row) <= len(header) for row in rows)
    return False


@contextlib.contextmanager
def _opened(output: Path, opener: Any) -> Iterator[BinaryIO]:
    """A pipe or a device is written to. A file, or a link's target, is replaced when whole."""
    with disk.writing() as writes:
        is_stream = output.exists() and not output.is_file()
        with opener(output if is_stream else writes.draft_of(output.resolve()), "wb") as file:
            yield file


def _tables(contents: Contents) -> Iterator[pd.DataFrame]:
    stored, sizes = set(contents.extent.variables), contents.extent.grid.sizes
    measures = {name: m for name, m in MEASURES.items() if stored.issuperset(m.reads)}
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
