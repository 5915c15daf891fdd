import sys

import numpy as np
import pytest

import analysis
from analysis.colors import GROUP_COLORS
from analysis.figures import shapes
from analysis.report.sections import maps
from analysis.report.sections.view import View
from analysis.report.summary.results import Results
from runners import read_city
from tests.maps import COLUMNS, town
from tests.stores import fill

pytestmark = pytest.mark.slow

MODEL = {"vacancy": 0.3, "utility_of": "share", "utility_shape": "step", "moving_cost": 0.1}
MODEL |= {"alpha": 0, "temperature": 0.01, "move_rate": 1, "trials": 500, "steps": 2}


class Drawn(dict):
    """Stands in for a page."""

    def figure(self, name, title, text, draw):
        self[name] = text, draw()


def section(path, city=None, **given):
    fill(path, city=city or read_city(town(), **COLUMNS), **MODEL | given)
    page, results = Drawn(), Results(analysis.open_store(path, lazy=False))
    maps.cities(page, results, View.of(results))
    return page


def titles(figure):
    return [ax.get_title().splitlines()[0] for ax in figure.axes]


@pytest.mark.parametrize("record", ["history", "final"])
def test_the_maps_show_one_seed_of_the_case_that_fits_and_its_best_policy(tmp_path, record):
    policies = [{"subsidy": 0}, {"subsidy": 0.01}, {"subsidy": 9}]
    points = [policy | {"wanted": wanted} for wanted in (0.9, 0.01) for policy in policies]
    page = section(tmp_path / "a.zarr", seeds=3, settings={"points": points, "record": record})
    text, figure = page["city"]
    assert "Each map shows one run, when residents want 1% of" in text
    ends = ["At the end, with no policy", "At the end, with a subsidy of 9"]
    assert titles(figure) == ["At the start", *ends]

    seed = int(text.split("The seed is ")[1][0])
    counts = analysis.open_store(tmp_path / "a.zarr").group_residents.sel(point=[3, 5], seed=seed)
    start = town().owners.to_numpy() / 10
    shares = (counts.sel(group="owners") / counts.sum("group")).values
    for ax, share in zip(figure.axes, [start, *shares], strict=True):
        colors = shapes.share_colors(share[np.isfinite(share)], GROUP_COLORS[:2])
        np.testing.assert_allclose(ax.collections[0].get_facecolor(), colors)
    change = page["change"][1]
    limit = float(change.legends[0].get_texts()[0].get_text()) / 100
    colors = shapes.change_colors((shares[1] - start)[np.isfinite(shares[1])], limit)
    np.testing.assert_allclose(change.axes[1].collections[0].get_facecolor(), colors)


def test_a_lone_model_with_a_random_start_and_no_history_shows_its_end(tmp_path):
    city = read_city(town().assign(capacity=10)[["capacity", "geometry"]])
    model = {"vacancy": None, "utility_of": "density", "quota": 0.2}
    page = section(tmp_path / "a.zarr", city, **model, settings={"record": "final"})
    assert (list(page), titles(page["city"][1])) == (["city"], ["At the end, with a quota of 0.2"])
    assert "needs record=history" in page["city"][0]


def test_without_geopandas_the_report_draws_tiles_and_says_why(tmp_path, monkeypatch):
    city = read_city(town(), **COLUMNS)
    monkeypatch.setitem(sys.modules, "geopandas", None)
    page = section(tmp_path / "a.zarr", city, subsidy=[0, 9])
    text, figure = page.pop("city")
    assert "pip install geopandas" in text.splitlines()[0]
    assert (len(figure.axes), page) == (3, {})
