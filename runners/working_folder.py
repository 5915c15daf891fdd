"""Lets a user's functions be imported from the working folder."""

import contextlib
import sys
from collections.abc import Iterator
from pathlib import Path


@contextlib.contextmanager
def working_folder_importable() -> Iterator[None]:
    """So that the console script finds a user's functions, as `python -m` does. It comes last."""
    sys.path.append(str(Path.cwd()))
    try:
        yield
    finally:
        sys.path.reverse()
        sys.path.remove(str(Path.cwd()))
        sys.path.reverse()
