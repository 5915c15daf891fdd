"""A sweep that stops halfway for as long as a test likes, and ways to follow its command."""

import subprocess

from tests.commands import QUICK, assert_same_runs, load

SILENT = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
HELD = [*QUICK, "model.utility_shape=held.u", "model.capacity=10,20", "model.trials=1e5"]
HELD += ["seeds=40", "output=s.zarr"]
GATE = """
import os, threading, time
def u(rho):
    on_a_worker = "Dask" in threading.current_thread().name
    if len(rho) == 21 and on_a_worker and os.path.exists("hold"):
        open("held", "w").close()
        while os.path.exists("hold"):
            time.sleep(0.05)
    return 4 * rho * (1 - rho)
"""


def assert_undisturbed(sweep):
    expected = sweep(capacity=[10, 20], trials=1e5, seeds=40).drop_vars("utility_shape")
    assert_same_runs(load("s.zarr").drop_vars("utility_shape"), expected)


def await_line(process, text):
    assert any(text in line for line in process.stderr)


def failure(process):
    """The message with which the command ends."""
    errors = process.communicate(timeout=120)[1]
    assert process.returncode == 1, errors
    assert "Traceback" not in errors
    return errors.partition("Error: ")[2]
