"""Starts a Dask cluster of single-threaded workers, on loopback."""

import contextlib
import logging
import sys
from collections.abc import Iterator, Mapping
from importlib.machinery import ModuleSpec
from typing import Any

import dask.system
from distributed import LocalCluster, Nanny

from runners.cluster import dashboard
from runners.cluster.local import template
from runners.errors import SweepError

CONFIG: dict[str, Any] = {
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


def start(options: Mapping[str, Any], stack: contextlib.ExitStack) -> LocalCluster:
    """A cluster that lasts until the `stack` closes."""
    forked = {"distributed.worker.multiprocessing-method": "forkserver"} if template.running else {}
    stack.enter_context(dask.config.set(CONFIG | forked))
    try:
        cluster = LocalCluster(
            n_workers=options.get("workers") or dask.system.cpu_count(),
            threads_per_worker=1,
            worker_class=_PromptNanny,
            memory_limit=0,  # Dask would pause a worker that a large city fills
            host="127.0.0.1",
            dashboard_address=options.get("dashboard") or dashboard.NOWHERE,
            scheduler_kwargs={"dashboard": False},
            silence_logs=logging.CRITICAL + 1,
        )
    except (OSError, RuntimeError) as error:
        raise SweepError(
            f"The local cluster did not start, with cluster.dashboard={options.get('dashboard')}: "
            f"{error}"
        ) from None
    if options.get("dashboard"):
        dashboard.serve_on_first_visit(cluster.scheduler)
    return stack.enter_context(cluster)


@contextlib.contextmanager
def main_not_imported() -> Iterator[None]:
    """New workers would import the caller's script, and so start its sweep again."""
    main = sys.modules["__main__"]
    spec, main.__spec__ = getattr(main, "__spec__", None), ModuleSpec("__main__", None)
    try:
        yield
    finally:
        main.__spec__ = spec
