import tracemalloc

import pytest
import zarr

from runners.store import layout
from schelling import City
from schelling.engines import STREAMS
from tests.commands import load
from tests.runners.store.test_growth import FINAL, bump
from tests.stores import command, fill


@pytest.mark.parametrize(
    ("other", "message"),
    [
        ({"settings": {"engine": "numpy"}}, "engine is numba in a.zarr, but numpy in b.zarr"),
        (FINAL, "record is history in a.zarr, but final in b.zarr"),
        ({"city": City((10,) * 4)}, "model.city is null in a.zarr"),
        ({"policy": bump(2)}, "curve has changed"),
        ("stream", "stream is 1 in a.zarr, but 9 in b.zarr"),
        pytest.param("run", "disagree on utility at seed=1", marks=pytest.mark.windows),
    ],
)
def test_a_merge_names_what_differs_and_leaves_nothing(here, capsys, monkeypatch, other, message):
    fill("a.zarr", policy=bump(1))
    if other == "stream":
        monkeypatch.setitem(STREAMS, "numba", 9)
    fill("b.zarr", **{"policy": bump(1)} | (other if isinstance(other, dict) else {}))
    if other == "run":
        zarr.open_array("b.zarr/utility")[1] += 0.001
    assert command("merge", "a.zarr", "b.zarr", "--output", "c.zarr") == 2
    assert message in capsys.readouterr().err
    assert sorted(path.name for path in here.iterdir()) == ["a.zarr", "b.zarr"]


@pytest.mark.slow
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
