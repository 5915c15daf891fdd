"""Starts or joins a cluster: workers on this machine, a running scheduler, or any Dask class."""

import contextlib
import inspect
import logging
import pkgutil
import sys
from collections.abc import Iterator, Mapping
from typing import Any

import dask.config
import dask.system
from distributed import Client, LocalCluster, Nanny

from runners.cluster import template
from runners.cluster.process_wide import main_not_imported, quiet, shared
from runners.cluster.queued import request, site
from runners.cluster.queued.jobs import Jobs
from runners.errors import SweepError
from runners.interrupts import shielding_children
from schelling import SettingError

OUR_KEYS = ("_target_", "workers", "dashboard", "timeout")
NOWHERE = "127.0.0.1:0"  # the scheduler serves HTTP even without a dashboard
PLAIN_LINK = "{scheme}://{host}:{port}/status"
CONNECT_SECONDS = 10


def open_client(
    options: Mapping[str, Any], stack: contextlib.ExitStack
) -> tuple[Client, Jobs | None]:
    """A client that lasts until the `stack` closes, and the jobs if a queue runs its workers."""
    stack.enter_context(shared(quiet))
    jobs = None
    if "address" in options:
        client = stack.enter_context(_joined(options["address"], options.get("timeout")))
    else:
        stack.enter_context(shared(main_not_imported))
        with shielding_children():
            if "_target_" in options:
                cluster, jobs = _any_class(options, stack)
            else:
                cluster = _local(options, stack)
            client = stack.enter_context(Client(cluster, set_as_default=False))
    if jobs:
        jobs.start()
    if options.get("dashboard", True):
        print(f"Dashboard: {_dashboard_link(client)}", file=sys.stderr, flush=True)
    return client, jobs


def _dashboard_link(client: Client) -> str:
    try:
        return client.dashboard_link
    except KeyError:  # a site's template may name a variable that is set only in its notebooks
        with dask.config.set({"distributed.dashboard.link": PLAIN_LINK}):
            return client.dashboard_link


@contextlib.contextmanager
def _joined(address: str, timeout: float | None) -> Iterator[Client]:
    """A scheduler that someone else started, and that is left running."""
    seconds = min(timeout or CONNECT_SECONDS, CONNECT_SECONDS)
    try:
        client = Client(address, timeout=seconds, set_as_default=False)
    except (OSError, ValueError) as error:
        raise SweepError(
            f"No Dask scheduler can be reached at cluster.address={address}: {error}"
        ) from None
    try:
        yield client
    finally:
        with contextlib.suppress(OSError):  # the scheduler may have stopped answering
            client.close(timeout=seconds)


class _PromptNanny(Nanny):
    """Does not wait long for a worker that is in the middle of a task, which nobody now wants."""

    async def close(self, timeout: float = 5, reason: str = "nanny-close") -> Any:  # type: ignore[override]
        return await super().close(timeout=1, reason=reason)


def _local_config(start_method: str) -> dask.config.set:
    return dask.config.set(
        {
            "distributed.worker.multiprocessing-method": start_method,
            # Dask's default makes malloc map every large array afresh, which slows engine=numpy.
            "distributed.nanny.pre-spawn-environ.MALLOC_TRIM_THRESHOLD_": None,
            # At their defaults, these timers take about 4% of a core in every process.
            "distributed.admin.tick.interval": "500ms",
            "distributed.worker.profile.interval": "200ms",
        }
    )


def _local(options: Mapping[str, Any], stack: contextlib.ExitStack) -> LocalCluster:
    """Single-threaded workers, on loopback."""
    usual = dask.config.get("distributed.worker.multiprocessing-method")
    stack.enter_context(shared(_local_config, "forkserver" if template.running else usual))
    dashboard = options.get("dashboard")
    try:
        cluster = LocalCluster(
            n_workers=options.get("workers") or dask.system.cpu_count(),
            threads_per_worker=1,
            worker_class=_PromptNanny,
            memory_limit=0,  # Dask would pause a worker that a large city fills
            host="127.0.0.1",
            dashboard_address=dashboard or NOWHERE,
            scheduler_kwargs={"dashboard": bool(dashboard)},
            silence_logs=logging.CRITICAL + 1,
        )
    except (OSError, RuntimeError) as error:
        raise SweepError(
            f"The local cluster did not start, with cluster.dashboard={dashboard}: {error}"
        ) from None
    return stack.enter_context(cluster)


def _any_class(options: Mapping[str, Any], stack: contextlib.ExitStack) -> tuple[Any, Jobs | None]:
    """`_target_` names it, and the keys that are not ours are its arguments."""
    target = options["_target_"]
    arguments = {key: value for key, value in options.items() if key not in OUR_KEYS}
    try:
        kind = pkgutil.resolve_name(target)
    except (ImportError, AttributeError, ValueError) as error:
        extra = " Install it with: pip install dask-jobqueue" if "jobqueue" in str(error) else ""
        raise SweepError(f"cluster._target_={target} cannot be imported: {error}.{extra}") from None
    try:
        if getattr(getattr(kind, "job_cls", None), "submit_command", None):
            return _queue(kind, arguments, options, stack)
        cluster = stack.enter_context(kind(**_with_dashboard(kind, arguments, options)))
        if options.get("workers"):
            cluster.scale(options["workers"])
        return cluster, None
    except (SettingError, SweepError):
        raise
    except Exception as error:
        raise SweepError(f"{target} did not start: {error}") from None


def _with_dashboard(kind: Any, arguments: dict, options: Mapping[str, Any]) -> dict[str, Any]:
    address = {"dashboard_address": options.get("dashboard") or NOWHERE}
    accepted = inspect.signature(kind).parameters
    if "scheduler_options" in accepted:
        return arguments | {"scheduler_options": address | arguments.get("scheduler_options", {})}
    return address | arguments if "dashboard_address" in accepted else arguments


def _queue(
    kind: Any, arguments: dict[str, Any], options: Mapping[str, Any], stack: contextlib.ExitStack
) -> tuple[Any, Jobs]:
    """A dask-jobqueue cluster, and its jobs, which are yet to be submitted."""
    section = arguments.get("config_name") or kind.job_cls.config_name
    workers = options.get("workers") or arguments.get("n_workers") or 0
    arguments = request.checked(arguments, section, kind.job_cls.submit_command, workers)
    scheduler = {"dashboard_address": NOWHERE} | site.scheduler_options(section)
    if "dashboard" in options:
        address = options["dashboard"]
        scheduler |= {"dashboard_address": address} if address else {"dashboard": False}
    scheduler |= arguments.get("scheduler_options") or {}
    arguments |= {"scheduler_options": scheduler, "n_workers": 0}
    cluster = stack.enter_context(kind(**arguments))
    return cluster, stack.enter_context(contextlib.closing(Jobs(cluster, workers)))
