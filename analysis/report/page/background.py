"""Shares a page's figures with a helper process, which saves about a quarter of the main job.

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
from typing import Any

import dask.system

PATIENCE_SECONDS = 60  # for a helper's last job, once the caller has no more to do

Job = Callable[[], object]


@contextlib.contextmanager
def in_background(jobs: Sequence[Job]) -> Iterator[None]:
    """Start jobs that only write files. At the block's end, take a share of them and wait.

    The helper is forked, so it imports nothing, and never runs the caller's script again. If it
    fails or hangs, its jobs are done again here, so the caller sees the real error or none.
    """
    helper, claims = None, []  # a lock for each job, held by whoever does it
    left = dict(enumerate(jobs))
    try:
        if jobs and _can_fork_a_helper():
            with contextlib.suppress(OSError, ImportError):  # a system may deny locks or processes
                claims = [multiprocessing.get_context("fork").Lock() for _ in jobs]
                helper = _start(jobs, claims)
        yield
        for index in _unclaimed(claims):
            left.pop(index)()
        if helper:
            helper.join(PATIENCE_SECONDS)
    finally:
        if helper:
            helper.kill()
            helper.join()
    if not helper or helper.exitcode:
        for job in left.values():
            job()


def _can_fork_a_helper() -> bool:
    """Only Linux forks safely, and a spawned helper's imports cost more than it would save."""
    forks = sys.platform == "linux" and not os.environ.get("SCHELLING_SPAWN")
    return forks and dask.system.CPU_COUNT > 1 and not multiprocessing.current_process().daemon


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

    helper = multiprocessing.get_context("fork").Process(target=work, daemon=True)
    # Python warns that another thread's lock may hang the helper, which we allow for.
    with warnings.catch_warnings(action="ignore", category=DeprecationWarning):
        helper.start()
    return helper
