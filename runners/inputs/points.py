"""Chosen points, from a file, a list of mappings or a DataFrame.

Each source gives columns of values by row. Its errors are ValueErrors, which gain its name here.
"""

import difflib
import os
import re
import reprlib
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cache, partial
from pathlib import Path
from typing import Any

from runners.grid import (
    MAX_POINTS,
    Points,
    is_list,
    label,
    one_function_per_name,
    without_float_error,
)
from runners.inputs.formats.source import read_source
from runners.inputs.numerals import Notation, is_numeral
from runners.inputs.table import Table, check_frame, is_frame, positions, refuse_rows, shown
from runners.paths import PATH
from schelling import SettingError
from schelling.checks import MISSPELT
from schelling.model import PARAMETERS

SHORT_LIST = 20  # points that the resolved settings spell out
NULL = re.compile(r"|null|none|na|n/a|nan|<na>|~", re.I)
LABEL_COLUMN = re.compile(
    r"|unnamed.*|(\w+_)?id|index|point|row|no|#|name|label|scenario|case|notes?|comments?"
)
NOT_FOR_POINTS = {"city": "model.city", "seed": "seeds", "seeds": "seeds"}

Columns = dict[str, dict[int, Any]]


@dataclass(frozen=True)
class Listing:
    points: Points
    title: str  # names the source in messages
    rows: list[int]  # the source's row of each point as it was given
    recorded: Any  # short and plain, for the resolved settings
    notices: list[str]

    def blame(self, error: SettingError, check: Callable[[Points], Any]) -> SettingError:
        """Add the row to the refusal of values that are allowed alone, but not together."""
        names, given = self.points.names, self.points.given
        if not any(f"model.{name}=" in str(error) for name in names):
            return error

        def refused(indices: range) -> bool:
            columns = zip(*(self.points.rows[given[index]] for index in indices), strict=True)
            try:
                check(Points.of(dict(zip(names, columns, strict=True))))
            except SettingError as other:
                return str(other) == str(error)
            return False

        suspects = range(len(given))
        while half := len(suspects) // 2:
            suspects = suspects[:half] if refused(suspects[:half]) else suspects[half:]
        return SettingError(f"{self.title}: row {self.rows[suspects[0]]}: {error}")


def read_points(source: Any, model: Mapping[str, Any]) -> Listing:
    notices: list[str] = []
    read: Callable[[], Columns]
    if isinstance(source, str | os.PathLike):
        recorded = PATH.check("points", source)
        file = Path(recorded).expanduser()
        title, table = read_source(file, f"Points file {recorded}", _rate_heading, MAX_POINTS)
        read = partial(_from_frame if is_frame(table) else _from_table, table, notices)
    elif is_frame(source):
        title, recorded, read = "points", "given from Python", partial(_from_frame, source, notices)
    elif isinstance(source, list | tuple) and all(isinstance(row, Mapping) for row in source):
        title, recorded = "points", f"{len(source):,} given in a list"
        read = partial(_from_list, source, model, notices)
    else:
        raise SettingError(
            f"points={reprlib.repr(source)} is not allowed: it must be one file, a DataFrame "
            "or a list of mappings, such as [{alpha: 0.1, density: 0.3}]."
        )
    try:
        columns = read()
        points = Points.of({name: _checked(name, values) for name, values in columns.items()})
    except ValueError as error:
        raise SettingError(f"{title}: {error}") from None
    if repeats := len(points.given) - len(points):
        notices.append(f"{repeats:,} of its rows repeat an earlier point, which runs only once.")
    plain: Any = recorded
    if isinstance(source, list | tuple) and len(source) <= SHORT_LIST:
        rows = (map(label, points.rows[row]) for row in points.given)
        plain = [dict(zip(points.names, row, strict=True)) for row in rows]
    titled = [f"{title}: {notice}" for notice in notices]
    return Listing(points, title, list(columns[points.names[0]]), plain, titled)


def _from_list(rows: Sequence[Mapping], model: Mapping[str, Any], notices: list[str]) -> Columns:
    """A point that leaves out one of the others' parameters takes the sweep's value of it."""
    _check_count(len(rows))
    keys = list(dict.fromkeys(key for row in rows for key in row))
    names = _parameters(keys, lambda index: [row.get(keys[index]) for row in rows], notices)
    columns = {}
    for name, index in positions(names).items():
        fixed = model.get(name, PARAMETERS[name].default)
        fixed = PARAMETERS[name].default if is_list(fixed) else fixed  # the grid refuses a list
        columns[name] = dict(enumerate((row.get(keys[index], fixed) for row in rows), 1))
    return columns


def _from_frame(frame: Any, notices: list[str]) -> Columns:
    check_frame(frame, MAX_POINTS)
    _check_count(len(frame))
    if indexed := [name for name in frame.index.names if _plain_name(name) in PARAMETERS]:
        frame = frame.reset_index([name for name in indexed if name not in frame.columns])

    def values(index: int) -> list:
        column = frame.iloc[:, index]
        # Through NumPy, since pandas would widen a float32 0.1 to 0.10000000149.
        pairs = zip(column.to_numpy(), column.isna(), strict=True)
        return [None if missing else value for value, missing in pairs]

    columns = positions(_parameters(list(frame.columns), values, notices))
    return {name: dict(enumerate(values(index), 1)) for name, index in columns.items()}


def _from_table(table: Table, notices: list[str]) -> Columns:
    names = _parameters(table.header, lambda index: table.column(index).values(), notices)
    columns = positions(names)

    def holds_data(cells: list[str]) -> bool:
        filled = [
            (names[index], cell) for index, cell in enumerate(cells) if index in names and cell
        ]
        return any(
            (PARAMETERS[name].domain.numeric and is_numeral(cell))
            or _allows(name, None if NULL.fullmatch(cell) else cell)
            for name, cell in filled
        )

    table.trim([index for index in names if PARAMETERS[names[index]].domain.numeric], holds_data)
    _check_count(len(table.rows))
    if table.empty_rows and all(_allows(name, None) for name in columns):
        raise ValueError(
            f"row {table.empty_rows[0]} is empty, which may mean null. Write null, or remove it."
        )
    notation = table.notation([i for i in names if PARAMETERS[names[i]].domain.numeric is int])
    notices += table.notices
    return {
        name: _read_column(name, table.column(index), notation) for name, index in columns.items()
    }


def _read_column(name: str, cells: dict[int, str], notation: Notation) -> dict[int, Any]:
    kind, optional = PARAMETERS[name].domain.numeric, _allows(name, None)
    as_real = partial(notation.real, thousands_allowed=_allows(name, 1000))
    read_number = notation.count if kind is int else as_real

    @cache
    def read(cell: str) -> Any:
        if optional and NULL.fullmatch(cell):
            return None
        if not kind or (number := read_number(cell)) is None:
            return cell
        return int(number) if kind is int and number == int(number) else float(number)

    values, problems = {}, {}
    for row, cell in cells.items():
        try:
            values[row] = read(cell)
        except ValueError as error:
            problems[row] = f": {name} {shown(cell)} {error}"
    refuse_rows(problems, f"have an ambiguous {name}")
    return values


def _plain_name(heading: Any) -> str:
    return re.sub(r"[\s-]+", "_", str(heading).strip().casefold().removeprefix("model."))


def _nearest_parameter(name: str) -> str | None:
    """One that the name misspells, or that it adds a word to, as in mean_alpha."""
    close = difflib.get_close_matches(name, PARAMETERS, 1, MISSPELT)
    close += [parameter for parameter in PARAMETERS if parameter in re.split(r"[^a-z]+", name)]
    return close[0] if close and close[0] != "city" else None


@cache
def _rate_heading(cell: str) -> float:
    name = _plain_name(cell)
    misspelt = not is_numeral(cell) and difflib.get_close_matches(name, PARAMETERS, 1, MISSPELT)
    if name in PARAMETERS:
        return 1
    return 0.01 if misspelt else 0


def _parameters(
    headings: Sequence, values: Callable[[int], Iterable], notices: list[str]
) -> dict[int, str]:
    """The parameter of each column that has one. Only labels and text are passed over."""
    names, unused = {}, []
    for index, heading in enumerate(headings):
        name = _plain_name(heading)
        if name in NOT_FOR_POINTS:
            raise ValueError(f"a point cannot set {name}. Use the setting {NOT_FOR_POINTS[name]}.")
        if name in PARAMETERS:
            names[index] = name
            continue
        if not LABEL_COLUMN.fullmatch(name):
            problem = f"the column {shown(str(heading))} is not a parameter."
            if nearest := _nearest_parameter(name):
                raise ValueError(f"{problem} Did you mean {nearest}?")
            texts = [str(value) for value in values(index) if value not in (None, "")]
            if 2 * sum(map(is_numeral, texts)) > len(texts):
                raise ValueError(f"{problem} Rename or remove it; --help lists the parameters.")
        if name:
            unused.append(shown(str(heading)))
    if not names:
        raise ValueError("no column names a parameter, such as alpha; --help lists them.")
    if unused:
        notices.append(f"not used, since no parameter has that name: {', '.join(unused)}.")
    return names


def _check_count(rows: int) -> None:
    if not 0 < rows <= MAX_POINTS:
        raise ValueError(f"there are {rows:,} points, and the limit is from 1 to {MAX_POINTS:,}.")


def _allows(name: str, value: Any) -> bool:
    try:
        PARAMETERS[name].domain.convert(value)
    except ValueError:
        return False
    return True


def _checked(name: str, values: Mapping[int, Any]) -> list:
    """A function is checked once, however many points name it."""
    domain = PARAMETERS[name].domain
    known: dict[Any, Any] = {}
    checked, problems = [], {}
    for row, value in zip(values, without_float_error(list(values.values())), strict=True):
        key = (type(value), value) if isinstance(value, str | int | float) else id(value)
        if key not in known:
            try:
                known[key] = domain.check(name, value)
            except SettingError as error:
                known[key] = error
        if isinstance(known[key], SettingError):
            problems[row] = f": {known[key]}"
        checked.append(known[key])
    refuse_rows(problems, f"have a bad {name}")
    return one_function_per_name(name, checked)
