"""Keeps Ctrl-C away from steps that should not be cut short."""

import contextlib
import os
import signal
import threading
from collections.abc import Iterator
from typing import Any


@contextlib.contextmanager
def uninterrupted() -> Iterator[None]:
    """Hold Ctrl-C until the block ends. Threads and processes that it starts never get one."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    held: list[int] = []
    mask: Any = getattr(signal, "pthread_sigmask", lambda *_: set())  # Windows has none
    handlers = {
        kind: signal.signal(kind, lambda kind, _: held.append(kind))
        for kind in (signal.SIGINT, signal.SIGTERM)
    }
    before = mask(getattr(signal, "SIG_BLOCK", 0), {signal.SIGINT})
    try:
        yield
    finally:
        mask(getattr(signal, "SIG_SETMASK", 0), before)
        for kind, handler in handlers.items():
            signal.signal(kind, handler)
        if held:
            signal.raise_signal(held[0])


@contextlib.contextmanager
def shielding_children() -> Iterator[None]:
    """`uninterrupted`, for a block that starts processes through `multiprocessing`."""
    if os.name == "posix":
        from multiprocessing import resource_tracker

        resource_tracker.ensure_running()  # started later, it would let Ctrl-C through
    with uninterrupted():
        yield
