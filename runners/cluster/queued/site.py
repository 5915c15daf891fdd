"""What a site has set in Dask's configuration. It comes before our defaults, after the user's."""

from typing import Any

ADDRESS_KEYS = ("host", "interface")
GB_A_CORE = 2


def setting(section: str, key: str) -> Any:
    """`jobqueue.SECTION.KEY`, or None if only dask-jobqueue's own defaults set it."""
    import dask.config

    path = f"jobqueue.{section}.{key}"
    value = dask.config.get(path, None)
    shipped = dask.config.get(path, None, config=dask.config.merge(*dask.config.defaults))
    return value if value != shipped else dask.config.get(path, None, config=dask.config.collect())


def scheduler_options(section: str) -> dict[str, Any]:
    options = setting(section, "scheduler-options") or {}
    return {key.replace("-", "_"): value for key, value in options.items()}


def site_or(key: str, default: Any = None, *, _parent_: Any) -> Any:
    """The resolver ${site:KEY,DEFAULT}, for a cluster's file. A site's list follows ours."""
    section = _parent_.get("config_name") or "slurm"
    value = setting(section, key)
    if key == "worker-extra-args":
        return [*default, *(value or ())]
    if key == "interface" and value is None and _names_a_network(section):
        return None
    if key == "memory" and default is None:
        cores = _parent_.get("cores")
        default = f"{GB_A_CORE * cores}GB" if isinstance(cores, int) else f"{GB_A_CORE}GB"
    return default if value is None else value


def _names_a_network(section: str) -> bool:
    arguments = " ".join(map(str, setting(section, "worker-extra-args") or ()))
    scheduler = scheduler_options(section)
    return any(scheduler.get(key) or f"--{key}" in arguments for key in ADDRESS_KEYS)
