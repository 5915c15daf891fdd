"""Shares jobs among the cores, since drawing and saving its figures is most of a page's time."""

import contextlib
import gc
import multiprocessing
import os
import sys
import warnings
from collections.abc import Callable, Iterator, Sequence
from multiprocessing.process import BaseProcess
from typing import Any

PATIENCE_SECONDS = 60  # for a child's last job, once the parent has no more to do

Job = Callable[[], object]


@contextlib.contextmanager
def in_background(jobs: Sequence[Job]) -> Iterator[None]:
    """Start jobs that only write files. At the block's end, take a share of them and wait.

    The children are forked, so they import nothing, and never run the caller's script again. If
    one fails or hangs, its jobs are done again here, so the caller sees the real error or none.
    They are plain processes, since an executor can neither stop a child nor share its queue.
    """
    children: list[BaseProcess] = []
    claims: list[Any] = []  # a lock for each job, held by whoever does it
    left = dict(enumerate(jobs))
    try:
        with contextlib.suppress(OSError, ImportError):  # a system may deny locks or processes
            for _ in range(min(_spare_cores(), len(jobs))):
                claims = claims or [multiprocessing.get_context("fork").Lock() for _ in jobs]
                children.append(_start(jobs, claims))
        yield
        for index in _unclaimed(claims):
            left.pop(index)()
        for child in children:
            child.join(PATIENCE_SECONDS)
        succeeded = bool(children) and all(child.exitcode == 0 for child in children)
    finally:
        for child in children:
            child.kill()
            child.join()
    if not succeeded:
        for job in left.values():
            job()


def _spare_cores() -> int:
    """Only Linux forks safely, and a spawned child's imports cost more than it would save."""
    if sys.platform != "linux" or os.environ.get("SCHELLING_SPAWN"):
        return 0
    return 0 if multiprocessing.current_process().daemon else len(os.sched_getaffinity(0)) - 1


def _unclaimed(claims: list[Any]) -> Iterator[int]:
    return (index for index, claim in enumerate(claims) if claim.acquire(block=False))


def _start(jobs: Sequence[Job], claims: list[Any]) -> BaseProcess:
    def work() -> None:
        gc.freeze()  # or a collection would copy all of the parent's memory
        try:
            for index in _unclaimed(claims):
                jobs[index]()
        except BaseException:
            sys.exit(1)  # in silence, since the parent will meet the error itself

    child = multiprocessing.get_context("fork").Process(target=work, daemon=True)
    # Python warns that another thread's lock may hang the child, which we allow for.
    with warnings.catch_warnings(action="ignore", category=DeprecationWarning):
        child.start()
    return child
