"""Changes to the whole process that a cluster needs, and that sweeps in other threads share."""

import contextlib
import logging
import os
import sys
import threading
import warnings
from collections import Counter
from collections.abc import Callable, Hashable, Iterator, Mapping
from importlib.machinery import ModuleSpec

NOISY = ("distributed", "distributed.client", "tornado", "tornado.application", "bokeh", "asyncio")

_lock = threading.Lock()
_users = Counter[Hashable]()
_undo: dict[Hashable, contextlib.ExitStack] = {}


@contextlib.contextmanager
def shared(
    change: Callable[..., contextlib.AbstractContextManager], *arguments: Hashable
) -> Iterator[None]:
    """The first sweep to need the `change` makes it, and the last undoes it."""
    key = change, arguments
    with _lock:
        if not _users[key]:
            _undo[key] = contextlib.ExitStack()
            _undo[key].enter_context(change(*arguments))
        _users[key] += 1
    try:
        yield
    finally:
        with _lock:
            _users[key] -= 1
            if not _users[key]:
                _undo.pop(key).close()


@contextlib.contextmanager
def quiet() -> Iterator[None]:
    """Dask logs pages on a closed connection or a dead worker. We report what matters ourselves."""
    levels = {logger: logger.level for logger in map(logging.getLogger, NOISY)}
    for logger in levels:
        logger.setLevel(logging.CRITICAL + 1)
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", r"Port \d+ is already in use")
            yield
    finally:
        for logger, level in levels.items():
            logger.setLevel(level)


@contextlib.contextmanager
def main_not_imported() -> Iterator[None]:
    """Keep new workers from importing the caller's script, which would start its sweep again.

    multiprocessing has no option for this, but it skips a main module whose spec is `__main__`.
    """
    main = sys.modules["__main__"]
    spec, main.__spec__ = getattr(main, "__spec__", None), ModuleSpec("__main__", None)
    try:
        yield
    finally:
        main.__spec__ = spec


@contextlib.contextmanager
def environment(variables: Mapping[str, str]) -> Iterator[None]:
    before = {name: os.environ[name] for name in variables if name in os.environ}
    os.environ.update(variables)
    try:
        yield
    finally:
        for name in variables.keys() - before.keys():
            del os.environ[name]
        os.environ.update(before)
