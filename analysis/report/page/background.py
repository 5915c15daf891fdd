"""Shares a page's figures with a helper process, so that two cores draw them.

There is only one helper, however many cores there are, so the memory can at most double.
"""

import contextlib
import gc
import multiprocessing
import os
import sys
import warnings
from collections.abc import Callable, Iterator, Sequence
from multiprocessing.process import BaseProcess

import dask.system

PATIENCE_SECONDS = 60  # for the helper, once no job is left for the caller

Job = Callable[[], object]


@contextlib.contextmanager
def in_background(jobs: Sequence[Job]) -> Iterator[None]:
    """A helper starts on these jobs, which only write files. The caller joins in after the block.

    The helper is forked, so it imports nothing, and never runs the caller's script again. If it
    fails or hangs, its jobs are done again here, so the caller sees the real error or none.
    """
    helper, left = None, dict(enumerate(jobs))
    with _queue(len(jobs)) as queue:
        try:
            if jobs and _can_fork_a_helper():
                with contextlib.suppress(OSError):  # a system may deny a new process
                    helper = _start(jobs[number] for number in queue)
            yield
            if helper:
                for number in queue:
                    left.pop(number)()
                helper.join(PATIENCE_SECONDS)
        finally:
            if helper:
                helper.kill()
                helper.join()
    if not helper or helper.exitcode:
        for job in left.values():
            job()


@contextlib.contextmanager
def _queue(length: int) -> Iterator[Iterator[int]]:
    """The numbers below `length`, 256 at most, in a pipe, which gives each to just one reader."""
    reader, writer = os.pipe()
    with os.fdopen(writer, "wb") as pipe:
        pipe.write(bytes(range(length)))
    with os.fdopen(reader, "rb", buffering=0) as pipe:
        yield map(ord, iter(lambda: pipe.read(1), b""))


def _can_fork_a_helper() -> bool:
    """Only Linux forks safely, and a spawned helper's imports cost more than it would save."""
    forks = sys.platform == "linux" and not os.environ.get("SCHELLING_SPAWN")
    return forks and dask.system.CPU_COUNT > 1 and not multiprocessing.current_process().daemon


def _start(jobs: Iterator[Job]) -> BaseProcess:
    def work() -> None:
        gc.freeze()  # or a collection would copy all of the parent's memory
        try:
            for job in jobs:
                job()
        except BaseException:
            sys.exit(1)  # in silence, since the parent will meet the error itself

    helper = multiprocessing.get_context("fork").Process(target=work, daemon=True)
    # Python warns that another thread's lock may hang the helper, which we allow for.
    with warnings.catch_warnings(action="ignore", category=DeprecationWarning):
        helper.start()
    return helper
