"""Turns composed settings into a checked sweep, or refuses them."""

import sys
from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from runners.grid import Grid, Points, is_list, label
from runners.grid_checks import build_grid
from runners.inputs.city import read_city
from runners.inputs.points import read_points
from runners.inputs.table import is_frame
from runners.paths import PATH, check_output
from runners.settings import samples, searches
from runners.settings.keys import SECTIONS, SETTINGS, check_keys
from runners.settings.notices import notices_for
from runners.settings.samples import Bounds
from runners.working_folder import working_folder_importable
from schelling import City, SettingError
from schelling.model import PARAMETERS

FROM_PYTHON = "given from Python"
# The settings that the grid stands for.
IN_GRID = ("model", "columns", "shapes", "seeds", "points", "sample")


@dataclass(frozen=True)
class Settings:
    grid: Grid
    name: str
    output: Path
    overwrite: bool
    record: str
    engine: str
    report: bool
    replay: Path | None
    ranges: Mapping[str, Bounds]
    boundary: Mapping[str, Any]
    design: Mapping[str, Any]
    cluster: Mapping[str, Any]
    resolved: Mapping[str, Any]  # all of the above as plain values, for the provenance
    notices: list[str]  # what is allowed, but may not be what the user meant

    def print_notices(self) -> None:
        for notice in self.notices:
            print(f"Notice: {notice}", file=sys.stderr)


def check_settings(
    config: Mapping[str, Any], city: City | None = None, points: Points | None = None
) -> Settings:
    """Refuse anything that cannot run.

    `city` stands in for the file that the settings name, and `points` for their file, list or
    sample.
    """
    may_be_null = {key: config[key] or {} for key in ("ranges", "columns", "shapes")}
    checked = _check_each({**config, **may_be_null})
    ranges = samples.check_ranges(checked["ranges"])
    _check_purpose(checked, ranges)
    city_source, city = _city(
        checked["model"].get("city"), checked["columns"], checked["shapes"], city
    )
    if is_frame(checked["shapes"].get("file")):
        checked["shapes"]["file"] = FROM_PYTHON
    model = {**checked["model"], "city": city}
    _check_not_swept(ranges, model)

    notices: list[str] = []
    with working_folder_importable():
        grid_of = partial(build_grid, model, checked["seeds"], checked["record"])
        if checked["sample"]["method"]:
            grid = grid_of(points or samples.draw(ranges, **checked["sample"]))
        elif checked["design"]["search"]:
            grid = _grid_to_search(ranges, model, checked["seeds"], checked["record"])
        elif checked["points"] is None:
            grid = grid_of(None)
        elif points:
            grid = grid_of(points)
        else:
            listing = read_points(checked["points"], model)
            checked["points"], notices = listing.recorded, listing.notices
            try:
                grid = grid_of(listing.points)
            except SettingError as error:
                raise listing.blame(error, grid_of) from None
        reach = _corners(ranges, model, checked["record"]) if checked["design"]["search"] else grid
    for section, level in {"boundary": "threshold", "design": "target"}.items():
        checked[section] = searches.with_aim_checked(section, level, checked[section], reach)
    if checked["boundary"]["search"]:
        searches.check_boundary_search(grid, checked["boundary"])
    checked["design"] = searches.with_design_checked(grid, ranges, checked["design"])
    notices += notices_for(config, checked, reach, ranges)

    counted = np.array_equal(grid.seeds, np.arange(len(grid.seeds)))
    resolved = checked | {
        "model": {name: _plain(grid, name) for name in PARAMETERS} | {"city": city_source},
        "seeds": len(grid.seeds) if counted else grid.seeds.tolist(),
        "ranges": {name: bounds.plain for name, bounds in ranges.items()},
    }
    paths = {key: checked[key] and Path(checked[key]).expanduser() for key in ("output", "replay")}
    check_output(paths["output"], checked["name"])
    others = {key: checked[key] for key in checked if key not in IN_GRID}
    fields: Any = others | paths | {"ranges": ranges}
    return Settings(grid=grid, resolved=resolved, notices=notices, **fields)


def _check_each(config: Mapping[str, Any]) -> dict[str, Any]:
    check_keys(config)
    checked: dict[str, Any] = {**config, **{section: dict(config[section]) for section in SECTIONS}}
    for key, (domain, _) in SETTINGS.items():
        section, _, name = key.rpartition(".")
        holder = checked[section] if section else checked
        if name in holder:
            holder[name] = domain.check(key, holder[name])
    return checked


def _check_purpose(checked: Mapping[str, Any], ranges: Mapping[str, Bounds]) -> None:
    """Points come from one source, and ranges must serve one."""
    method, designing = checked["sample"]["method"], checked["design"]["search"]
    if designing and checked["boundary"]["search"]:
        raise SettingError("design.search and boundary.search are both true. Run one at a time.")
    users_of_ranges = [f"sample.method={method}"] if method else []
    if designing:
        users_of_ranges.append("design.search=true")
    sources = users_of_ranges if checked["points"] is None else ["points", *users_of_ranges]
    if len(sources) > 1:
        raise SettingError(f"{sources[0]} and {sources[1]} both choose the points. Keep one.")
    if users_of_ranges and not ranges:
        raise SettingError(f'{users_of_ranges[0]} needs ranges, such as "ranges.alpha=[0,1]".')
    if ranges and not users_of_ranges:
        raise SettingError(
            f"ranges.{next(iter(ranges))} would have no effect. Set sample.method to one of "
            f"{', '.join(samples.METHODS)}, or design.search=true."
        )


def _city(
    source: Any, columns: Mapping[str, Any], shapes: dict[str, Any], stand_in: City | None
) -> tuple[str | None, City | None]:
    """What to record as model.city, and the city."""
    if shapes.get("file") is not None and not is_frame(shapes["file"]):
        shapes["file"] = PATH.check("shapes.file", shapes["file"])
    how = {**columns, "shapes": shapes.get("file"), "shapes_name": shapes.get("name")}
    if is_frame(source):
        return FROM_PYTHON, read_city(source, **how)
    if is_list(source):
        raise SettingError(f"model.city={source} is not allowed: a sweep takes one city file.")
    if source is not None and not isinstance(source, City):
        path = PATH.check("model.city", source)
        return path, stand_in or read_city(path, **how)
    if named := [key for key, heading in columns.items() if heading]:
        raise SettingError(
            f"columns.{named[0]} names a column, but there is no table to read. Set model.city to "
            "a CSV file or a DataFrame, or leave `columns` out. A replay needs neither."
        )
    if given := [key for key, value in shapes.items() if value is not None]:
        raise SettingError(
            f"shapes.{given[0]} is set, but there is no table to join the shapes to. Set "
            "model.city to a table, or to the file of shapes if that holds the counts too."
        )
    return (FROM_PYTHON, source) if source else (None, stand_in)


def _check_not_swept(ranges: Mapping[str, Bounds], model: Mapping[str, Any]) -> None:
    for name in ranges:
        if is_list(model.get(name)):
            raise SettingError(
                f"model.{name} is swept, and has a range too. Give it one value, or drop the "
                f"range with ranges.{name}=null."
            )


def _grid_to_search(
    ranges: Mapping[str, Bounds], model: Mapping[str, Any], seeds: Any, record: str
) -> Grid:
    """The candidates replace a ranged parameter's fixed value, so that value need not fit."""
    try:
        return build_grid(model, seeds, record)
    except SettingError:
        lows = {name: bounds.low for name, bounds in ranges.items()}
        return build_grid({**model, **lows}, seeds, record)


def _corners(ranges: Mapping[str, Bounds], model: Mapping[str, Any], record: str) -> Grid:
    """A search may try any point of the ranges, and must not be refused half way."""
    try:
        return build_grid(model, 1, record, samples.corners(ranges))
    except SettingError as error:
        raise SettingError(f"The ranges reach a model that cannot run: {error}") from None


def _plain(grid: Grid, name: str) -> Any:
    """A parameter that the points set is recorded at its default, which nothing uses."""
    if name in grid.axes:
        return [label(value) for value in grid.axes[name]]
    return label(grid.fixed.get(name, PARAMETERS[name].default))
