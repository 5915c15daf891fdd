"""Reads a city from a file or a DataFrame."""

import reprlib
import sys
from collections.abc import Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

from runners.inputs.columns import CODE, GROUPS, HEADING, Columns, Named, find_columns
from runners.inputs.counts import read_counts, skip_blocks_without_cells
from runners.inputs.formats.source import read_source
from runners.inputs.frame import city_table
from runners.inputs.margins import is_labelled_note
from runners.inputs.numerals import is_numeral
from runners.inputs.shapes.files import is_map, read_map
from runners.inputs.shapes.placing import geometry_column, with_boundaries, with_own_shapes
from runners.inputs.table import Table, is_frame, name_rows, plain_text, refuse_rows, shown
from runners.inputs.totals import check_one_table
from schelling import City, SettingError
from schelling.city import MAX_BLOCKS

if TYPE_CHECKING:
    import pandas as pd

NO_RESIDENTS = " With no residents, model.density sets the start; columns.groups can name them."


def read_city(
    path: "str | PathLike[str] | pd.DataFrame",
    *,
    groups: Sequence[str] | Mapping[str, str | Sequence[str]] | None = None,
    name: str | None = None,
    capacity: str | None = None,
    total: str | None = None,
    shapes: "str | PathLike[str] | pd.DataFrame | None" = None,
    shapes_name: str | None = None,
) -> City:
    """Read a city from a table with a row for each block.

    Rows that are skipped or may be totals, and groups that have nobody and are left out, are
    named on standard error.

    Parameters
    ----------
    path : str, path or pandas.DataFrame
        A CSV, Excel (.xlsx), Stata or Parquet file, or a DataFrame. One set of rules reads all.
        A GeoJSON, a GeoPackage, a shapefile (zipped or not) or a GeoDataFrame brings its shapes.
    groups : list of str or dict, optional
        The headings of the columns that count residents, in the groups' order. A dict gives each
        group's name its column, or a list of columns that are added up. The default is a column
        ``residents``, or else two or more columns ``residents_NAME``.
    name : str, optional
        The heading of the column that names the blocks. The default is ``name``, or else a
        DataFrame's index, unless that is 0, 1, 2, ...
    capacity : str, optional
        The heading of the column of cells. The default is ``capacity``. A model of a city without
        that column needs ``vacancy``.
    total : str, optional
        The heading of the column that counts everybody. Those who are in none of `groups` become
        a last group, ``others``.
    shapes : str, path or geopandas.GeoDataFrame, optional
        Boundaries, which are joined to the blocks by name. Those of no block are ignored.
    shapes_name : str, optional
        The heading of their column that holds the blocks' names. The default is that of `name`.

    Returns
    -------
    schelling.City
        For ``Model(city=...)`` or ``run_sweep(model={"city": ...})``. Its blocks and its groups
        are in the table's order.

    Raises
    ------
    schelling.SettingError
        For a bad or ambiguous value, with its row, and for a row or a column that would count
        people twice.

    Examples
    --------
    >>> import pandas as pd
    >>> from runners import read_city
    >>> table = pd.DataFrame({"ward": ["Abbey", "Castle"], "old": [70, 9], "young": [35, 60]})
    >>> city = read_city(table, groups=["old", "young"], name="ward")
    >>> city.names, city.residents, list(city.groups)
    (('Abbey', 'Castle'), (105, 69), ['old', 'young'])
    >>> table["all"] = [110, 80]
    >>> dict(read_city(table, groups={"adults": ["old", "young"]}, total="all").groups)
    {'adults': (105, 69), 'others': (5, 11)}
    """
    named = Named(
        GROUPS.check("groups", groups),
        HEADING.check("name", name),
        HEADING.check("capacity", capacity),
        HEADING.check("total", total),
    )
    if HEADING.check("shapes_name", shapes_name) and shapes is None:
        raise SettingError("shapes.name names a column of shapes.file, which is not set.")
    title, source = _source(path, named)
    try:
        table = source if isinstance(source, Table) else city_table(source, named)
        if (geometry := geometry_column(source)) is not None:
            table.header[geometry - source.shape[1]] = ""  # so that no notice calls it unused
        city = _city(table, named)
        if geometry is not None and shapes is None:
            city = with_own_shapes(city, source, table, needed=not is_frame(path))
    except ValueError as error:
        raise SettingError(f"{title}: {error}") from None
    for notice in table.notices:
        print(f"Notice: {title}: {notice}", file=sys.stderr)
    if shapes is None:
        return city
    return with_boundaries(city, shapes, plain_text(str(shapes_name or named.name or "name")))


def _source(path: Any, named: Named) -> tuple[str, Any]:
    """What messages call it, and a Table or a DataFrame."""
    if is_frame(path):
        return "City DataFrame, with rows counted from 1", path
    if not isinstance(path, str | PathLike):
        given = reprlib.repr(path)
        raise SettingError(
            f"A city is a table, such as a CSV file or a pandas DataFrame, not {given}."
        )
    file = Path(path).expanduser()
    title = f"City file {file}"
    if not is_map(file):
        return read_source(file, title, named.rate_heading, MAX_BLOCKS, named.headings)
    try:
        return title, read_map(file)
    except ValueError as error:
        raise SettingError(f"{title}: {error}") from None


def _city(table: Table, named: Named) -> City:
    columns = find_columns(table, named)
    numeric = columns.numeric

    def holds_data(cells: list[str]) -> bool:
        numbers = any(is_numeral(cells[index]) for index in numeric if index < len(cells))
        return numbers and not is_labelled_note(cells)

    if (label := columns.name or 0) not in numeric:
        check_one_table(table, label, holds_data)
    table.trim(numeric, holds_data)
    notation = table.notation(numeric)
    left_out = skip_blocks_without_cells(table, columns)
    columns = _without_unused(table, columns, named)
    if columns.name is None or table.names_are_row_numbers:
        for index, heading in enumerate(table.header):
            if CODE.fullmatch(heading) and index not in numeric:
                _check_distinct(table.column(index), f"both have the {heading}")

    capacity, residents = read_counts(table, columns, notation, guessed=not named.groups)
    names = None if columns.name is None else _names(table.column(columns.name))
    everyone = residents.pop("", None)
    return City(capacity, everyone, names, residents or None, left_out=left_out)


def _without_unused(table: Table, columns: Columns, named: Named) -> Columns:
    """Names or plain residents that are blank throughout are not given. Says what is left out."""
    filled = {index for cells in table.rows.values() for index, cell in enumerate(cells) if cell}
    needed = columns.capacity is None
    residents = {g: at for g, at in columns.residents.items() if g or needed or at[0] in filled}
    name = columns.name if named.name or columns.name in filled else None
    used = Columns(columns.capacity, residents, name, columns.total)
    unused = [
        shown(heading) if heading else f"column {index + 1}"
        for index, heading in enumerate(table.header)
        if index not in (*used.numeric, used.name) and (heading or index in filled)
    ]
    if unused and not named.groups:
        start = "" if residents else NO_RESIDENTS
        table.notices.append(f"columns that are not used: {', '.join(unused)}.{start}")
    last = max(table.rows)
    if used.name is None and (gaps := [row for row in table.empty_rows if row < last]):
        table.notices.append(f"skipped {name_rows(gaps)}, as empty. If it is a block, fill it in.")
    return used


def _names(cells: dict[int, str]) -> tuple[str, ...]:
    names = {row: plain_text(cell) for row, cell in cells.items()}
    refuse_rows({row: " has no name." for row, name in names.items() if not name}, "have none")
    _check_distinct(names, "are both named")
    return tuple(names.values())


def _check_distinct(labels: dict[int, str], have_in_common: str) -> None:
    first_rows: dict[str, int] = {}
    repeats = [
        row for row, text in labels.items() if text and first_rows.setdefault(text, row) != row
    ]
    if repeats:
        label = labels[repeats[0]]
        more = f" In all, {len(repeats):,} rows repeat another: {name_rows(repeats)}."
        raise ValueError(
            f"rows {first_rows[label]} and {repeats[0]} {have_in_common} {shown(label)}."
            f"{more if repeats[1:] else ''} Give each block one row: groups go in columns, which "
            "columns.groups names. If these are different blocks, set columns.name to a column "
            "that tells them apart."
        )
