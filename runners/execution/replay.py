"""Turns a store's provenance back into the sweeps that made it."""

import contextlib
import itertools
import json
from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import Any

from analysis.store import older
from analysis.store.errors import DamageError
from analysis.store.root import read_root
from runners.grid import Points, flatten, is_list
from runners.settings.checks import Settings, check_settings
from runners.settings.compose import compose
from runners.store.contents import Contents
from runners.store.extent import Extent, along_point, relabelled
from runners.store.provenance import Invocation, Provenance, recorded_points
from runners.working_folder import working_folder_importable
from schelling import SettingError
from schelling.model import PARAMETERS

RECORDED = (
    "model",
    "seeds",
    "engine",
    "record",
    "points",
    "ranges",
    "sample",
    "boundary",
    "design",
)


def recorded_sweeps(settings: Settings) -> tuple[list[Settings], Collection[str]]:
    """Each distinct invocation, with this one's output and cluster, and the store's axes.

    The sweeps of a merged store may each have held one of those axes fixed.
    """
    source = settings.replay
    assert source is not None
    if settings.overwrite and source.resolve() == settings.output.resolve():
        raise SettingError(
            f"replay={source} is also the output, which overwrite=true would erase. "
            "Choose another output=."
        )
    try:
        root = read_root(source)
        provenance, extent = Provenance.read(root), None
        with contextlib.suppress(DamageError):
            extent = Extent.from_plain(older.span(root), provenance.city)
    except SettingError as error:
        raise type(error)(f"replay: {error}") from None
    with contextlib.suppress(SettingError):  # a store that was cut or damaged can be replayed too
        provenance = Contents.read(source).provenance  # which adds what utility_table shows
    defaults = compose()
    if reason := provenance.other_stream():
        raise SettingError(f"{source} cannot be replayed: {reason}. Use the version that made it.")
    if unused := set(settings.grid.functions) - set(provenance.functions):
        raise SettingError(f"{source} does not use model.{min(unused)}.")
    _check_nothing_else_is_set(settings, defaults)

    def identity(entry: Mapping[str, Any]) -> str:
        return json.dumps([entry.get("points"), *map(entry["settings"].get, RECORDED)])

    # A repeated sweep is replayed at its first and last places in the order. The first gives its
    # points their numbers, and the last settles which sweep the report shows.
    identities = [identity(entry) for entry in provenance.invocations]
    last = {key: index for index, key in enumerate(identities)}
    first = {key: index for index, key in reversed(list(enumerate(identities)))}
    kept = sorted({*first.values(), *last.values()})
    neighbours = itertools.groupby(kept, identities.__getitem__)
    entries = [provenance.invocations[next(repeats)] for _, repeats in neighbours]
    sweeps = [_sweep(entry, provenance, extent, settings, defaults) for entry in entries]
    if extent and provenance.merges and not sweeps[0].design["search"]:
        # Its sweeps may each have held fixed what another's points set.
        sweeps[0] = replace(sweeps[0], grid=along_point(sweeps[0].grid, extent.grid.point_names))
    return sweeps, extent.grid.axes if extent else ()


def _sweep(
    entry: Mapping[str, Any],
    provenance: Provenance,
    extent: Extent | None,
    settings: Settings,
    defaults: Mapping[str, Any],
) -> Settings:
    functions = settings.grid.functions
    config = {**settings.resolved, "name": provenance.name}
    for key in RECORDED:  # a setting that is newer than the store was at its default
        value = entry["settings"].get(key, defaults[key])
        config[key] = defaults[key] | value if isinstance(defaults[key], dict) else value
    config["model"] = {
        name: _restore(name, value, functions) for name, value in config["model"].items()
    }
    try:
        points = recorded_points(entry, extent)
        sweep = check_settings(config, provenance.city, points and _checked(points, functions))
    except SettingError as error:
        raise SettingError(
            f"{settings.replay} cannot be replayed: {error}\nIf that names a function of your own, "
            "make it importable, or pass it again: run_sweep(replay=…, model={setting: function})."
        ) from None
    again = Provenance.of(Invocation("", sweep.resolved, sweep.grid), earlier=provenance)
    if differences := provenance.differences(again):
        raise SettingError(f"{settings.replay} cannot be replayed: {'; '.join(differences)}.")
    grid = relabelled(sweep.grid, extent.grid) if extent else sweep.grid
    return replace(sweep, replay=None, grid=grid)


def _restore(name: str, value: Any, functions: Mapping[str, Any]) -> Any:
    if is_list(value):
        return [_restore(name, item, functions) for item in flatten(name, value)]
    return functions.get(f"{name}={value}", value)


def _checked(points: Points, functions: Mapping[str, Any]) -> Points:
    """With the user's functions in place of their names."""
    columns = {}
    with working_folder_importable():
        for name in points.names:
            column = points.column(name)
            check = PARAMETERS[name].domain.check
            checked = {v: check(f"model.{name}", _restore(name, v, functions)) for v in set(column)}
            columns[name] = [checked[value] for value in column]
    return replace(Points.of(columns), given=points.given)


def _check_nothing_else_is_set(settings: Settings, defaults: Mapping[str, Any]) -> None:
    given = settings.resolved
    supplied = {key.partition("=")[0] for key in settings.grid.functions}
    changed = [key for key in RECORDED[1:] if given[key] != defaults[key]]
    changed += [
        f"model.{name}"
        for name, parameter in PARAMETERS.items()
        if name not in supplied and given["model"][name] != parameter.default
    ]
    if changed:
        raise SettingError(
            f"replay takes {', '.join(changed)} from the store, so it cannot be set here. "
            "Replay first, then extend the copy."
        )
