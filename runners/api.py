"""A sweep from Python."""

import tempfile
import threading
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

from runners.errors import SweepError, warning_of_overwrite
from schelling import SettingError

if TYPE_CHECKING:
    import xarray as xr
    from distributed import Client

LOAD_BYTES = 2**28
_CONCLUDING = threading.Lock()  # Matplotlib's settings are global, and so is the terminal


def run_sweep(
    experiment: str | None = None,
    *,
    output: str | PathLike[str] | None = None,
    client: "Client | None" = None,
    config_dir: str | PathLike[str] | None = None,
    **settings: Any,
) -> "xr.Dataset":
    """Run a sweep, computing only the runs that its store lacks.

    Several threads may call it at once, each with its own `output`.

    Parameters
    ----------
    experiment : str, optional
        The name of an experiment to start from, such as "phase".
    output : str or path, optional
        The store to write, resume or extend. Without it, nothing is kept on disk.
    client : distributed.Client, optional
        Runs the sweep, and is left open. It must not be asynchronous. Without it, a cluster is
        started and stopped.
    config_dir : str or path, optional
        A folder with your own files, in `experiment/` and `cluster/`.
    **settings
        The command's settings, with a dict for a section such as `model` or `columns`. A list,
        range or array makes a parameter a dimension. A function may stand for its dotted path,
        and a DataFrame for the file of `points` or of the model's `city`.

    Returns
    -------
    xarray.Dataset
        The whole store, by the swept parameters and `seed`. It is in memory, unless it is on disk
        and large.

    Raises
    ------
    schelling.SettingError
        If a setting is refused, or the store is damaged.
    SweepError
        If a run, the cluster or the disk failed.

    Examples
    --------
    >>> from runners import run_sweep
    >>> model = {"policy": ["static", "dynamic"], "alpha": [0, 0.5], "steps": 2}
    >>> ds = run_sweep(model=model, seeds=3, cluster={"workers": 1})
    >>> ds.utility.dims
    ('policy', 'alpha', 'seed')
    """
    # Imported late, since workers and --help import this package too.
    from analysis import open_store
    from runners.execution.compute import execute
    from runners.execution.summary import conclude
    from runners.settings.checks import check_settings
    from runners.settings.compose import compose

    if client is not None and client.asynchronous:
        raise SettingError(
            "run_sweep waits for its runs, so it cannot use an asynchronous client. Give it an "
            "ordinary Client. From async code, use `await asyncio.to_thread(run_sweep, …)`."
        )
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
                with _CONCLUDING:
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
