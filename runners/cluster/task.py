"""What a worker does with a task, and how the task gets there."""

import contextlib
import functools
import hashlib
import pickle
import sys
import sysconfig
from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import cloudpickle
import numpy as np

import schelling
from runners.cluster.plan import Batch
from runners.grid import Grid
from schelling import Model, SettingError
from schelling.functions import UserFunction
from schelling.model import PARAMETERS
from schelling.simulation import simulate_batch

# The positions of some runs within their batch, and either their results by run or an error.
Outcome = tuple[np.ndarray, dict[str, np.ndarray] | str]


@functools.cache
def version() -> str:
    """The release, and a digest of the code that workers run, since a checkout may be edited."""
    here = Path(__file__)
    files = [*sorted(Path(schelling.__file__).parent.rglob("*.py")), here, here.with_stem("plan")]
    code = "".join(file.read_text(encoding="utf-8") for file in files)
    return f"{schelling.__version__}+{hashlib.sha256(code.encode()).hexdigest()[:8]}"


def run_task(payload: bytes) -> list[list[Outcome]]:
    batches, engine, record = pickle.loads(payload)
    return [
        _run(batch, engine, record, np.arange(len(batch.seeds) * len(batch.variants)))
        for batch in batches
    ]


def _run(batch: Batch, engine: str, record: str, rows: np.ndarray) -> list[Outcome]:
    """If a batch raises, halve it until the runs that raise are alone."""
    try:
        _check_functions(batch)
        models = [Model(**batch.city, **variant) for variant in batch.variants]
        results = simulate_batch(models, batch.seeds, engine, record)
        return [(rows, {k: v.reshape(len(rows), *v.shape[2:]) for k, v in results.items()})]
    except Exception as error:
        if len(rows) == 1:
            return [(rows, f"{type(error).__name__}: {error}")]
    table = rows.reshape(len(batch.seeds), -1)
    if len(batch.variants) > 1:
        halves = _halves(len(batch.variants))
        parts = [(replace(batch, variants=batch.variants[h]), table[:, h]) for h in halves]
    else:
        parts = [(replace(batch, seeds=batch.seeds[h]), table[h]) for h in _halves(len(table))]
    return [outcome for part, own in parts for outcome in _run(part, engine, record, own.ravel())]


def _check_functions(batch: Batch) -> None:
    """A user's function may read a file or a library that differs on this worker."""
    settings = (item for own in (batch.city, *batch.variants) for item in own.items())
    for name, sent in {item for item in settings if isinstance(item[1], UserFunction)}:
        here = PARAMETERS[name].rule.check(f"model.{name}", sent.function)
        if not here.matches(sent.fingerprint):
            raise SettingError(f"{sent} gives other values on the worker than it did at the start.")


def _halves(length: int) -> tuple[slice, slice]:
    return slice(length // 2), slice(length // 2, None)


def entry_point() -> Callable[[bytes | None], Any]:
    """The function that workers are sent. It returns a string if the worker has other code.

    As a closure it travels by value, so the scheduler needs no copy of this package.
    """
    expected = version()

    def simulate(payload: bytes | None) -> Any:
        try:
            from runners.cluster import task

            found = task.version()
        except Exception as error:
            return f"cannot import schelling-city ({error!r}); this machine has version {expected}"
        if found != expected:
            return f"has version {found} of schelling-city, but this machine has {expected}"
        return payload and task.run_task(payload)

    return simulate


@contextlib.contextmanager
def functions_by_value(grid: Grid) -> Iterator[None]:
    """While this holds, cloudpickle sends the user's code itself, not its name."""
    functions = grid.functions
    modules = {getattr(own.function, "__module__", None) for own in functions.values()} - {
        "numpy",
        "functools",
    }
    installed = (*sysconfig.get_paths().values(), sys.base_prefix)
    chosen = [
        module
        for name, module in list(sys.modules.items())
        if functions
        and name.partition(".")[0] not in ("schelling", "runners", "analysis", "__mp_main__")
        and name not in cloudpickle.list_registry_pickle_by_value()
        and (file := str(getattr(module, "__dict__", {}).get("__file__"))).endswith(".py")
        and module.__name__ == name
        and (name in modules or not (file.startswith(installed) or "site-packages" in file))
    ]
    for module in chosen:
        cloudpickle.register_pickle_by_value(module)
    try:
        for key, function in functions.items():
            try:
                cloudpickle.dumps(function)
            except Exception as error:
                raise SettingError(f"model.{key} cannot be sent to workers: {error}.") from None
        yield
    finally:
        for module in chosen:
            cloudpickle.unregister_pickle_by_value(module)
