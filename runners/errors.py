"""The error for a sweep that its cluster, its store or its runs stopped."""

import contextlib
from collections.abc import Iterator
from typing import Any


class SweepError(RuntimeError):
    """A run, the cluster or the disk failed, or another sweep holds the store.

    The message is meant for the user. Finished runs are kept in the store.

    Attributes
    ----------
    dataset : xarray.Dataset or None
        If only some runs failed, the others.

    Examples
    --------
    >>> from runners import SweepError
    >>> try:
    ...     raise SweepError("The cluster failed.")
    ... except SweepError as error:
    ...     print(error, error.dataset)
    The cluster failed. None
    """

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
