"""What a report and the plots show of groups."""

import contextlib
import html
import re

import matplotlib as mpl
import numpy as np
import pandas as pd
import pytest
from matplotlib.colors import to_hex
from matplotlib.figure import Figure

import analysis
from analysis import figures
from analysis.colors import GROUP_COLORS
from analysis.figures.style import LOOK
from analysis.report import main, page
from schelling import City
from tests.stores import fill

NAMES = ["$\\frac$", "_hidden", "<b>", "=cmd", "long " * 20 + "name", "東京"]


@pytest.fixture(scope="module")
def swept(tmp_path_factory):
    """One, two and three groups, with a boundary in U/N."""
    path = tmp_path_factory.mktemp("groups") / "s.zarr"
    fill(path, groups=[1, 2, 3], alpha=[0, 1], policy="static", density=0.8)
    return path


@pytest.fixture(scope="module")
def town(tmp_path_factory):
    """Blocks of very different sizes, and names that are anything but text."""
    path = tmp_path_factory.mktemp("town") / "s.zarr"
    groups = {name: (10 * index + 1, index % 2, 0, 1) for index, name in enumerate(NAMES)}
    fill(path, city=City((400, 9, 3, 8), groups=groups), blocks=25, capacity=100)
    return path


@pytest.fixture
def report(monkeypatch):
    """Gives the page's text, and a function that draws each of its figures."""
    drawn, add = {}, page.Page.figure

    def figure(self, name, title, text, figure, table=None):
        drawn[name] = mpl.rc_context(LOOK)(figure)
        add(self, name, title, text, Figure, table)

    monkeypatch.setattr(page.Page, "figure", figure)
    monkeypatch.setattr(page, "in_background", lambda jobs: contextlib.nullcontext())

    def write(store):
        assert main([str(store)]) == 0
        source = store.with_name("s-report").joinpath("index.html").read_text(encoding="utf-8")
        text = re.sub("<[^>]*>", " ", source[source.index("</h1>") :])
        return " ".join(html.unescape(text).split()), drawn

    return write


def legend(figure):
    (key,) = figure.legends or [figure.axes[0].get_legend()]
    return [text.get_text() for text in key.get_texts()]


def drawn_by(plot, *arguments):
    return plot(*arguments, ax=Figure().add_subplot())


@pytest.mark.parametrize("groups", [1, 2, 3])
def test_a_map_has_a_cell_for_each_resident_in_its_groups_colour(swept, groups):
    run = analysis.open_store(swept).sel(groups=groups, alpha=0, seed=1).load()
    ax = drawn_by(figures.plot_city, run)
    (image,) = ax.images
    block = image.to_rgba(image.get_array())[1:5, 1:5].reshape(-1, 4)
    cells = pd.Series([to_hex(color).upper() for color in block]).value_counts()
    counts = run.group_residents.isel(block=0).fillna(0).values
    assert [cells.get(color, 0) for color in GROUP_COLORS[:3]] == counts.tolist()
    assert cells.get("#FFFFFF", 0) == 10 - counts.sum()
    assert legend(ax.figure) == [*(f"group {group}" for group in range(groups)), "vacant"]


def test_a_map_of_some_groups_is_refused(swept):
    run = analysis.open_store(swept).sel(groups=3, alpha=0, seed=1, group=[0, 1])
    with pytest.raises(ValueError, match="every group"):
        drawn_by(figures.plot_city, run)


def test_uneven_blocks_are_tiles_in_which_each_resident_has_the_same_area(town):
    run = analysis.open_store(town).sel(seed=0).load()
    tiles, *bands, _ = drawn_by(figures.plot_city, run, 0).collections

    def areas(collection):
        return [420 * path.get_extents().size.prod() for path in collection.get_paths()]

    np.testing.assert_allclose(areas(tiles), [400, 9, 3, 8])
    start = run.group_residents_history.sel(time=0).transpose("group", "block")
    np.testing.assert_allclose(list(map(areas, bands)), start, atol=1e-9)


def test_a_citys_names_stay_text_and_its_report_is_no_forecast(town, swept, report):
    text, drawn = report(town)
    assert all(f"utility of {name}" in text for name in NAMES)
    assert "group 5 is “東京”" in text
    assert "thought experiment" in text
    figure = drawn["city"]()
    figure.draw_without_rendering()  # a missing glyph would warn, and bad mathematics fail
    shown = [label.lstrip("\N{ZERO WIDTH SPACE}").replace(r"\$", "$") for label in legend(figure)]
    assert shown == [*NAMES[:4], "group 4: long long long long …", "group 5", "vacant"]
    assert figure.bbox.fully_contains(*figure.legends[0].get_window_extent().max)
    saved = pd.read_csv(town.with_name("s-report") / "groups.csv")
    assert saved.group.tolist() == [*NAMES[:3], "'=cmd", *NAMES[4:]]
    utility = analysis.group_utility(analysis.open_store(town)).expand_dims(alpha=[0.1])
    assert len(legend(drawn_by(figures.plot_curves, utility).figure)) == len(NAMES)


def test_every_plot_takes_a_store_with_groups(swept, here):
    data = analysis.open_store(swept).load()
    means = data.utility.mean("seed").transpose("groups", "alpha")
    for plot in (figures.plot_curves, figures.plot_tax_bill):
        np.testing.assert_allclose(
            [line.get_ydata() for line in drawn_by(plot, data).lines[:3]], means
        )
    ends = [line.get_ydata()[-1] for line in drawn_by(figures.plot_history, data).lines[:6]]
    np.testing.assert_allclose(ends, means.T.values.ravel())
    assert len(drawn_by(figures.plot_densities, data).patches) == 6
    assert legend(drawn_by(figures.plot_split, data).figure) == ["G = 1", "G = 2", "G = 3"]
    with pytest.warns(UserWarning, match="one group"):
        labels = legend(drawn_by(figures.plot_equilibrium, data).figure)
    assert [label[-5:] for label in labels if "static" in label] == ["G = 1"] * 2
    animation = figures.animate_cities(data.sel(alpha=0, seed=0, groups=[1, 2], time=[3]))
    animation.save("city.gif", writer="pillow", dpi=10)
    one, two = (ax.get_title() for ax in animation._fig.axes)
    end = float(analysis.segregation(data).group_dissimilarity.sel(alpha=0, seed=0, groups=2))
    assert "dissimilarity" not in one
    assert f"group dissimilarity = {end:.3f}" in two


def test_the_groups_colours_differ_for_dichromats_too():
    """With Machado, Oliveira and Fernandes's matrices (2009), and distances in Oklab."""
    sights = [
        np.eye(3),
        [[0.152, 1.053, -0.205], [0.115, 0.786, 0.099], [-0.004, -0.048, 1.052]],
        [[0.367, 0.861, -0.228], [0.280, 0.673, 0.047], [-0.012, 0.043, 0.969]],
        [[1.256, -0.077, -0.179], [-0.078, 0.931, 0.148], [0.005, 0.691, 0.304]],
    ]
    cones = np.array([[0.412, 0.536, 0.051], [0.212, 0.681, 0.107], [0.088, 0.282, 0.630]])
    oklab = np.array([[0.210, 0.794, -0.004], [1.978, -2.429, 0.451], [0.026, 0.783, -0.809]])
    rgb = mpl.colors.to_rgba_array([*GROUP_COLORS, "white"])[:, :3]
    linear = np.where(rgb < 0.04045, rgb / 12.92, ((rgb + 0.055) / 1.055) ** 2.4)
    assert len(GROUP_COLORS) == 20
    for sight in sights:
        seen = np.cbrt((linear @ np.transpose(sight)).clip(0, 1) @ cones.T) @ oklab.T
        distances = np.linalg.norm(seen[:, None] - seen, axis=-1)
        assert distances[np.triu_indices(21, 1)].min() > 0.07  # Okabe and Ito's least is 0.076
