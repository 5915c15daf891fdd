"""An invented map: two rows of three squares, a hundredth of a degree wide, at 60° north."""

import geopandas
import shapely

NAMES = ("01", "02", "03", "04", "05", "06")
COLUMNS = {"name": "GEOID", "groups": ["owners", "renters"]}
ADJACENT = ((0, 1), (0, 3), (0, 4), (1, 2), (1, 3), (1, 4), (1, 5), (2, 4), (2, 5), (3, 4), (4, 5))


def square(column, row=0):
    return shapely.box(column / 100, 60 + row / 100, (column + 1) / 100, 60 + (row + 1) / 100)


def town(**shapes):
    """A keyword such as at2=shape replaces that block's square."""
    squares = [shapes.get(f"at{block}", square(block % 3, block // 3)) for block in range(6)]
    table = {"GEOID": NAMES, "owners": [9, 6, 1, 8, 5, 0], "renters": [1, 4, 9, 2, 5, 10]}
    return geopandas.GeoDataFrame(table, geometry=squares, crs=4326)
