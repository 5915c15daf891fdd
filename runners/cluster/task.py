"""What a worker does with a task. Of our code, a task runs only this file and `schelling`."""

import functools
import hashlib
import pickle
import platform
import time
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

import schelling
from schelling import Model, SettingError
from schelling.functions import UserFunction
from schelling.model import PARAMETERS
from schelling.simulation import simulate_batch

# The positions of some runs within their batch, and either their results by run or an error.
Outcome = tuple[np.ndarray, dict[str, np.ndarray] | str]
CHECKING_SHARE = 0.01  # the most of a worker's time that goes on checking users' functions again
_trusted_until: dict[tuple, float] = {}


@dataclass(frozen=True)
class Batch:
    """Models that share their draws: the `common` settings with each variant, on every seed."""

    common: dict[str, Any]
    variants: list[dict[str, Any]]
    seeds: list[int]


def _version() -> str:
    """The release, and a digest of the code that workers run, since a checkout may be edited."""
    files = [*sorted(Path(schelling.__file__).parent.rglob("*.py")), Path(__file__)]
    code = "".join(file.read_text(encoding="utf-8") for file in files)
    return f"{schelling.__version__}+{hashlib.sha256(code.encode()).hexdigest()[:8]}"


VERSION = _version()  # now, while the files are those that were imported


def run_task(payload: bytes) -> list[list[Outcome]]:
    batches, *how = pickle.loads(payload)
    return [
        _run(batch, np.arange(len(batch.seeds) * len(batch.variants)), *how) for batch in batches
    ]


def _run(batch: Batch, rows: np.ndarray, engine: str, record: str, sweep: str) -> list[Outcome]:
    """If a batch raises, halve it until the runs that raise are alone."""
    try:
        models = [Model(**batch.common, **variant) for variant in batch.variants]
        _check_functions(batch, models[0].duration, sweep)
        results = simulate_batch(models, batch.seeds, engine, record)
        by_run = {name: data.reshape(len(rows), *data.shape[2:]) for name, data in results.items()}
        return [(rows, by_run)]
    except Exception as error:
        if len(rows) == 1:
            return [(rows, f"{type(error).__name__}: {error}")]
    table = rows.reshape(len(batch.seeds), -1)
    if len(batch.variants) > 1:
        halves = _halves(len(batch.variants))
        parts = [(replace(batch, variants=batch.variants[h]), table[:, h]) for h in halves]
    else:
        parts = [(replace(batch, seeds=batch.seeds[h]), table[h]) for h in _halves(len(table))]
    return [
        outcome
        for part, part_rows in parts
        for outcome in _run(part, part_rows.ravel(), engine, record, sweep)
    ]


def _check_functions(batch: Batch, steps: int, sweep: str) -> None:
    """A user's function may read a file or a library that differs on this worker."""
    settings = (item for values in (batch.common, *batch.variants) for item in values.items())
    for name, sent in {item for item in settings if isinstance(item[1], UserFunction)}:
        key, start = (sweep, name, sent.name, steps), time.monotonic()
        if start < _trusted_until.get(key, 0):
            continue
        here = PARAMETERS[name].domain.check(f"model.{name}", sent.function).covering(steps)
        if not here.matches(sent.fingerprint):
            raise SettingError(f"{sent} gives other values on the worker than it did at the start.")
        if len(_trusted_until) > 1000:
            _trusted_until.clear()
        _trusted_until[key] = start + (time.monotonic() - start) / CHECKING_SHARE


def _halves(length: int) -> tuple[slice, slice]:
    return slice(length // 2), slice(length // 2, None)


def portable_call(payload: bytes | None) -> Callable[[], Any]:
    """What a worker is sent: a call of `run_checked` that holds only names and bytes.

    A function sent by value crashes a worker on another minor version of Python. One sent by name
    needs this package on the scheduler too. Pickled once more, the name is looked up by the worker.
    """

    class Call:
        def __reduce__(self) -> tuple:
            return run_checked, (platform.python_version(), VERSION, payload)

    return functools.partial(pickle.loads, pickle.dumps(Call()))


def run_checked(python: str, version: str, payload: bytes | None) -> Any:
    """Run a task, or say how this worker differs from the driver. Workers may join at any time."""
    from distributed import get_worker

    worker, its_python = f"The worker at {get_worker().address}", platform.python_version()
    if its_python.split(".")[:2] != python.split(".")[:2]:
        return f"{worker} has Python {its_python}; this machine has {python}"
    if version != VERSION:
        return f"{worker} has version {VERSION} of schelling-city; this machine has {version}"
    return payload and run_task(payload)
