"""Times sweeps and the C yardstick. Machines are noisy, so compare only runs that alternate."""

import contextlib
import io
import statistics
import subprocess
import tempfile
import time
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

from distributed import Client

from runners.cluster.pool import Pool
from runners.execution.compute import execute
from runners.settings.checks import check_settings
from runners.settings.compose import compose


def spread(values: Sequence[float], style: str = ".3g") -> str:
    return f"{statistics.median(values):{style}} ({min(values):{style}} to {max(values):{style}})"


def ratios(these: Sequence[float], those: Sequence[float]) -> str:
    return spread([this / that for this, that in zip(these, those, strict=True)])


@contextlib.contextmanager
def baseline() -> Iterator[Callable[[], float]]:
    """A function that runs baseline.c, and gives its mean nanoseconds a trial."""
    with tempfile.TemporaryDirectory() as folder:
        source, program = Path(__file__).with_name("baseline.c"), Path(folder, "baseline")
        subprocess.run(["cc", "-O3", "-march=native", source, "-lm", "-o", program], check=True)
        yield lambda: float(subprocess.check_output([program], text=True).split()[-1])


@contextlib.contextmanager
def warm_cluster(workers: int) -> Iterator[Client]:
    """The command's own local cluster, once its workers have loaded the engine."""
    options = compose([f"cluster.workers={workers}"])["cluster"]
    with contextlib.redirect_stderr(io.StringIO()), Pool(options) as pool:
        client = pool.connect().client
        sweep_seconds(client, "seeds=100")
        yield client


def sweep_seconds(client: Client, *overrides: str) -> float:
    """From checked settings to a finished store."""
    with tempfile.TemporaryDirectory() as folder:
        settings = check_settings(compose([*overrides, f"output={folder}/s.zarr"]))
        start = time.perf_counter()
        tally = execute(settings, "benchmark", client)
        assert tally.computed and not tally.failed
        return time.perf_counter() - start
