"""What a reader takes from a figure: its scales, colours and marks."""

import json

import matplotlib as mpl
import numpy as np
import pytest
import xarray as xr
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure
from numpy.testing import assert_allclose

import analysis
from analysis import figures
from analysis.figures.panels import panels, save
from analysis.figures.style import COLORS, LOOK, lines
from tests.stores import fill


def made_up(**axes):
    """U/N rises from 0.5 to 1 along the last axis, alike for two seeds."""
    shape = [len(values) for values in axes.values()]
    utility = np.broadcast_to(np.linspace(0.5, 1, shape[-1])[:, None], [*shape, 2])
    return xr.Dataset({"utility": ([*axes, "seed"], utility)}, axes)


def with_threshold(data, threshold, **boundary):
    settings = {"boundary": {"threshold": threshold, **boundary}}
    return data.assign_attrs(provenance=json.dumps({"invocations": [{"settings": settings}]}))


def drawn(plot, *arguments, **options):
    return plot(*arguments, ax=Figure().add_subplot(), **options)


@pytest.mark.parametrize(
    ("values", "scale"),
    [
        ([0.001, 0.01, 0.1], "log"),
        ([25, 100, 400], "log"),
        ([0, 0.001, 0.01, 0.1], "symlog"),
        (np.arange(101) / 100, "linear"),
        ([0, 0.01, 0.02, *np.arange(1, 11) / 10], "linear"),
    ],
)
def test_values_that_span_decades_get_a_logarithmic_axis(values, scale):
    data = made_up(density=[0.1, 0.2], temperature=values)
    assert drawn(figures.plot_curves, data, "temperature").get_xscale() == scale
    assert drawn(figures.plot_phase_diagram, data, x="temperature").get_xscale() == scale


def test_ordered_values_run_from_light_to_dark():
    ax = drawn(figures.plot_curves, made_up(density=[0.2, 0.4, 0.1, 0.3], alpha=[0, 1]))
    lightness = [np.dot(to_rgb(line.get_color()), [0.3, 0.6, 0.1]) for line in ax.lines[:4]]
    assert np.argsort(lightness).tolist() == [1, 3, 0, 2]


def test_figures_follow_the_stores_threshold_and_draw_the_range():
    data = with_threshold(made_up(density=[0.3], alpha=[0, 0.5, 1]), 0.6)
    assert drawn(figures.plot_curves, data).lines[-1].get_ydata()[0] == 0.6
    *cells, bars = drawn(figures.plot_phase_diagram, data).collections
    assert cells[0].norm.vcenter == 0.6
    assert bars.get_segments()[0][:, 0].tolist() == [0, 0.5]
    (bars,) = drawn(figures.plot_boundary, data).collections
    assert bars.get_segments()[0][:, 1].tolist() == [0, 0.5]


def test_points_are_drawn_against_their_parameters_and_not_joined():
    data = made_up(point=range(3)).assign_coords(density=("point", [0.3, 0.1, 0.2]))
    line = drawn(figures.plot_curves, data, "density").lines[0]
    assert line.get_xydata().tolist() == [[0.3, 0.5], [0.1, 0.75], [0.2, 1]]
    assert line.get_linestyle() == "None"


def test_long_labels_in_any_script_stay_inside_the_figure(tmp_path):
    names = ["модель.a_utility_with_a_very_long_name_indeed", "b"]
    data = made_up(utility_shape=names, policy=["static", names[0]], alpha=[0, 1])
    with mpl.rc_context(LOOK):
        figure = panels(figures.plot_curves, data, ["utility_shape"])
        save(figure, tmp_path, "figure")  # a missing glyph would warn
        used = figure.get_tightbbox()
    assert min(used.min) >= 0
    assert (used.max <= figure.get_size_inches()).all()


def test_every_plot_gives_each_point_its_own_values(store):
    points = [{"policy": "static", "alpha": 0.5}, {"policy": "threshold", "alpha": 1}]
    fill(store, settings={"points": points})
    data = analysis.open_store(store).load()
    means = data[["utility", "utility_history", "mean_tax_bill"]].mean("seed")

    def marks(plot):
        by_label = {line.get_label(): line for line in drawn(plot, data).lines}
        return [by_label[point["policy"]].get_xydata()[0] for point in points]

    assert_allclose(marks(figures.plot_curves), np.c_[[0.5, 1], means.utility])
    assert_allclose(marks(figures.plot_tax_bill), np.c_[means.mean_tax_bill, means.utility])
    history = drawn(figures.plot_history, data).lines[:2]
    assert_allclose([line.get_ydata() for line in history], means.utility_history)
    rows = [step.get_data() for step in drawn(figures.plot_densities, data).patches]
    shares = [row.values - row.baseline for row in reversed(rows)]
    assert_allclose(shares, analysis.density_histogram(data), atol=1e-12)
    ends = [dots.get_offsets() for dots in drawn(figures.plot_split, data).collections[::2]]
    for point, at, occupied in zip(points, ends, analysis.occupied_blocks(data), strict=True):
        assert at.tolist() == [[point["alpha"], blocks] for blocks in np.unique(occupied)]
    curves = drawn(figures.plot_equilibrium, data).lines
    (exact,) = (line for line in curves if "exact" in line.get_label())
    assert_allclose(exact.get_ydata(), analysis.equilibrium(data).utility)


@pytest.mark.parametrize(("threshold", "shift"), [(0.9, 0.7), (0.9, -3), (2, 0), (-1, -2)])
def test_a_colour_scale_covers_utilities_outside_0_to_1(threshold, shift):
    data = with_threshold(made_up(density=[0.3], alpha=[0, 1]) + shift, threshold)
    norm = drawn(figures.plot_phase_diagram, data).collections[0].norm
    assert norm.vmin <= 0.5 + shift < 1 + shift <= norm.vmax
    assert norm(threshold) == 0.5


def test_a_negative_boundary_is_in_view():
    data = with_threshold(made_up(density=[0.3], liking=[-2, -1]), 0.75, along="liking")
    ax = drawn(figures.plot_boundary, data)
    assert ax.lines[0].get_ydata() == pytest.approx([-1.5])
    assert ax.get_ylim()[0] <= -2


def looks(data, *along):
    return [(s["color"], s["marker"], s["linestyle"]) for _, s in lines(data, *along, "seed")]


def test_a_line_looks_the_same_whether_its_policy_has_a_panel_or_shares_one():
    data = made_up(policy=["static", "dynamic"], alpha=[0.1, 0.5], time=[0, 1])
    apart = [look for i in (0, 1) for look in looks(data.isel(policy=i), "time")]
    assert apart == looks(data, "time")


def test_groups_keep_their_policys_dashes_and_other_names_take_no_policys_colour():
    data = made_up(policy=["static"], group=[0, 1], alpha=[0, 1]).isel(policy=0)
    ((_, *static),) = looks(data.isel(group=0), "alpha")
    assert [look for _, *look in looks(data, "alpha")] == [static, static]
    shapes = looks(made_up(utility_shape=["tent", "step"], alpha=[0, 1]), "alpha")
    assert len({color for color, *_ in shapes} - set(COLORS)) == 2


def test_points_go_by_their_policies_and_only_the_one_with_none_is_grey():
    levers = {"alpha": [0, 1, 0, 0], "subsidy": [0, 0, 6, 0], "quota": [np.nan] * 3 + [0.1]}
    data = made_up(point=range(4), time=[0, 1])
    data = data.assign_coords({name: ("point", values) for name, values in levers.items()})
    styles = [style for _, style in lines(data, "time", "seed")]
    assert [s["label"] for s in styles] == ["no policy", "ᾱ = 1", "subsidy = 6", "quota = 0.1"]
    assert [s["color"] == "0.5" for s in styles] == [True, False, False, False]


def test_an_untaxed_line_is_solid_in_a_panel_of_its_own_too():
    data = made_up(alpha=[0, 0.1], wanted=[0.4], time=[0, 1]).assign_coords(policy="static")
    assert [looks(data.isel(alpha=i), "time")[0][2] for i in (0, 1)] == ["-", "--"]
