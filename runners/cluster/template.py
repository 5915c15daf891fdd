"""One process that loads the workers' code, so that each local worker is a quick fork of it.

It is Python's fork server. A program has only one, and can neither stop it nor change what it has
loaded. So only the command uses it, and `run_sweep` leaves its caller's alone.
"""

import contextlib
import multiprocessing
import os
import sys
import threading
from collections.abc import Iterator, Mapping
from multiprocessing.connection import Listener
from typing import Any

from runners.cluster.process_wide import environment, main_not_imported, shared
from runners.interrupts import shielding_children

THREAD_LIMITS = ("OMP_NUM_THREADS", "MKL_NUM_THREADS", "OPENBLAS_NUM_THREADS")
ENGINE_VARIABLE = "SCHELLING_PRELOAD_ENGINE"
running = False


@contextlib.contextmanager
def head_start(cluster: Mapping[str, Any], engine: str) -> Iterator[None]:
    """Start the template, without waiting. Without one, workers start afresh, only slower."""
    global running
    if {"address", "_target_"} & set(cluster) or not _can_fork():
        yield
        return
    variables = {name: os.environ.get(name, "1") for name in THREAD_LIMITS}
    # It must import what we do, and never a file that only happens to be in the working folder.
    variables |= {"PYTHONPATH": os.pathsep.join(map(str, sys.path)), "PYTHONSAFEPATH": "1"}
    context = multiprocessing.get_context("forkserver")
    context.set_forkserver_preload(["runners.cluster.preload"])
    with environment(variables | {ENGINE_VARIABLE: engine}), shared(main_not_imported):
        with shielding_children():
            threading.Thread(target=_start_server, args=[context], daemon=True).start()
        running = True
        try:
            yield
        finally:
            running = False


def _can_fork() -> bool:
    """Elsewhere than on Linux, forking is unsafe or absent."""
    if sys.platform != "linux" or os.environ.get("SCHELLING_SPAWN"):
        return False
    try:
        Listener(family="AF_UNIX").close()
    except OSError:  # the server's socket, too, would fail in a temporary folder with a long name
        return False
    return True


def _start_server(context: Any) -> None:
    """The fork server starts when it is first asked for a process, so ask for an idle one."""
    with contextlib.suppress(OSError, EOFError):  # the workers will meet the same error
        context.Process(daemon=True).start()
