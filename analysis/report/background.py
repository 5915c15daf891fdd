"""Shares jobs among the cores, since drawing and saving its figures is most of a page's time."""

import contextlib
import gc
import os
import signal
import sys
import warnings
from collections.abc import Callable, Iterator, Sequence

PATIENCE_SECONDS = 120

Job = Callable[[], object]


def in_background(jobs: Sequence[Job]) -> Job:
    """Start jobs that only write files. Call what this returns to take a share, and then wait.

    A forked process needs no imports and no pickling, but each must copy memory and fill caches
    again, so there is only one for each spare core. If one fails in any way, the jobs are done
    again in this process, so the caller sees the real error or none.
    """
    queue, feed = os.pipe()
    os.write(feed, b"".join(index.to_bytes(2) for index in range(len(jobs))))
    os.close(feed)

    def unclaimed() -> Iterator[int]:
        while index := os.read(queue, 2):
            yield int.from_bytes(index)

    def work() -> None:
        gc.freeze()  # or a collection would copy all of the parent's memory
        # Another thread may have held a lock at the fork, and then this process would hang.
        signal.signal(signal.SIGALRM, signal.SIG_DFL)
        for index in unclaimed():
            signal.alarm(PATIENCE_SECONDS)
            jobs[index]()

    # Elsewhere than on Linux, forking is unsafe or absent.
    spare_cores = len(os.sched_getaffinity(0)) - 1 if sys.platform == "linux" else 0
    children = [_fork(work) for _ in range(min(spare_cores, len(jobs)))]

    def finish() -> None:
        left = dict(enumerate(jobs))
        try:
            for index in unclaimed():
                left.pop(index)()
        finally:
            list(unclaimed())  # after an error here, the others take no more
            os.close(queue)
            succeeded = [_succeeded(child) for child in children if child]
        if not all(succeeded):
            for job in left.values():
                job()

    return finish


def _fork(work: Job) -> int | None:
    try:
        with warnings.catch_warnings(action="ignore", category=DeprecationWarning):
            child = os.fork()
    except OSError:
        return None
    if not child:
        try:
            work()
            os._exit(0)
        finally:
            os._exit(1)
    return child


def _succeeded(child: int) -> bool:
    with contextlib.suppress(ChildProcessError):
        return os.waitpid(child, 0)[1] == 0
    return False
