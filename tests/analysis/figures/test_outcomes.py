"""The figure of every run beside the mean."""

import io

import numpy as np
import pytest
import xarray as xr
from matplotlib.figure import Figure

from analysis import figures


def dots_and_mean(values, x):
    return figures.plot_outcomes(values, x, Figure().add_subplot()).lines[:2]


@pytest.mark.parametrize("temperatures", [[0.1, 0.2, 0.3], [0.001, 0.01, 1], [0, 0.001, 1]])
def test_each_finished_run_is_a_dot_at_its_value_and_nearest_its_own_parameter(temperatures):
    utility = np.array([[-2, -2, 5, 5], [1, 1, 1, 9], [7, 7, 7, 7.0]])
    dims, done = ("temperature", "seed"), (utility != 9) & (utility != 7)
    store = xr.Dataset({"utility": (dims, utility), "done": (dims, done)})
    dots, mean = dots_and_mean(store.assign_coords(temperature=temperatures).chunk(), dims[0])
    assert dots.get_ydata().tolist() == [-2, -2, 5, 5, 1, 1, 1]
    nearest = abs(dots.get_xdata()[:, None] - temperatures).argmin(axis=1)
    assert nearest.tolist() == [0, 0, 0, 0, 1, 1, 1]
    assert len(np.unique(dots.get_xydata(), axis=0)) == 7
    assert mean.get_xydata().tolist() == [[temperatures[0], 1.5], [temperatures[1], 1]]


def test_with_many_runs_a_rows_width_is_its_share_and_the_pdf_stays_small():
    values = xr.DataArray([np.arange(20_000) < 4000], {"alpha": [0.5]}, ("alpha", "seed")) * 1.0
    dots, _ = dots_and_mean(values, "alpha")
    x, y = dots.get_data()
    assert np.ptp(x[y == 1]) / np.ptp(x[y == 0]) == pytest.approx(1 / 4, rel=0.01)
    dots.figure.savefig(pdf := io.BytesIO(), format="pdf")
    assert pdf.tell() < 50_000


def test_the_axis_spans_the_values_that_have_no_results():
    runs = xr.DataArray([[np.nan] * 3, [0.5] * 3], {"groups": [1, 2], "seed": range(3)})
    ax = figures.plot_outcomes(runs.rename("mine"), "groups", Figure().add_subplot())
    low, high = ax.get_xlim()
    assert low < 1 < 2 < high
    assert ax.get_ylim()[0] > 0.4
