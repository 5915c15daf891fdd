"""Settings → grid of runs → Dask → Zarr."""

from runners.api import run_sweep
from runners.city_file import read_city
from runners.errors import SweepError

__all__ = ["SweepError", "read_city", "run_sweep"]
