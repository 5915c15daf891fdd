"""Statistics on a sweep's Dataset. The plots are in `analysis.figures`.

Every function broadcasts over dimensions that it does not know, and takes lazy and unfinished
stores. What was not computed is NaN.
"""

from importlib import import_module
from importlib.util import find_spec
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from analysis.api import *  # noqa: F403
else:
    # xarray takes a second to load, and the commands' help and refusals should not wait for it.
    def __getattr__(name: str) -> Any:
        if name == "__all__" or not (name.startswith("_") or find_spec(f"analysis.{name}")):
            return getattr(import_module("analysis.api"), name)
        raise AttributeError(f"module 'analysis' has no attribute {name!r}")

    def __dir__() -> list[str]:
        return [*globals(), *__getattr__("__all__")]
