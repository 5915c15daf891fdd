"""Many workers, many runs, the whole command, and what the driver needs."""

import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from unittest import mock

import numpy as np
import pandas as pd

from benchmarks.speed import PHASE
from benchmarks.timing import ratios, spread, sweep_seconds, warm_cluster
from benchmarks.versions import CHECKOUT, release
from runners.cluster import plan

TINY = ("model.blocks=4", "model.capacity=9", "model.trials=20", "model.steps=2", "record=final")


def workers() -> Iterator[str]:
    """The paper's grid with 40 seeds."""
    with CHECKOUT.timer(1) as one, CHECKOUT.timer(2) as two, release().timer(2) as released:
        rounds = [[timer(PHASE, "seeds=40") for timer in (one, two, released)] for _ in range(3)]
    alone, both, before = zip(*rounds, strict=True)
    yield f"two are {ratios(alone, both)} × as fast as one, which takes {spread(alone)} s"
    yield f"two take {ratios(both, before)} × the release's time"


def million() -> Iterator[str]:
    """Each run has a seed of its own, which is the dearest kind."""
    sweeps = (CHECKOUT, 10**5), (CHECKOUT, 10**6), (release(), 10**6)
    rounds = [[version.command(*TINY, f"seeds={n}") for version, n in sweeps] for _ in range(3)]
    few, many, before = (
        [usage.seconds for usage in column] for column in zip(*rounds, strict=True)
    )
    _, ours, theirs = (
        [usage.largest_mb for usage in column] for column in zip(*rounds, strict=True)
    )
    yield f"{spread(many)} s: {ratios(many, few)} × 100,000, {ratios(many, before)} × the release"
    yield f"{spread(ours)} MB in the largest process, {ratios(ours, theirs)} × the release"
    yield f"{rounds[0][1].files} files and folders"


def points() -> Iterator[str]:
    """Tiny runs at Latin hypercube points, each a city of its own, with no report."""
    sample = ["sample.method=latin", "ranges.alpha=[0,1]", "ranges.density=[0.2,0.6]", "seeds=1"]
    sweeps = [(*TINY, *sample, "report=false", f"sample.size={n}") for n in (10**4, 10**5)]
    few, many = (CHECKOUT.command(*sweep) for sweep in sweeps)
    yield f"100,000 take {many.seconds:.3g} s, {many.seconds / few.seconds:.3g} × 10,000"
    yield f"{many.largest_mb:.0f} MB in the largest process"


def memory() -> Iterator[str]:
    """With history and the report. The largest process is the driver, or a fork of it."""
    one, ten = (CHECKOUT.command(PHASE, f"seeds={n}").largest_mb for n in (10, 100))
    before = release().command(PHASE, "seeds=100").largest_mb
    yield f"ten times the grid takes {ten:.0f} MB, {ten / one:.3g} × one grid"
    yield f"{ten / before:.3g} × the release"


def city() -> Iterator[str]:
    """One run in an invented city: 400 nearly full blocks, 1.6 million residents, four groups."""
    rng = np.random.default_rng(0)
    residents = rng.gamma(4, 1060, 400).astype(int) + 1
    counts = rng.multinomial(residents, rng.dirichlet([3, 1, 1, 1], 400))
    table = pd.DataFrame(counts, columns=[f"residents_{name}" for name in "abcd"])
    with tempfile.TemporaryDirectory() as folder:
        table.assign(capacity=residents + 1).to_csv(file := Path(folder, "city.csv"), index=False)
        one_run = "model.trials_per_cell=20", "seeds=1", "cluster.workers=1"
        seconds, megabytes = CHECKOUT.watched(f"model.city={file}", *one_run)
    yield f"{residents.sum():,} residents take {seconds:.3g} s, and {megabytes:.0f} MB in all"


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
            tasks = extra(100, 600, *TINY)
        yield f"{spread([1e3 * seconds for seconds in tasks])} ms a task"
        for record, many in ("history", 8000), ("final", 40_000):
            runs = extra(1000, many, "model.trials=100", f"record={record}", "model.policy=static")
            each = spread([1e6 * seconds for seconds in runs])
            yield f"{each} µs a run of the paper's size, with record={record}"


def command() -> Iterator[str]:
    """What `make run` takes on every core, from start to finish."""
    sweeps = (CHECKOUT, "true"), (release(), "true"), (CHECKOUT, "false")
    rounds = [[version.command(PHASE, f"report={on}") for version, on in sweeps] for _ in range(11)]
    whole, before, bare = (
        [usage.seconds for usage in column] for column in zip(*rounds, strict=True)
    )
    yield f"{spread(whole)} s, or {spread(bare)} s with no report"
    yield f"{ratios(whole, before)} × the release's {spread(before)} s"
    megabytes = [ours.largest_mb / theirs.largest_mb for ours, theirs, _ in rounds]
    yield f"{spread(megabytes)} × the release's memory"
    ours, theirs, _ = (usage.store_bytes for usage in rounds[0])
    yield f"the store has {ours:,} bytes, and the release's {theirs:,}"
