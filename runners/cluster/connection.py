"""Starts a Dask cluster or joins one, and makes sure that its workers are fit to use."""

import contextlib
import inspect
import logging
import os
import pkgutil
import shutil
import sys
import time
import warnings
from collections.abc import Iterator, Mapping
from importlib.machinery import ModuleSpec
from multiprocessing import resource_tracker
from typing import Any

import dask.system
from distributed import Client, LocalCluster, Nanny, Status
from tqdm import tqdm

from runners.cluster.task import entry_point
from runners.errors import SweepError
from runners.interrupts import uninterrupted

CONNECT_SECONDS = 10
TOP_UP_SECONDS = 10
NO_DASHBOARD = "127.0.0.1:0"  # the scheduler serves HTTP even without one
LOCAL_CONFIG: dict[str, Any] = {
    # Dask's default makes malloc map every large array afresh, which slows the numpy engine.
    "distributed.nanny.pre-spawn-environ.MALLOC_TRIM_THRESHOLD_": None,
    # At their defaults, these timers take about 4% of a core in every process.
    "distributed.admin.tick.interval": "500ms",
    "distributed.worker.profile.interval": "200ms",
}


class _PromptNanny(Nanny):
    """Does not wait long for a worker that is in the middle of a task, which nobody now wants."""

    async def close(self, timeout: float = 5, reason: str = "nanny-close") -> Any:  # type: ignore[override]
        return await super().close(timeout=1, reason=reason)


def say(message: str) -> None:
    tqdm.write(message, file=sys.stderr)


@contextlib.contextmanager
def connect(options: Mapping[str, Any]) -> Iterator[Client]:
    """A client. What this starts it also stops; a remote cluster is left running."""
    stack = contextlib.ExitStack()
    try:
        stack.enter_context(_quiet())
        if "address" in options:
            client = stack.enter_context(_join(options["address"], options.get("timeout")))
        else:
            stack.enter_context(_main_not_imported())
            if os.name == "posix":
                resource_tracker.ensure_running()  # started later, it would let Ctrl-C through
            with uninterrupted():
                start = _from_class if "_target_" in options else _local
                cluster = start(options, stack)
                client = stack.enter_context(Client(cluster, set_as_default=False))
        if options.get("dashboard", True):
            say(f"Dashboard: {client.dashboard_link}")
        yield client
    finally:
        with uninterrupted():
            stack.close()


def _join(address: str, timeout: float | None) -> Client:
    try:
        return Client(
            address, timeout=min(timeout or CONNECT_SECONDS, CONNECT_SECONDS), set_as_default=False
        )
    except (OSError, ValueError) as error:
        raise SweepError(
            f"No Dask scheduler can be reached at cluster.address={address}: {error}"
        ) from None


def _local(options: Mapping[str, Any], stack: contextlib.ExitStack) -> LocalCluster:
    stack.enter_context(dask.config.set(LOCAL_CONFIG))
    try:
        cluster = LocalCluster(
            n_workers=options.get("workers") or dask.system.cpu_count(),
            threads_per_worker=1,
            worker_class=_PromptNanny,
            memory_limit=0,  # a worker that Dask pauses would hang the sweep
            host="127.0.0.1",
            dashboard_address=options.get("dashboard") or NO_DASHBOARD,
            scheduler_kwargs={"dashboard": bool(options.get("dashboard"))},
            silence_logs=logging.CRITICAL + 1,
        )
    except (OSError, RuntimeError) as error:
        raise SweepError(
            f"The local cluster did not start, with cluster.dashboard={options.get('dashboard')}: "
            f"{error}"
        ) from None
    return stack.enter_context(cluster)


def _from_class(options: Mapping[str, Any], stack: contextlib.ExitStack) -> Any:
    """Any Dask cluster class: `_target_` names it, and the keys not ours are its arguments."""
    target = options["_target_"]
    ours = ("_target_", "workers", "dashboard", "timeout")
    arguments = {key: value for key, value in options.items() if key not in ours}
    try:
        kind = pkgutil.resolve_name(target)
    except (ImportError, AttributeError, ValueError) as error:
        extra = " Install it with: pip install dask-jobqueue" if "jobqueue" in str(error) else ""
        raise SweepError(f"cluster._target_={target} cannot be imported: {error}.{extra}") from None
    submit = getattr(getattr(kind, "job_cls", None), "submit_command", None)
    if submit and not shutil.which(submit.split()[0]):
        raise SweepError(f"{target} needs the command {submit}, which is not on the PATH.")

    dashboard = {"dashboard_address": options.get("dashboard") or NO_DASHBOARD}
    accepted = inspect.signature(kind).parameters
    if "scheduler_options" in accepted:
        arguments["scheduler_options"] = dashboard | arguments.get("scheduler_options", {})
    elif "dashboard_address" in accepted:
        arguments = dashboard | arguments
    try:
        cluster = stack.enter_context(kind(**arguments))
        if options.get("workers"):
            cluster.scale(options["workers"])
            if submit:
                stack.callback(_write_off_refused_jobs, cluster)
                cluster.sync(_keep_jobs_queued, cluster, options["workers"])
    except Exception as error:
        raise SweepError(f"{target} did not start: {error}") from None
    if submit and "//127." in cluster.scheduler_address:
        say(
            "The scheduler listens on loopback, so only jobs on this machine can reach it. "
            "For other nodes, name their network: cluster.interface=ib0, say."
        )
    return cluster


async def _keep_jobs_queued(cluster: Any, workers: int) -> None:
    """Raise if the queue refuses a job, which Dask only logs. Then replace jobs as they end."""
    await cluster
    for job in cluster.workers.values():
        await job

    def top_up() -> None:
        if cluster.status is Status.running:
            cluster.scale(workers)
            cluster.loop.call_later(TOP_UP_SECONDS, top_up)

    top_up()


def _write_off_refused_jobs(cluster: Any) -> None:
    """Dask cannot close a cluster while one of its jobs has neither started nor failed."""
    for job in list(cluster.workers.values()):
        if job.status is Status.created:
            job.status = Status.failed


def wait_for_workers(client: Client, timeout: float | None) -> int:
    """Wait, visibly, until there is a worker. Returns the number of threads."""
    start, told = time.monotonic(), 0.0
    while not (threads := sum(_threads(client).values())):
        waited = time.monotonic() - start
        if timeout is not None and waited > timeout:
            raise SweepError(
                f"The cluster has had no workers for {timeout:g} s (cluster.timeout). Start one "
                f"with `dask worker {client.scheduler.address}`, then run this again."
            )
        if waited >= told:
            say(f"Waiting for workers to start or leave the queue ({waited:.0f} s)")
            told = max(10, min(2 * told, told + 300))
        time.sleep(0.2)
    return threads


def _threads(client: Client) -> dict[str, int]:
    try:
        if client.status == "running":
            return client.nthreads()
    except (OSError, AttributeError):
        pass
    raise SweepError("The connection to the Dask scheduler was lost. Run this again to go on.")


def check_workers(client: Client) -> None:
    """Each task checks this too, since workers may join later."""
    for worker, answer in client.run(entry_point(), None, on_error="return").items():
        if isinstance(answer, str):
            raise wrong_version(f"The worker at {worker} {answer}")
        if isinstance(answer, Exception) and not isinstance(answer, OSError):
            raise wrong_version(f"The worker at {worker} cannot run our code ({answer!r})")


def wrong_version(problem: str) -> SweepError:
    return SweepError(f"{problem}. Install the same version everywhere, and restart the workers.")


@contextlib.contextmanager
def _quiet() -> Iterator[None]:
    """Dask logs pages on a closed connection or a dead worker. We report what matters ourselves."""
    loggers = [logging.getLogger(n) for n in ("distributed", "tornado", "bokeh", "asyncio")]
    loggers += [logging.getLogger(n) for n in ("distributed.client", "tornado.application")]
    levels = [logger.level for logger in loggers]
    for logger in loggers:
        logger.setLevel(logging.CRITICAL + 1)
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", r"Port \d+ is already in use")
            yield
    finally:
        for logger, level in zip(loggers, levels, strict=True):
            logger.setLevel(level)


@contextlib.contextmanager
def _main_not_imported() -> Iterator[None]:
    """New workers would import the caller's script, and so start its sweep again."""
    main = sys.modules["__main__"]
    spec, main.__spec__ = getattr(main, "__spec__", None), ModuleSpec("__main__", None)
    try:
        yield
    finally:
        main.__spec__ = spec
