"""Opens a file of any kind that we read, as a Table or as a DataFrame."""

import contextlib
import warnings
from collections.abc import Callable, Collection, Iterator
from io import BytesIO
from pathlib import Path
from typing import Any

from runners.inputs.formats.delimited import read_table
from runners.inputs.formats.kinds import PARQUET, STATA, WORKBOOK, Kind, kind_of
from runners.inputs.formats.text import decode, read_bytes
from runners.inputs.formats.workbook import read_workbook
from runners.inputs.table import check_size, check_unpacked
from schelling import SettingError


def read_source(
    path: Path,
    title: str,
    rate_heading: Callable[[str], float],
    max_rows: int,
    required: Collection[str] = (),
) -> tuple[str, Any]:
    """The file's title for messages, and its table. A sheet must have the `required` headings."""
    data = read_bytes(path)
    kind = kind_of(data)
    try:
        if kind == WORKBOOK:
            with _explained(kind):
                sheet, table = read_workbook(data, rate_heading, max_rows, required)
            return f"{title}, sheet {sheet!r}", table
        if kind in (STATA, PARQUET):
            with _explained(kind):
                if kind == STATA:
                    frame = _read_stata(data, rate_heading)
                else:
                    frame = _read_parquet(data, max_rows)
            return f"{title}, with rows counted from 1", frame
        return title, read_table(decode(data, path), rate_heading, max_rows)
    except ValueError as error:
        raise SettingError(f"{title}: {error}") from None


@contextlib.contextmanager
def _explained(kind: Kind) -> Iterator[None]:
    """The libraries raise errors of many types on a damaged file, and warn of its styles."""
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except SettingError:
        raise
    except ImportError:
        package = "pyarrow" if kind == PARQUET else "openpyxl"
        raise ValueError(
            f"it is {kind.name}, which needs another package. Run `python -m pip install "
            f"{package}`, or save the table as CSV."
        ) from None
    except Exception as error:
        raise ValueError(
            f"it is {kind.name} that cannot be read, and may be damaged. Download or save it "
            f"again. The reader said: {str(error)[:200]!r}"
        ) from None


def _read_stata(data: bytes, rate_heading: Callable[[str], float]) -> Any:
    """A labelled value is its label, so that a code for "withheld" is not taken for a count."""
    import pandas as pd

    with pd.read_stata(BytesIO(data), iterator=True) as reader:
        check_size(1, len(reader.variable_labels()))
    frame = pd.read_stata(BytesIO(data), convert_dates=False, convert_categoricals=False)
    used = list(filter(rate_heading, frame.columns))
    try:
        return frame.assign(**pd.read_stata(BytesIO(data), convert_dates=False, columns=used))
    except ValueError:
        raise SettingError(
            f"two values have the same label, in one of the columns {', '.join(used)}. In Stata, "
            "set codes for a missing count to `.`, run `label drop _all`, and save it again."
        ) from None


def _read_parquet(data: bytes, max_rows: int) -> Any:
    import pandas as pd
    from pyarrow import parquet

    layout = parquet.read_metadata(BytesIO(data))
    check_size(layout.num_rows, layout.num_columns, max_rows)
    parts = [layout.row_group(index) for index in range(layout.num_row_groups)]
    values = sum(part.column(i).num_values for part in parts for i in range(part.num_columns))
    check_unpacked(max(values, sum(part.total_byte_size for part in parts)))
    # As categories, a text that many rows share is unpacked only once.
    return pd.read_parquet(BytesIO(data), read_dictionary=layout.schema.names)
