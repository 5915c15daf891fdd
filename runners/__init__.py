"""Settings → grid of runs → Dask → Zarr."""

from runners.api import run_sweep
from runners.errors import SweepError
from runners.inputs.city import read_city

__all__ = ["SweepError", "read_city", "run_sweep"]
