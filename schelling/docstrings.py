"""Lets a class's docstring list what its fields declare."""

import inspect
from collections.abc import Iterable


def fill_docstring(owner: type, mark: str, entries: Iterable[str]) -> None:
    owner.__doc__ = inspect.cleandoc(owner.__doc__ or "").replace(mark, "\n".join(entries))
