"""What a report's sections choose to draw."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import analysis
from analysis.report.page import Page
from analysis.report.sections import maps, preferences, runs
from analysis.report.sections.view import View
from analysis.report.summary.results import Results
from tests.stores import fill


@pytest.fixture
def draw(store, monkeypatch):
    """Gives a section's captions and its first figure, if it has one. Nothing is saved."""

    def section_of(section):
        figures, page = [], Page(store.parent)
        monkeypatch.setattr("analysis.report.page.save", lambda figure, *_: figures.append(figure))
        results = Results(analysis.open_store(store, lazy=False))
        section(page, results, View.of(results))
        for job in page.unsaved[:1]:
            job()
        return " ".join(part.text for part in page.sections), figures[0] if figures else None

    return section_of


def legend(figure):
    return [text.get_text() for text in figure.legends[0].get_texts()]


def test_the_curves_show_every_run_and_the_history_keeps_the_untaxed_one(store, draw):
    fill(store, policy=["static", "dynamic"], alpha=[0.9, 0.5, 0, 0.1, 0.3], steps=1)
    dots = draw(runs.curves)[1].axes[0].lines[:4:2]
    utility = analysis.open_store(store).utility.values
    assert_allclose([line.get_ydata() for line in dots], utility.reshape(2, -1))
    labels = legend(draw(runs.history)[1])
    assert labels[:2] == ["no tax", "static, ᾱ = 0.1"]
    assert len(labels) == 7
    assert draw(preferences.utility_curves) == ("", None)


def test_two_maps_are_of_one_city_and_say_how_far_apart_its_groups_are(store, draw):
    model = {"groups": 2, "policy": "static", "trials": 100, "move_rate": 1, "temperature": 0.01}
    fill(store, density=[0.5, 0.9], alpha=[0, 1], seeds=3, settings={"record": "final"}, **model)
    ends = analysis.segregation(analysis.open_store(store).load()).group_dissimilarity
    means = ends.mean("seed")
    assert means.argmax(...)["density"] != means.argmin(...)["density"]  # the extremes: two cities
    city = ends.isel(density=int(abs(means.diff("alpha")).max("alpha").argmax("density")))
    text, figure = draw(maps.cities)
    assert "differ only in their policy" in text
    medians = city.median("seed").sortby(-city.mean("seed")).values
    for ax, median in zip(figure.axes, medians, strict=True):
        assert f"ρ₀ = {city.density.item()}" in ax.get_title()
        assert ax.get_title().endswith(f"dissimilarity = {median:.3f}")


def test_maps_of_two_cities_say_that_they_show_no_tax_and_no_mix(store, draw):
    fill(store, groups=2, density=[0.2, 0.3, 0.4, 0.5], start_density=0.5, steps=0, seeds=1)
    text, _ = draw(maps.cities)
    assert "They are different cities" in text
    assert "In both, the groups end mostly apart" in text


def cubic(x):
    return 3 * x**3 - 1


def envy(own, others, group):
    return own - group * others


X = np.linspace(0, 1, 1001)


@pytest.mark.parametrize(
    ("model", "curves"),
    [
        ({"utility_shape": "step", "wanted": 0.3, "first_wanted": 0.6}, [X > 0.5999, X > 0.2999]),
        ({"utility_of": "share", "liking": -1}, [4 * X * (1 - X) - (1 - X)]),
        ({"utility_of": "share", "utility_shape": cubic}, [cubic(X)]),
        ({"utility_shape": envy}, []),
    ],
)
def test_each_groups_utility_curve_is_drawn_if_it_has_one(store, draw, model, curves):
    fill(store, groups=2, seeds=1, steps=0, **model)
    text, figure = draw(preferences.utility_curves)
    assert text
    drawn = [line.get_ydata() for line in figure.axes[0].lines] if figure else []
    assert_allclose(drawn, curves, atol=1e-12)


def test_a_panel_of_preferences_is_named_as_its_settings_are(store, draw):
    fill(store, groups=2, first_wanted=[0.3, None], seeds=1, steps=0)
    titles = [ax.get_title() for ax in draw(preferences.utility_curves)[1].axes]
    assert titles == ["first group's w = 0.3", "first group's w = null"]


def test_no_exact_line_is_drawn_where_it_does_not_hold(store, draw):
    model = {"policy": "static", "alpha": [0, 0.6], "wanted": 0.3, "seeds": 1, "steps": 2}
    fill(store, alpha_final=[0, None], utility_of=["density", "share"], **model)
    text, figure = draw(runs.equilibrium)
    assert "are left out" in text
    assert [ax.get_title() for ax in figure.axes] == ["no fading, utility of density"]
    assert legend(figure) == ["runs", "static, exact equilibrium"]
