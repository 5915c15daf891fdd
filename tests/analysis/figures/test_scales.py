import numpy as np
import pytest
import xarray as xr

from analysis import figures
from tests.analysis.figures.test_style import drawn


def runs(name, static, dynamic):
    coords = {"policy": ["static", "dynamic"], "alpha": [0.1, 0.2], "seed": [0, 1]}
    return xr.DataArray(np.repeat([static, dynamic], 2).reshape(2, 2, 2), coords, name=name)


@pytest.mark.parametrize("plot", [figures.plot_curves, figures.plot_outcomes])
@pytest.mark.parametrize(
    ("measure", "shift", "ends"),
    [
        ("group_dissimilarity", 0, (0, 1)),
        ("utility", 0, (0, 1)),
        ("group_utility", 1, (0, 1.99)),
        ("mean_tax_bill", -0.8, (0, 0.19)),
        ("mine", 0, (0.91, 0.99)),
    ],
)
def test_an_axis_shows_the_whole_range_of_a_known_measure(plot, measure, shift, ends):
    ax = drawn(plot, runs(measure, [0.99, 0.91], [0.95, 0.95]) + shift, "alpha")
    margin = 0.05 * np.ptp(ends)
    assert ax.get_ylim() == pytest.approx((ends[0] - margin, ends[1] + margin))


@pytest.mark.parametrize("plot", [figures.plot_curves, figures.plot_outcomes])
@pytest.mark.parametrize(
    ("dynamic", "notes"), [([0.501, 0.9], ["“static” is hidden by “dynamic”."]), ([0.5, 0.8], [])]
)
def test_a_line_that_lies_under_another_is_named(plot, dynamic, notes):
    ax = drawn(plot, runs("utility", [0.5, 0.9], dynamic), "alpha")
    assert [text.get_text() for text in ax.texts] == notes
