"""Lets a user's functions be imported from the working folder."""

import contextlib
import sys
import threading
from collections.abc import Iterator
from pathlib import Path

_CHANGING = threading.Lock()


@contextlib.contextmanager
def working_folder_importable() -> Iterator[None]:
    """So that the console script finds a user's functions, as `python -m` does. It comes last."""
    folder = str(Path.cwd())
    with _CHANGING:
        sys.path.append(folder)
    try:
        yield
    finally:
        with _CHANGING:
            del sys.path[-1 - sys.path[::-1].index(folder)]
