"""Keeps Ctrl-C away from steps that should not be cut short."""

import contextlib
import multiprocessing
import signal
import threading
from collections.abc import Iterator


@contextlib.contextmanager
def uninterrupted() -> Iterator[None]:
    """Hold Ctrl-C until the block ends. Threads and processes that it starts never get one."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    held: list[int] = []
    handlers = {
        kind: signal.signal(kind, lambda kind, _: held.append(kind))
        for kind in (signal.SIGINT, signal.SIGTERM)
    }
    has_masks = hasattr(signal, "pthread_sigmask")  # Windows has none, and shields no children
    if has_masks:
        before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        yield
    finally:
        if has_masks:
            signal.pthread_sigmask(signal.SIG_SETMASK, before)
        for kind, handler in handlers.items():
            signal.signal(kind, handler)
        if held:
            signal.raise_signal(held[0])


@contextlib.contextmanager
def shielding_children() -> Iterator[None]:
    """`uninterrupted`, for a block that starts processes through `multiprocessing`."""
    # A lock starts the resource tracker, which would let Ctrl-C through if it started later.
    with contextlib.suppress(OSError):  # a cluster of jobs works where locks cannot be made
        multiprocessing.get_context("spawn").Lock()
    with uninterrupted():
        yield
