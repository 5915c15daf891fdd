"""The error for a sweep that its cluster, its store or its runs stopped."""

import contextlib
from collections.abc import Iterator
from typing import Any


class SweepError(RuntimeError):
    """The message is meant for the user. If only some runs failed, `dataset` holds the others."""

    dataset: Any = None
    exit_code = 1


@contextlib.contextmanager
def warning_of_overwrite(overwrite: bool) -> Iterator[None]:
    """Our messages say to run the sweep again, which with `overwrite` would discard its runs."""
    try:
        yield
    except (SweepError, KeyboardInterrupt) as error:
        if overwrite:
            error.add_note("Set overwrite=false first, or it starts afresh.")
        raise
