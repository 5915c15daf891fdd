"""Does a job on another core, since saving its figures is most of a page's time."""

import contextlib
import gc
import os
import signal
import sys
import warnings
from collections.abc import Callable

PATIENCE_SECONDS = 120


def in_background(job: Callable[[], object]) -> Callable[[], object]:
    """Start a job that only writes files. Call what this returns to wait until it is done.

    A forked process needs no imports and no pickling. If it fails in any way, the job is done
    again in this process, so the caller sees the real error or none.
    """
    if sys.platform != "linux":  # elsewhere, forking is unsafe or absent
        return job
    try:
        with warnings.catch_warnings(action="ignore", category=DeprecationWarning):
            child = os.fork()
    except OSError:
        return job
    if not child:
        try:
            # Another thread may have held a lock at the fork, and then the child would hang.
            signal.signal(signal.SIGALRM, signal.SIG_DFL)
            signal.alarm(PATIENCE_SECONDS)
            gc.disable()  # a collection would copy all of the parent's memory, for a short life
            job()
            os._exit(0)
        finally:
            os._exit(1)

    def wait() -> None:
        with contextlib.suppress(ChildProcessError):
            if os.waitpid(child, 0)[1] == 0:
                return
        job()

    return wait
