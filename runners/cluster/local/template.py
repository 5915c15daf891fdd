"""One process that loads the workers' code, so that each local worker is a quick fork of it."""

import contextlib
import os
import signal
import sys
import threading
from collections.abc import Iterator, Mapping
from typing import Any

from runners.interrupts import shielding_children

THREAD_LIMITS = ("OMP_NUM_THREADS", "MKL_NUM_THREADS", "OPENBLAS_NUM_THREADS")
ENGINE_VARIABLE = "SCHELLING_PRELOAD_ENGINE"
running = False


@contextlib.contextmanager
def started(engine: str) -> Iterator[None]:
    """Starts it without waiting. Where it cannot be had, workers start afresh, only slower.

    It is Python's fork server, of which a program has one. One that the caller started is not
    ours to use or stop.
    """
    global running
    server = _free_server()
    if server is None:
        yield
        return
    preloaded = server._preload_modules
    server.set_forkserver_preload(["runners.cluster.local.preload"])
    variables = {name: os.environ.get(name, "1") for name in THREAD_LIMITS}
    # It must import what we do, and never a file that only happens to be in the working folder.
    variables |= {"PYTHONPATH": os.pathsep.join(map(str, sys.path)), "PYTHONSAFEPATH": "1"}
    try:
        # Its socket fails in a temporary folder with a long name.
        with (
            contextlib.suppress(OSError),
            shielding_children(),
            _environment(variables | {ENGINE_VARIABLE: engine}),
        ):
            server.ensure_running()
            running = True
        yield
    finally:
        running = False
        server.set_forkserver_preload(preloaded)
        if server._forkserver_pid:
            with contextlib.suppress(OSError):
                os.kill(server._forkserver_pid, signal.SIGKILL)  # it may still be loading
                server._stop()


def _free_server() -> Any:
    if sys.platform != "linux":  # elsewhere, forking is unsafe or absent
        return None
    if threading.current_thread() is not threading.main_thread():  # sweeps may overlap there
        return None
    from multiprocessing import forkserver

    server = getattr(forkserver, "_forkserver", None)
    return server if getattr(server, "_forkserver_pid", "unknown") is None else None


@contextlib.contextmanager
def _environment(variables: Mapping[str, str]) -> Iterator[None]:
    before = {name: os.environ[name] for name in variables if name in os.environ}
    os.environ.update(variables)
    try:
        yield
    finally:
        for name in variables.keys() - before.keys():
            del os.environ[name]
        os.environ.update(before)
