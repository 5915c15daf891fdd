"""Chosen points, from a list of mappings or a DataFrame."""

import reprlib
from collections.abc import Mapping, Sequence
from typing import Any

from runners.grid import MAX_POINTS, Points, check_function_names, is_list, label
from schelling.checks import SettingError, suggestion
from schelling.model import PARAMETERS

SHORT_LIST = 20  # points that the resolved settings spell out


def listed_points(source: Any, model: Mapping[str, Any]) -> tuple[Points, Any, list[str]]:
    """The points, a short plain value that records their source, and any notices."""
    if hasattr(source, "columns") and hasattr(source, "isna"):
        cells = source.astype(object).mask(source.isna(), None)
        source = cells.to_dict("records")
    if not isinstance(source, list | tuple) or not all(isinstance(p, Mapping) for p in source):
        raise SettingError(f"points={reprlib.repr(source)} is not allowed.")
    if not 0 < len(source) <= MAX_POINTS:
        raise SettingError(f"points must list from 1 to {MAX_POINTS:,}, not {len(source):,}.")
    columns = {}
    for name in dict.fromkeys(name for point in source for name in point):
        if name not in PARAMETERS or name == "city":
            raise SettingError(f"points: {name} is not allowed. {suggestion(name, PARAMETERS)}")
        fixed = model.get(name, PARAMETERS[name].default)
        fixed = PARAMETERS[name].default if is_list(fixed) else fixed
        columns[name] = _checked(name, [point.get(name, fixed) for point in source])
    points = Points.of(columns)
    if len(source) > SHORT_LIST:
        return points, f"{len(source):,} given in a list", []
    rows = (map(label, points.rows[row]) for row in points.given)
    return points, [dict(zip(points.names, row, strict=True)) for row in rows], []


def _checked(name: str, values: Sequence) -> list:
    rule = PARAMETERS[name].rule
    checked = [rule.check(f"points, row {n}: {name}", value) for n, value in enumerate(values, 1)]
    check_function_names(f"points: {name}", checked)
    return checked
