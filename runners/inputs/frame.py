"""Turns a DataFrame into the table that its file would give, so that one set of rules serves."""

from decimal import Decimal
from typing import Any

import numpy as np

from runners.inputs.columns import CODE, Named
from runners.inputs.numerals import Stored
from runners.inputs.table import Table, check_frame, check_unpacked, headings
from schelling.city import MAX_BLOCKS


def city_table(frame: Any, named: Named) -> Table:
    """Rows are counted from 1. With no column of names, the index gives the names."""
    check_frame(frame, MAX_BLOCKS)
    header = headings([heading_of(label) for label in frame.columns])
    named_by_column = bool(named.name) or "name" in map(str.casefold, header)
    columns = [
        cells_of(
            frame.iloc[:, index], used=bool(named.rate_heading(heading) or CODE.fullmatch(heading))
        )
        for index, heading in enumerate(header)
    ]
    check_unpacked(sum(sum(map(len, cells)) for cells in columns))
    labels = []
    for level, label in enumerate(frame.index.names):
        heading, cells = heading_of(label), cells_of(frame.index.get_level_values(level), used=True)
        if named.rate_heading(heading) and heading.casefold() not in map(str.casefold, header):
            header, columns = [heading, *header], [cells, *columns]
        else:
            labels.append(cells)
    names = [", ".join(filter(None, parts)) for parts in zip(*labels, strict=True)]
    numbered = names == list(map(str, range(len(names))))
    named_by_index = not (named.name or numbered or "name" in map(str.casefold, header))
    if named_by_index:
        header, columns = ["name", *header], [names, *columns]

    # Where blocks have no column of names, a row of NaN may be one, and stays to be refused.
    empty = frame.isna().all(axis=1).to_numpy() & named_by_column
    rows = enumerate(zip(*columns, strict=True), 1)
    table = Table("", 0, header, {row: list(cells) for row, cells in rows if not empty[row - 1]})
    # A filtered or sorted frame keeps its old row numbers, and they cannot show a repeated block.
    unlabelled = frame.index.name is None and frame.index.dtype.kind == "i"
    table.names_are_row_numbers = named_by_index and unlabelled
    return table


def heading_of(label: Any) -> str:
    """A pivot's ("residents", "owners") is residents_owners."""
    parts = label if isinstance(label, tuple) else (label,)
    return "_".join(filter(None, (_text(part) for part in parts if part is not None)))


def cells_of(column: Any, used: bool) -> list[str]:
    """Of a column that is not used only text matters, and a geometry's would be huge."""
    if not used:
        return [value.strip() if isinstance(value, str) else "" for value in column]
    pairs = zip(column, column.isna(), strict=True)
    return ["" if missing else _text(value) for value, missing in pairs]


def _text(value: Any) -> str:
    """One NaN makes floats of a whole column, yet block 101 is not named 101.0."""
    if isinstance(value, float | np.floating | Decimal):
        return str(int(value)) if float(value).is_integer() else Stored(value)
    return str(value).strip()
