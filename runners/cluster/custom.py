"""Any Dask cluster class: `_target_` names it, and the keys that are not ours are its arguments."""

import contextlib
import inspect
import pkgutil
from collections.abc import Mapping
from typing import Any

from runners.cluster import dashboard
from runners.cluster.queued import jobs
from runners.errors import SweepError

OUR_KEYS = ("_target_", "workers", "dashboard", "timeout")


def start(options: Mapping[str, Any], stack: contextlib.ExitStack) -> tuple[Any, jobs.Jobs | None]:
    """A cluster that lasts until the `stack` closes, and its jobs if a queue runs its workers."""
    target = options["_target_"]
    arguments = {key: value for key, value in options.items() if key not in OUR_KEYS}
    try:
        kind = pkgutil.resolve_name(target)
    except (ImportError, AttributeError, ValueError) as error:
        extra = " Install it with: pip install dask-jobqueue" if "jobqueue" in str(error) else ""
        raise SweepError(f"cluster._target_={target} cannot be imported: {error}.{extra}") from None
    try:
        if getattr(getattr(kind, "job_cls", None), "submit_command", None):
            return jobs.start(kind, arguments, options, stack)
        cluster = stack.enter_context(kind(**_with_dashboard(kind, arguments, options)))
        if options.get("workers"):
            cluster.scale(options["workers"])
        return cluster, None
    except SweepError:
        raise
    except Exception as error:
        raise SweepError(f"{target} did not start: {error}") from None


def _with_dashboard(kind: Any, arguments: dict, options: Mapping[str, Any]) -> dict[str, Any]:
    address = {"dashboard_address": options.get("dashboard") or dashboard.NOWHERE}
    accepted = inspect.signature(kind).parameters
    if "scheduler_options" in accepted:
        return arguments | {"scheduler_options": address | arguments.get("scheduler_options", {})}
    return address | arguments if "dashboard_address" in accepted else arguments
