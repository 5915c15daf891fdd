import sys

import numpy as np
import pytest
import shapely
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.colors import to_rgba
from matplotlib.figure import Figure

import analysis
from analysis import figures
from analysis.colors import GROUP_COLORS
from analysis.figures import shapes
from runners import read_city
from tests.maps import COLUMNS, square, town
from tests.stores import fill

pytestmark = pytest.mark.slow


def run_of(folder, frame=None, **model):
    if frame is not None:
        model |= {"city": read_city(frame, **COLUMNS), "vacancy": 0.1}
    fill(folder / "a.zarr", seeds=1, **model)
    return analysis.open_store(folder / "a.zarr").sel(seed=0).load()


def drawn(run):
    return figures.plot_city(run, 0, ax=Figure().add_subplot())


@pytest.mark.parametrize(
    "frame", [town(), town().set_crs(None, allow_override=True), town().to_crs(4087)]
)
def test_a_degree_of_longitude_is_half_as_long_at_sixty_north(tmp_path, frame):
    width, height = np.ptp(shapes.bounds(shapes.outlines(run_of(tmp_path, frame))), axis=0)
    assert width / height == pytest.approx(1.5 / 2, rel=0.01)


def test_each_shape_has_its_own_blocks_colour_and_an_empty_one_is_hatched(tmp_path):
    frame = town().assign(owners=[9, 0, 1, 8, 5, 0], renters=[0, 0, 9, 2, 5, 10], capacity=12)
    fill(tmp_path / "a.zarr", seeds=1, city=read_city(frame, **COLUMNS))
    run = analysis.open_store(tmp_path / "a.zarr").sel(seed=0, block=["06", "05", "02", "01"])
    ax = drawn(run)
    filled, empty = ax.collections
    expected = [GROUP_COLORS[1], shapes.NEUTRAL, GROUP_COLORS[0]]
    np.testing.assert_allclose(filled.get_facecolor(), list(map(to_rgba, expected)))
    assert (np.diff([path.vertices[:, 0].mean() for path in filled.get_paths()]) < 0).all()
    assert (len(empty.get_paths()), bool(empty.get_hatch())) == (1, True)
    assert ax.get_legend().get_texts()[-1].get_text() == "empty"


def test_a_hole_stays_open_and_every_part_is_drawn(tmp_path):
    holed = shapely.Polygon(square(0).exterior, [square(0).buffer(-0.002).exterior])
    parts = shapely.MultiPolygon([holed, square(0, 2)])
    ax = drawn(run_of(tmp_path, town(at0=shapely.GeometryCollection([parts, square(0).centroid]))))
    canvas = FigureCanvasAgg(ax.figure)
    canvas.draw()
    pixels = np.asarray(canvas.buffer_rgba())[::-1]
    places = [ax.transAxes.transform((1 / 6, up)).astype(int) for up in (0.04, 1 / 6, 5 / 6)]
    assert [(pixels[y, x] == 255).all() for x, y in places] == [False, True, False]


def test_without_geopandas_the_blocks_are_tiles_and_a_warning_says_why(tmp_path, monkeypatch):
    run = run_of(tmp_path, town())
    monkeypatch.setitem(sys.modules, "geopandas", None)
    with pytest.warns(UserWarning, match="drawn as tiles.*pip install geopandas"):
        assert drawn(run).get_legend().get_texts()[-1].get_text() == "vacant"


def test_an_invented_citys_tiles_stand_in_the_rows_of_nearby(tmp_path):
    ax = drawn(run_of(tmp_path, blocks=7, capacity=3000, capacity_spread=0.5, steps=0))
    centres = [
        path.get_extents().get_points().mean(axis=0) for path in ax.collections[0].get_paths()
    ]
    across, up = (ax.transData + ax.transAxes.inverted()).transform(centres).T
    assert np.floor(3 * across).tolist() == [0, 1, 2, 0, 1, 2, 0]
    assert np.floor(3 - 3 * up).tolist() == [0, 0, 0, 1, 1, 1, 2]


def test_blocks_of_one_cell_are_a_checkerboard_with_no_gaps(tmp_path):
    run = run_of(tmp_path, blocks=9, capacity=1, density=0.7, groups=2, steps=0)
    counts = run.group_residents.transpose("block", "group").values
    expected = np.where(counts.any(axis=1), counts.argmax(axis=1), 2).reshape(3, 3)
    np.testing.assert_array_equal(drawn(run).images[0].get_array(), expected)
