import tracemalloc

from runners.store import layout
from tests.commands import load
from tests.stores import command, fill


def test_a_merge_of_larger_stores_needs_no_more_memory(here, monkeypatch):
    monkeypatch.setattr(layout, "CHUNK", 2**15)
    city = {"blocks": 400, "steps": 40, "trials": 1, "policy": "static"}

    def peak(seeds):
        for density in (0.2, 0.4):
            fill(f"{seeds}-{density}.zarr", seeds=seeds, density=density, **city)
        tracemalloc.start()
        try:
            assert command("merge", *here.glob(f"{seeds}-*"), "--output", f"{seeds}.zarr") == 0
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    peak(1)  # which imports the command
    small, large = peak(8), peak(80)
    assert large < 1.5 * small < load("80.zarr").nbytes / 5
