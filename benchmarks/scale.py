"""Many workers, many runs, and what the driver needs for them."""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from unittest import mock

from benchmarks.timing import spread, sweep_seconds, warm_cluster
from runners.cluster import plan

TINY = ("model.blocks=4", "model.capacity=9", "model.trials=20", "model.steps=2", "record=final")


@dataclass(frozen=True)
class Usage:
    seconds: float
    largest_mb: float
    files: int


def _command(*overrides: str) -> Usage:
    """The whole command. The system gives the peak memory of the largest of its processes."""
    with tempfile.TemporaryDirectory() as folder:
        start = time.perf_counter()
        line = [sys.executable, "-m", "runners.sweep", *overrides, f"output={folder}/s.zarr"]
        with subprocess.Popen(line, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as own:
            _, status, usage = os.wait4(own.pid, 0)
        assert status == 0
        megabytes = usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)
        files = sum(1 for _ in Path(folder, "s.zarr").rglob("*"))
        return Usage(time.perf_counter() - start, megabytes, files)


def workers() -> Iterator[str]:
    """A sweep that takes about a minute on one worker."""

    def seconds(count: int) -> float:
        with warm_cluster(count) as client:
            return sweep_seconds(client, "+experiment=phase", "seeds=120")

    rounds = [(seconds(1), seconds(2)) for _ in range(3)]
    alone = spread([one for one, _ in rounds])
    yield f"two are {spread([one / two for one, two in rounds])} × one, which takes {alone} s"


def million() -> Iterator[str]:
    """Each run has a seed of its own, which is the dearest kind."""
    rounds = [[_command(*TINY, f"seeds={seeds}") for seeds in (10**5, 10**6)] for _ in range(3)]
    large = [usage for _, usage in rounds]
    yield f"{spread([many.seconds / few.seconds for few, many in rounds])} × the time of 100,000"
    yield (
        f"{spread([own.seconds for own in large])} s, {large[0].files} files and folders, "
        f"{spread([own.largest_mb for own in large])} MB in the largest process"
    )


def memory() -> Iterator[str]:
    """With history and the report. The largest process is the driver, or a fork of it."""
    rounds = [
        [_command("+experiment=phase", f"seeds={n}").largest_mb for n in (10, 100)]
        for _ in range(3)
    ]
    yield f"ten times the grid takes {spread([ten / one for one, ten in rounds])} × the memory"
    yield f"{spread([one for one, _ in rounds])} MB against {spread([ten for _, ten in rounds])} MB"


def driver() -> Iterator[str]:
    """The CPU time of this process, which holds both the driver and the scheduler."""
    with warm_cluster(1) as client:

        def cpu(*overrides: str) -> float:
            start = time.process_time()
            sweep_seconds(client, *overrides)
            return time.process_time() - start

        def extra(few: int, many: int, *overrides: str) -> list[float]:
            pairs = [[cpu(*overrides, f"seeds={n}") for n in (few, many)] for _ in range(3)]
            return [(large - small) / (many - few) for small, large in pairs]

        with mock.patch.object(plan, "TASK_SECONDS", 1e-9):  # one run a task
            tasks = extra(100, 1100, *TINY)
        yield f"{spread([1e3 * own for own in tasks])} ms a task"
        for record, many in ("history", 8000), ("final", 100_000):
            runs = extra(1000, many, "model.trials=100", f"record={record}", "model.policy=static")
            each = spread([1e6 * own for own in runs])
            yield f"{each} µs a run of the paper's size, with record={record}"


def command() -> Iterator[str]:
    """What `make run` takes on every core, from start to finish."""
    rounds = [
        [_command("+experiment=phase", f"report={own}").seconds for own in ("true", "false")]
        for _ in range(3)
    ]
    whole, bare = map(spread, zip(*rounds, strict=True))
    yield f"{whole} s, or {bare} s with no report"
