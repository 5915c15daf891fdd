import sys

import pytest

import analysis
from runners import read_city
from tests.maps import COLUMNS, town
from tests.stores import fill


@pytest.mark.slow
def test_a_store_gives_its_shapes_by_name_in_the_sources_system(tmp_path, monkeypatch):
    source = town().to_crs(27700)
    fill(tmp_path / "a.zarr", city=read_city(source, **COLUMNS), vacancy=0.1, seeds=1)
    store = analysis.open_store(tmp_path / "a.zarr")
    expected = source.set_index("GEOID").geometry
    for selected, names in (store, expected.index), (store.sel(block=["05", "02"]), ["05", "02"]):
        shapes = analysis.shapes(selected)
        assert (shapes.crs, list(shapes.index)) == (source.crs, list(names))
        assert list(shapes) == list(expected[names])
    monkeypatch.setitem(sys.modules, "geopandas", None)
    with pytest.raises(ImportError, match="pip install geopandas"):
        analysis.shapes(store)


def test_a_city_without_shapes_is_refused(tmp_path):
    fill(tmp_path / "a.zarr", seeds=1)
    with pytest.raises(ValueError, match="has no shapes"):
        analysis.shapes(analysis.open_store(tmp_path / "a.zarr"))
