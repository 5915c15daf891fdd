"""The error for a sweep that its cluster, its store or its runs stopped."""

from typing import Any


class SweepError(RuntimeError):
    """The message is meant for the user. If only some runs failed, `dataset` holds the others."""

    dataset: Any = None
