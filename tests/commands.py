"""Runs our commands and other programs as users do, in processes of their own."""

import contextlib
import os
import shutil
import signal
import socket
import subprocess
import sys
import time
from pathlib import Path

import psutil
import pytest
import xarray as xr

ROOT = Path(__file__).parents[1]
TINY = {"blocks": 4, "capacity": 10, "trials": 30, "steps": 3, "temperature": 0.1}
QUICK = [*(f"model.{name}={value}" for name, value in TINY.items()), "report=false"]
SWEEP = [sys.executable, "-m", "runners.sweep"]
SIMULATE = "from schelling import *; print(simulate(Model(trials=100)).utility)"
PIPES = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "encoding": "utf-8"}
PIPES["errors"] = "backslashreplace"  # on Windows, a traceback comes in the system's code page


def run(command, **options):
    return subprocess.run(command, timeout=240, check=False, **PIPES | options)


@contextlib.contextmanager
def started(command, **options):
    """A process in a group of its own. It and its children are ended afterwards."""
    with subprocess.Popen(command, start_new_session=True, **PIPES | options) as process:
        try:
            yield process
        finally:
            for member in [*descendants(process), process]:
                with contextlib.suppress(psutil.NoSuchProcess):
                    member.kill()


def interrupt(process):
    """As Ctrl-C in a terminal does, which reaches the children too."""
    os.killpg(process.pid, signal.SIGINT)


def descendants(process):
    return psutil.Process(process.pid).children(recursive=True) if process.poll() is None else []


def alive(process):
    with contextlib.suppress(psutil.NoSuchProcess):
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    return False


def listening(process):
    """The addresses on which a process and its children listen."""
    family = [psutil.Process(process.pid), *descendants(process)]
    sockets = [held for member in family for held in member.net_connections()]
    return [held.laddr for held in sockets if held.status == psutil.CONN_LISTEN]


def until(condition, seconds=300 if os.name == "nt" else 90):
    """Under Wine all file operations share one slow server, which eager polling would starve."""
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, "gave up waiting"
        time.sleep(2 if os.name == "nt" else 0.05)
    return value


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def load(path):
    """As a user without this package would."""
    return xr.open_zarr(path, chunks=None).load()


def files(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def runs_done(path):
    with contextlib.suppress(PermissionError):  # on Windows, while a file is being replaced
        return int(xr.open_zarr(path, chunks=None).done.sum()) if Path(path).exists() else 0
    return 0


def assert_same_runs(one, other):
    xr.testing.assert_equal(one, other)


def only_on_linux(reason):
    return pytest.mark.skipif(sys.platform != "linux", reason=f"needs Linux: {reason}")


def not_on_windows(reason):
    return pytest.mark.skipif(sys.platform == "win32", reason=f"Windows: {reason}")


needs_chromium = pytest.mark.skipif(not shutil.which("chromium"), reason="needs chromium")
