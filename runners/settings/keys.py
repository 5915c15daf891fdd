"""The sweep's own settings, each with its domain and meaning. Their defaults are in conf/."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

from runners.grid import MAX_POINTS, MAX_RUNS
from runners.inputs.columns import GROUPS, HEADING
from runners.paths import PATH, text_domain
from runners.settings.samples import METHODS, NUMERIC
from schelling import SettingError
from schelling.checks import Domain, choice, likely_meant, number, optional, whole
from schelling.model import PARAMETERS
from schelling.simulation import ENGINE, RECORD, SEED


def _flag(value: Any) -> bool:
    words = {"true": True, "yes": True, "1": True, "false": False, "no": False, "0": False}
    if str(value).lower() not in words:
        raise ValueError
    return words[str(value).lower()]


def _listening_address(value: Any) -> str:
    address = re.fullmatch(r"(?:([\w.-]*):)?(\d{1,5})", str(value))
    if not address or int(address[2]) > 65535:
        raise ValueError
    return f"{address[1] or '127.0.0.1'}:{address[2]}"


def _checked_later(allowed: str) -> Domain:
    """For a value that can be judged only beside others."""
    return Domain(allowed, lambda value: value)


FLAG = Domain("true or false", _flag)
MEASURE = _checked_later("the name of a measure")
LEVEL = _checked_later("a value that the measure can have")
OWN_LEVEL = "Give your own for any measure other than utility and worst_group_utility."

SETTINGS: dict[str, tuple[Domain, str]] = {
    "columns.groups": (
        GROUPS,
        "The columns of model.city that count residents, one for each group, such as "
        "[owners,renters]. A mapping names the groups and adds columns up, as in "
        "{young:[age_0_17,age_18_34],old:age_65}. With null, they are `residents`, or else each "
        "`residents_NAME`.",
    ),
    "columns.total": (
        HEADING,
        "The column that counts everybody. Those who are in none of columns.groups become a last "
        "group, `others`.",
    ),
    "columns.name": (HEADING, "The column that names the blocks. With null, it is `name`."),
    "columns.capacity": (
        HEADING,
        "The column of each block's cells. With null, it is `capacity`. A table without such a "
        "column needs model.vacancy.",
    ),
    "shapes.file": (
        _checked_later("null, or a GeoJSON, a GeoPackage or a shapefile, zipped or not"),
        "The blocks' boundaries, for a model.city that is a plain table. They are joined by name.",
    ),
    "shapes.name": (
        HEADING,
        "The column of shapes.file that holds the blocks' names. With null, it is columns.name.",
    ),
    "seeds": (
        _checked_later("a count or a list"),
        "Each seed gives one run of each model, with its own chance. 10 means the seeds 0 to 9.",
    ),
    "name": (text_domain("a name with no slash", r"[^/\\\0]+"), "Names the store and the report."),
    "output": (
        PATH,
        "The store, which is the folder of results. A sweep adds to a store that exists already.",
    ),
    "overwrite": (FLAG, "Erase the store and start afresh. Nothing but a store is ever erased."),
    "record": (RECORD, "`history` keeps every step of each run, and `final` keeps only its end."),
    "engine": (ENGINE, "Both run the same model. `numba` is fast, and `numpy` is easy to read."),
    "report": (FLAG, "Write a report. The store X.zarr gets its report in the folder X-report."),
    "replay": (optional(PATH), "A store whose recorded sweeps are run again, into `output`."),
    "points": (
        _checked_later("null, a CSV file or a list of mappings"),
        "Combinations of values to run: a row for each, and a column for each parameter.",
    ),
    "sample.method": (optional(choice(*METHODS)), "How to spread points within the `ranges`."),
    "sample.size": (
        whole(1, MAX_POINTS),
        "The number of points. saltelli multiplies it by 2 more than the number of ranges.",
    ),
    "sample.seed": (SEED, "The seed for choosing the points. The runs have their own `seeds`."),
    "boundary.along": (
        choice(*NUMERIC),
        "The swept parameter whose critical value you want: the value at which the mean of the "
        "measure crosses the threshold.",
    ),
    "boundary.measure": (MEASURE, "The measure that is compared with the threshold."),
    "boundary.threshold": (LEVEL, f"The value that the measure's mean must cross. {OWN_LEVEL}"),
    "boundary.direction": (
        choice("rising", "falling"),
        "Which way the mean crosses the threshold as the parameter grows. The default is falling "
        "for a measure of which less is better.",
    ),
    "boundary.search": (FLAG, "Add values and seeds until each critical value is precise."),
    "boundary.tolerance": (
        number(1e-6),
        "The search stops when each critical value is known to within this, with 95% confidence.",
    ),
    "boundary.max_runs": (whole(1, MAX_RUNS), "The most runs that the search may use."),
    "design.search": (FLAG, "Search the `ranges` for the cheapest tax or subsidy that works."),
    "design.measure": (MEASURE, "The measure whose mean must reach the target."),
    "design.target": (
        LEVEL,
        f"The mean must be at least this, or at most this if less is better. {OWN_LEVEL}",
    ),
    "design.cost": (
        choice("mean_tax_bill", "mean_alpha_faced", "mean_alpha"),
        "The cost that the search keeps as low as it can. With design.across, it is the mean "
        "over those combinations.",
    ),
    "design.across": (
        _checked_later("a swept parameter, or a list of them"),
        "One tax must reach the target at every combination of these, as in [density,steps].",
    ),
    "design.max_runs": (whole(1, MAX_RUNS), "The most runs that the search may use."),
    "cluster.workers": (
        optional(whole(1, 10**5)),
        "How many worker processes to start; null means one for each core.",
    ),
    "cluster.dashboard": (
        optional(Domain("a port, or host:port", _listening_address)),
        "Where the page that shows progress is served; null turns it off. If the port is busy, "
        "another is used.",
    ),
    "cluster.address": (
        text_domain("a scheduler's address, such as tcp://host:8786", r"\S+"),
        "The running Dask scheduler that cluster=remote joins.",
    ),
    "cluster.timeout": (
        optional(number(0, ends="()")),
        "Seconds to wait while no worker can work; null waits for ever.",
    ),
}
SECTIONS = ("model", "columns", "shapes", "ranges", "sample", "boundary", "design", "cluster")
PATH_KEYS = ("output", "replay", "points", "model.city", "shapes.file")

# Arguments of dask-jobqueue's classes that are text, however much they look like numbers or lists.
CLUSTER_TEXT = (
    *("queue", "account", "project", "walltime", "resource_spec", "job_name", "name", "interface"),
    *("log_directory", "local_directory", "shared_temp_directory", "python", "shebang"),
)
CLUSTER_LISTS = (
    *("job_extra_directives", "job_directives_skip", "job_script_prologue"),
    *("job_script_epilogue", "worker_extra_args"),
)


def is_text(key: str) -> bool:
    """Whether the key's value is taken as it was typed."""
    section, _, name = key.partition(".")
    if section == "cluster":
        return name in ("address", "dashboard", *CLUSTER_TEXT)
    return section in ("columns", "shapes") or key in ("name", *PATH_KEYS)


def check_keys(config: Mapping[str, Any]) -> None:
    for section in SECTIONS:
        if not isinstance(config[section], Mapping):
            raise SettingError(f"{section}={config[section]!r} is not allowed: it must hold keys.")
    known = [*SETTINGS, *(f"model.{name}" for name in PARAMETERS)]
    for key in config:
        if key not in SECTIONS and ("." in str(key) or key not in known):
            _refuse(str(key), [*known, *SECTIONS, "experiment"])
    cluster = config["cluster"]
    unlisted = {"ranges", "cluster"} if "_target_" in cluster else {"ranges"}
    for section in (section for section in SECTIONS if section not in unlisted):
        for name in config[section]:
            if f"{section}.{name}" not in known:
                _refuse(f"{section}.{name}", known)
    if "address" in cluster and (local := {"workers", "dashboard"} & set(cluster)):
        raise SettingError(
            f"cluster.address goes with cluster=remote, and cluster.{min(local)} does not."
        )


def _refuse(key: str, known: Sequence[str]) -> None:
    section, _, name = key.rpartition(".")
    if key in known and section:
        raise SettingError(f"{key} is not allowed as one key. Put {name} under {section}.")
    if section in SECTIONS:  # model.threshold is no slip for boundary.threshold
        outside = (name, f"{name}s", f"model.{name}")
        known = [other for other in known if other.startswith(f"{section}.") or other in outside]
    # Where two keys end alike, the later wins: the key's own section, or else the model.
    by_name = {
        other.rpartition(".")[2]: other
        for other in sorted(known, key=lambda other: other.startswith(f"{section or 'model'}."))
        if other != "sample.seed" or section == "sample"  # `seeds` is what is meant
    }
    meant = likely_meant(name, by_name)
    hint = f"Did you mean {by_name[meant]}?" if meant else "--help lists the settings."
    raise SettingError(f"{key} is not a setting. {hint}")
