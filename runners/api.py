"""A sweep from Python."""

import tempfile
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

from runners.errors import SweepError, warning_of_overwrite

if TYPE_CHECKING:
    import xarray as xr
    from distributed import Client

LOAD_BYTES = 2**28


def run_sweep(
    experiment: str | None = None,
    *,
    output: str | PathLike[str] | None = None,
    client: "Client | None" = None,
    config_dir: str | PathLike[str] | None = None,
    **settings: Any,
) -> "xr.Dataset":
    """Run a sweep and return its Dataset: in memory or, given `output`, that whole store.

    The other keywords are the command's settings, with a dict for a section such as `model`.
    A list, range or array makes a dimension, a function may stand for its path, and `points` may
    be a DataFrame:

        run_sweep("phase", model={"density": 0.3, "policy": ["static", my_bump]}, seeds=20)

    It uses `client` if given, and leaves it open. Otherwise it starts a cluster and stops it.
    """
    # Imported late, since workers and --help import this package too.
    from analysis import open_store
    from runners.execution.compute import execute
    from runners.execution.summary import conclude
    from runners.settings.checks import check_settings
    from runners.settings.compose import compose

    groups = [f"+experiment={experiment}"] if experiment else []
    if isinstance(settings.get("cluster"), str):
        groups.append(f"cluster={settings.pop('cluster')}")
    elif "address" in (settings.get("cluster") or {}):
        groups.append("cluster=remote")
    folder = Path(config_dir).expanduser() if config_dir else None
    with tempfile.TemporaryDirectory() as scratch:
        settings["output"] = Path(scratch, "sweep.zarr") if output is None else output
        checked = check_settings(compose(groups, folder, settings))
        checked.print_notices()
        with warning_of_overwrite(checked.overwrite):
            tally = execute(checked, "runners.run_sweep", client)
            if output is not None:
                conclude(checked, tally)
            # Never Dask arrays: the caller's client would read them on workers that lack this disk.
            dataset = open_store(checked.output, lazy=False)
            if output is None or dataset.nbytes < LOAD_BYTES:
                dataset.load()
            if tally.failed:
                error = SweepError(tally.failure_report())
                error.dataset = dataset
                raise error
    return dataset
