"""The settings of a sweep, checked. Their defaults are in conf/."""

import contextlib
import os
import re
import sys
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from runners.grid import MAX_RUNS, Grid, build_grid, is_list, label
from runners.settings.city_file import read_city
from schelling import City, SettingError
from schelling.checks import Rule, number, optional, suggestion, whole
from schelling.model import PARAMETERS
from schelling.simulation import ENGINE, RECORD


def _flag(value: Any) -> bool:
    words = {"true": True, "yes": True, "1": True, "false": False, "no": False, "0": False}
    if str(value).lower() not in words:
        raise ValueError
    return words[str(value).lower()]


def _text(allowed: str, pattern: str) -> Rule:
    def convert(value: Any) -> str:
        plain = isinstance(value, str | int | float | os.PathLike) and not isinstance(value, bool)
        if not (plain and re.fullmatch(pattern, str(value).strip())):
            raise ValueError
        return str(value).strip()

    return Rule(allowed, convert)


def _listening_address(value: Any) -> str:
    found = re.fullmatch(r"(?:([\w.-]*):)?(\d{1,5})", str(value))
    if not found or int(found[2]) > 65535:
        raise ValueError
    return f"{found[1] or '127.0.0.1'}:{found[2]}"


FLAG = Rule("true or false", _flag)
PATH = _text("a path on this machine", r"(?!\w+://)[^\0]+")

SETTINGS: dict[str, tuple[Rule, str]] = {
    "seeds": (Rule("a count or a list", lambda v: v), "A count n means the seeds 0…n−1."),
    "name": (_text("a name with no slash", r"[^/\\\0]+"), "Names the store and the report."),
    "output": (PATH, "The store. An existing one is resumed or extended."),
    "overwrite": (FLAG, "Start this store afresh. Nothing else is ever deleted."),
    "record": (RECORD, "`final` leaves out the three history variables."),
    "engine": (ENGINE, "`numba` is tuned; `numpy` is the one to read."),
    "report": (FLAG, "Write the report: for X.zarr, the folder X-report."),
    "replay": (optional(PATH), "A store whose recorded settings are run again, into `output`."),
    "boundary.search": (FLAG, "Add values of α and seeds until each critical α is sharp."),
    "boundary.tolerance": (number(1e-6, 1), "The search's goal for each 95% half-width."),
    "boundary.max_runs": (whole(1, MAX_RUNS), "The search's budget of runs."),
    "cluster.workers": (optional(whole(1, 10**5)), "Workers to start; null: one a usable core."),
    "cluster.dashboard": (
        optional(Rule("a port, or host:port", _listening_address)),
        "Where the dashboard listens. A busy port is no error; null turns it off.",
    ),
    "cluster.address": (
        _text("a scheduler's address, such as tcp://host:8786", r"\S+"),
        "With cluster=remote: the running scheduler.",
    ),
    "cluster.timeout": (
        optional(number(0, ends="()")),
        "Seconds to wait while there is no worker; null waits for ever.",
    ),
}
SECTIONS = ("model", "boundary", "cluster")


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
    boundary: Mapping[str, Any]
    cluster: Mapping[str, Any]
    resolved: Mapping[str, Any]  # all of the above as plain values, for the provenance


def check_settings(config: Mapping[str, Any], city: City | None = None) -> Settings:
    """Refuse anything that cannot run. `city` stands in for the file that the settings name."""
    _check_keys(config)
    checked: dict[str, Any] = {**config, **{section: dict(config[section]) for section in SECTIONS}}
    for key, (rule, _) in SETTINGS.items():
        section, _, name = key.rpartition(".")
        holder = checked[section] if section else checked
        if name in holder:
            holder[name] = rule.check(key, holder[name])

    model = checked["model"]
    source = model.get("city")
    if is_list(source):
        raise SettingError(f"model.city={source} is not allowed: a sweep takes one city file.")
    if isinstance(source, City):
        city, source = source, "given from Python"
    elif source is not None:
        source = PATH.check("model.city", source)
        city = city or read_city(source)
    with _working_folder_importable():
        grid = build_grid({**model, "city": city}, checked["seeds"], checked["record"])

    checked["model"] = {
        name: [label(v) for v in grid.axes[name]] if name in grid.axes else label(grid.fixed[name])
        for name in PARAMETERS
    } | {"city": source}
    counted = np.array_equal(grid.seeds, np.arange(len(grid.seeds)))
    checked["seeds"] = len(grid.seeds) if counted else grid.seeds.tolist()
    if checked["boundary"]["search"]:
        _check_search(grid, checked["boundary"]["max_runs"])
    paths: Any = {
        key: checked[key] and Path(checked[key]).expanduser() for key in ("output", "replay")
    }
    plain = {key: value for key, value in checked.items() if key not in ("model", "seeds")}
    return Settings(grid=grid, resolved=checked, **plain | paths)


def _check_search(grid: Grid, max_runs: int) -> None:
    if len(grid.values("alpha")) < 2:
        raise SettingError("boundary.search=true needs model.alpha to list two values or more.")
    if (runs := int(np.prod(grid.shape))) > max_runs:
        raise SettingError(
            f"boundary.max_runs={max_runs} is not allowed: it must be at least the {runs:,} runs "
            "of the starting grid."
        )


def _check_keys(config: Mapping[str, Any]) -> None:
    for section in SECTIONS:
        if not isinstance(config[section], Mapping):
            raise SettingError(f"{section}={config[section]!r} is not allowed: it must hold keys.")
    known = [*SETTINGS, *(f"model.{name}" for name in PARAMETERS)]
    for key in config:
        if key not in SECTIONS and ("." in str(key) or key not in known):
            _refuse(str(key), [*known, *SECTIONS, "experiment"])
    cluster = config["cluster"]
    for section in SECTIONS[:2] if "_target_" in cluster else SECTIONS:
        for name in config[section]:
            if f"{section}.{name}" not in known:
                _refuse(f"{section}.{name}", known)
    if "address" in cluster and (local := {"workers", "dashboard"} & set(cluster)):
        raise SettingError(
            f"cluster.address goes with cluster=remote, and cluster.{min(local)} does not."
        )


def _refuse(key: str, known: Iterable[str]) -> None:
    by_name = {option.rpartition(".")[2]: option for option in known}
    if key in known and "." in key:
        section, _, name = key.partition(".")
        raise SettingError(f"{key} is not allowed as one key. Put {name} under {section}.")
    hint = suggestion(key.rpartition(".")[2], by_name) or "--help lists the settings."
    hint = re.sub(r"(\w+)\?$", lambda name: f"{by_name[name[1]]}?", hint)
    raise SettingError(f"{key} is not a setting. {hint}")


@contextlib.contextmanager
def _working_folder_importable() -> Iterator[None]:
    """So that the console script finds a user's functions, as `python -m` does. It comes last."""
    sys.path.append(str(Path.cwd()))
    try:
        yield
    finally:
        sys.path.reverse()
        sys.path.remove(str(Path.cwd()))
        sys.path.reverse()
