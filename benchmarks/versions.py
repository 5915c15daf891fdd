"""This checkout and the last release, each in processes of its own, so that they alternate."""

import atexit
import contextlib
import functools
import json
import os
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path

import psutil

RELEASE = "f46bffe"
TIMER = """
import json, sys
from benchmarks.timing import sweep_seconds, warm_cluster
with warm_cluster(int(sys.argv[1])) as client:
    print(flush=True)
    for line in sys.stdin:
        print(sweep_seconds(client, *json.loads(line)), flush=True)
"""
# A process's peak memory starts from its parent's, so a small parent runs the command.
PEAK = """
import resource, subprocess, sys
subprocess.run([sys.executable, *sys.argv[1:]], capture_output=True, check=True)
print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
"""


@dataclass(frozen=True)
class Usage:
    seconds: float
    largest_mb: float
    files: int
    store_bytes: int


@dataclass(frozen=True)
class Version:
    folder: Path

    def _start(self, *arguments: str, **pipes: int) -> subprocess.Popen:
        environment = os.environ | {"PYTHONPATH": str(self.folder)}
        environment.pop("PYTHONDONTWRITEBYTECODE", None)
        line = [sys.executable, *arguments]
        return subprocess.Popen(line, cwd=self.folder, env=environment, text=True, **pipes)  # type: ignore[call-overload]

    def command(self, *overrides: str) -> Usage:
        """The whole command. The system gives the peak memory of the largest of its processes."""
        with tempfile.TemporaryDirectory() as folder:
            start = time.perf_counter()
            line = ["-m", "runners.sweep", *overrides, f"output={folder}/s.zarr"]
            with self._start("-c", PEAK, *line, stdout=subprocess.PIPE) as process:
                peak, _ = process.communicate()
            seconds = time.perf_counter() - start
            assert process.returncode == 0
            megabytes = int(peak) / (1e6 if sys.platform == "darwin" else 1e3)
            entries = list(Path(folder, "s.zarr").rglob("*"))
            size = sum(entry.stat().st_size for entry in entries if entry.is_file())
            return Usage(seconds, megabytes, len(entries), size)

    def watched(self, *overrides: str) -> tuple[float, float]:
        """The command's seconds, and the most MB that all its processes held at one time."""
        with tempfile.TemporaryDirectory() as folder:
            start, silent, peak = time.perf_counter(), subprocess.DEVNULL, 0
            line = ["-m", "runners.sweep", *overrides, f"output={folder}/s.zarr"]
            with self._start(*line, stdout=silent, stderr=silent) as process:
                driver = psutil.Process(process.pid)
                while process.poll() is None:
                    with contextlib.suppress(psutil.Error):
                        family = [driver, *driver.children(recursive=True)]
                        peak = max(peak, sum(member.memory_full_info().pss for member in family))
                    time.sleep(0.1)
            assert process.returncode == 0
            return time.perf_counter() - start, peak / 1e6

    @contextlib.contextmanager
    def timer(self, workers: int) -> Iterator[Callable[..., float]]:
        """A function that gives a sweep's seconds on a warm cluster of this version."""
        pipe = subprocess.PIPE
        with self._start("-c", TIMER, str(workers), stdin=pipe, stdout=pipe) as process:

            def seconds(*overrides: str) -> float:
                assert process.stdin and process.stdout
                print(json.dumps(overrides), file=process.stdin, flush=True)
                return float(process.stdout.readline())

            assert process.stdout
            process.stdout.readline()
            yield seconds


CHECKOUT = Version(Path(__file__).parents[1])


@functools.cache
def release() -> Version:
    """Unpacked from git's history, with its engine compiled and its bytecode written."""
    folder = tempfile.mkdtemp()
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    archive = Path(folder, "release.zip")
    if subprocess.call(["git", "archive", RELEASE, "-o", archive], cwd=CHECKOUT.folder):
        sys.exit(f"This measurement needs a git clone that holds the commit {RELEASE}.")
    shutil.unpack_archive(archive, folder)
    for version in (Version(Path(folder)), CHECKOUT):
        version.command("model.alpha=0.1,0.2", "seeds=2")
    return Version(Path(folder))
