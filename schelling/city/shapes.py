"""The outlines of a city's blocks, which only maps need."""

from dataclasses import dataclass
from importlib.util import find_spec


@dataclass(frozen=True, repr=False)
class Shapes:
    """The blocks' outlines, in a form that can be kept without GeoPandas. No rule reads them."""

    wkb: tuple[bytes, ...]  # by block, as well-known binary
    crs: str  # the coordinate system as well-known text, or "" if the source named none


def lack_of_geopandas() -> str:
    """What to tell a user who has no GeoPandas, or "" if it is installed."""
    if find_spec("geopandas"):
        return ""
    return "Shapes need GeoPandas. Install it with: python -m pip install geopandas"
