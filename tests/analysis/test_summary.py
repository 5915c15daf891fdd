"""What the terminal and the report's text and tables say. No figure is drawn here."""

import contextlib
import html
import re
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import analysis
from analysis.report import main, page
from analysis.report.summary import results, tables
from schelling.cost import COSTS
from tests.promises.format1.stores import FOLDER
from tests.stores import fill

BOUNDARY = [
    "low",
    "high",
    "range_low",
    "range_high",
    "bracket_low",
    "bracket_high",
    "seeds",
    "status",
]


@pytest.fixture
def report(sweep, here, monkeypatch, capsys):
    """Sweeps, and gives the Dataset, the terminal's text and the page's."""
    monkeypatch.setattr(page, "in_background", lambda jobs: contextlib.nullcontext())

    def run(**arguments):
        data = sweep("s.zarr", **arguments)
        terminal = capsys.readouterr().out
        assert main(["s.zarr"]) == 0
        text = re.sub("<[^>]*>", " ", Path("s-report/index.html").read_text(encoding="utf-8"))
        return data, terminal, " ".join(html.unescape(text).split())

    return run


def test_the_boundary_leads_with_its_range_and_follows_the_stores_settings(report):
    criterion = {"along": "temperature", "threshold": 0.85, "direction": "falling"}
    model = {"temperature": [0.01, 0.02, 5], "alpha": 1, "density": 0.1, "blocks": 10}
    data, terminal, text = report(**model, move_rate=1, settings={"boundary": criterion})
    for said in (terminal, text):
        assert "first falls below 0.85" in said
        assert re.search(r"range +estimate.*\s0\.02 to 5 ", said, re.DOTALL)
        assert "boundary.search=true" in said
    assert "The dotted line is at 0.85" in text
    saved = pd.read_csv("s-report/critical_temperature.csv")
    assert list(saved) == ["value", *BOUNDARY, *COSTS]
    assert saved.value[0] == pytest.approx(float(analysis.critical_value(data, **criterion).value))


@pytest.mark.parametrize("load_bytes", [results.LOAD_BYTES, 64], ids=["in memory", "by chunk"])
def test_each_point_has_its_boundary_its_parameters_and_its_costs(report, monkeypatch, load_bytes):
    monkeypatch.setattr(results, "LOAD_BYTES", load_bytes)
    monkeypatch.setattr(page.Page, "figure", lambda *_: None)
    points = [{"density": 0.2, "temperature": 0.5}, {"density": 0.4, "temperature": 0.1}]
    data, terminal, _ = report(alpha=[0, 1], settings={"points": points})
    saved = pd.read_csv("s-report/critical_alpha.csv")
    assert list(saved) == ["point", "density", "temperature", "alpha_c", *BOUNDARY, *COSTS]
    assert saved[["density", "temperature"]].to_dict("records") == points
    summary = pd.read_csv("s-report/summary.csv")
    assert summary.density.tolist() == [0.2, 0.2, 0.4, 0.4]
    for measure in (analysis.occupied_blocks, analysis.largest_density, analysis.dissimilarity):
        np.testing.assert_allclose(
            summary[measure.__name__], measure(data).mean("seed").values.ravel()
        )
    for cost in COSTS:
        np.testing.assert_allclose(summary[cost], data[cost].mean("seed").values.ravel())
    assert re.search("tax bill  +α faced  +mean α", terminal)


def test_a_fixed_rule_is_compared_with_a_budget_by_cost(report):
    def flat(density, time):
        return 0 * density + 0.5

    flat.__module__ = "__main__"
    settings = {"boundary": {"threshold": 0}}
    _, terminal, text = report(policy=["static", flat], alpha=[0.4, 1], settings=settings)
    assert "top rate under flat" in terminal
    least = text[text.index("least tax bill") :]
    assert re.search(r"static .*? 0\.400 ± 0\.000 at ᾱ = 0\.4 flat .*? 0\.200 ± 0\.000", least)
    assert "Reduction" not in text


def test_no_least_cost_is_given_among_points_that_are_each_another_city(report, monkeypatch):
    shown = {}
    monkeypatch.setattr(page.Page, "figure", lambda _, name, *rest: shown.update({name: rest}))
    ranges = {"alpha": [0, 1], "density": [0.2, 0.6]}
    sample = {"sample": {"method": "sobol", "size": 64}, "ranges": ranges}
    report(policy=["static", "threshold"], seeds=1, settings=sample)
    _, text, _, table = shown["tax_bill"]
    assert table is None
    assert "differ in density too" in text


def test_a_cost_is_not_given_for_more_seeds_than_have_it(report, here):
    shutil.unpack_archive(FOLDER / "stores.zip", here)
    (here / "final.zarr").rename("s.zarr")  # format 1: one seed at each of two levels
    settings = {"record": "final", "engine": "numpy"}
    data, terminal, text = report(alpha_levels=[3, 4, None], seeds=2, settings=settings)
    saved = pd.read_csv("s-report/summary.csv")
    assert saved.seeds.tolist() == [2, 2, 2]
    expected = [np.nan, data.mean_alpha.sel(alpha_levels=4).mean(), np.nan]
    np.testing.assert_allclose(saved.mean_alpha, expected)
    assert all("Costs are left out" in said for said in (terminal, text))


def test_trials_are_not_stated_for_a_run_that_did_not_use_them(report):
    points = [{"trials": 50_000, "trials_per_cell": 2}, {"trials": 30, "trials_per_cell": None}]
    text = report(settings={"points": points})[2]
    np.testing.assert_array_equal(pd.read_csv("s-report/summary.csv").trials, [np.nan, 30])
    assert "30, 50000, but only where model.trials_per_cell is null" in text


def test_the_report_warns_of_few_trials_for_a_large_city(report):
    large = {"blocks": 100, "capacity": 100, "move_rate": 1, "steps": 0, "trials": 50_000}
    assert "each of 3,000 movers" in report(**large, density=0.3)[2]
    scaled = {"trials_per_cell": 5, "settings": {"overwrite": True}}
    assert "movers" not in report(**large, **scaled, density=0.3)[2]


@pytest.mark.parametrize(("densities", "first"), [(1, "curves"), (3, "phase_diagram")])
def test_two_policies_open_with_two_curves_and_a_grid_with_a_diagram(
    store, monkeypatch, densities, first
):
    shown = []
    monkeypatch.setattr(page.Page, "figure", lambda _, name, *rest: shown.append(name))
    model = {"policy": ["static", "dynamic"], "density": [0.2, 0.3, 0.4][:densities]}
    fill(store, seeds=1, settings={"record": "final"}, alpha=[0, 1], **model)
    assert main([str(store)]) == 0
    assert shown[0] == first


def test_the_exact_law_is_not_drawn_for_a_tax_window(report):
    assert "True equilibrium" not in report(policy="static", alpha=[0, 1], tax_end=2)[2]


def test_a_range_is_rounded_outwards_and_may_be_open():
    assert tables.percent_range(0.666, 0.831) == "66% to 84%"
    assert tables.percent_range(-np.inf, 0.75) == "at most 75%"
    assert tables.interval(0.9, np.inf, "g") == "at least 0.9"
