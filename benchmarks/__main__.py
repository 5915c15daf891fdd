"""Runs the named measurements, or all of them. Keep the machine otherwise idle."""

import platform
import sys
from pathlib import Path

from dask.system import CPU_COUNT

from benchmarks import scale, speed

MEASURES = {
    "grid": speed.grid,
    "groups": speed.groups,
    "shares": speed.shares,
    "policies": speed.policies,
    "nearby": speed.nearby,
    "lone": speed.lone,
    "numpy": speed.numpy_engine,
    "size": speed.size,
    "mesa": speed.mesa,
    "workers": scale.workers,
    "million": scale.million,
    "points": scale.points,
    "memory": scale.memory,
    "city": scale.city,
    "driver": scale.driver,
    "command": scale.command,
}


def main(names: list[str]) -> None:
    if unknown := set(names) - set(MEASURES):
        sys.exit(f"No such measurement: {', '.join(unknown)}. Choose from {', '.join(MEASURES)}.")
    info = Path("/proc/cpuinfo")
    lines = info.read_text().splitlines() if info.exists() else []
    cpu = next(
        (line.partition(": ")[2] for line in lines if "model name" in line), platform.machine()
    )
    print(f"{cpu}, {CPU_COUNT} cores, Python {platform.python_version()}. Median (least to most).")
    for name in names or MEASURES:
        for line in MEASURES[name]():
            print(f"{name:<9}{line}", flush=True)


if __name__ == "__main__":
    main(sys.argv[1:])
