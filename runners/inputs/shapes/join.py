"""Finds each block's shape in a file of boundaries, by the block's name."""

import re
from collections.abc import Sequence
from typing import Any

from runners.inputs.columns import place_of
from runners.inputs.frame import cells_of, heading_of
from runners.inputs.shapes.polygons import name_blocks
from runners.inputs.table import plain_text, shown

# A US census table has 1400000US before a boundary file's code, and a spreadsheet drops zeros.
CODE = re.compile(r"(?:\d{3}\w{2,4}US)?0*(\d+)")


def shapes_by_name(frame: Any, heading: str, names: Sequence[str], notices: list[str]) -> Any:
    """A GeoSeries in the order of the names."""
    if frame.index.name not in (None, *frame.columns):
        frame = frame.reset_index()
    header = {index: plain_text(heading_of(label)) for index, label in enumerate(frame.columns)}
    try:
        column = place_of(heading, header)
    except ValueError as error:
        raise ValueError(f"{error} Set shapes.name to the one with the blocks' names.") from None
    labels = list(map(plain_text, cells_of(frame.iloc[:, column], used=True)))

    keys, rows = list(names), _rows(labels)
    if inexact := [name for name in names if name not in rows]:
        keys, rows = list(map(_bare, names)), _rows(list(map(_bare, labels)))
    if lacking := [name for name, key in zip(names, keys, strict=True) if key not in rows]:
        example = next(filter(None, labels), "")
        raise ValueError(
            f"it has no shape for {name_blocks(lacking, len(names))}. Its column {shown(heading)} "
            f"has names such as {shown(example)}. Check that shapes.name and columns.name hold "
            "the same names, and that the table and the shapes are of the same year."
        )
    blocks = _rows(keys)
    if shared := [names[blocks[key][0]] for key in blocks if len(rows[key] + blocks[key]) > 2]:
        raise ValueError(
            f"names are repeated, so it is unclear which shape is that of "
            f"{name_blocks(shared, len(names))}. Set shapes.name and columns.name to a code that "
            "tells blocks apart. If these are parts of one block, dissolve them in a GIS program."
        )
    if inexact:
        notices.append(
            "names were matched without their prefixes and leading zeros, such as "
            f"{shown(inexact[0])} with {shown(labels[rows[_bare(inexact[0])][0]])}."
        )
    return frame.geometry.iloc[[rows[key][0] for key in keys]]


def _bare(name: str) -> str:
    return code[1] if (code := CODE.fullmatch(name)) else name


def _rows(labels: Sequence[str]) -> dict[str, list[int]]:
    rows: dict[str, list[int]] = {}
    for row, label in enumerate(labels):
        rows.setdefault(label, []).append(row)
    return rows
