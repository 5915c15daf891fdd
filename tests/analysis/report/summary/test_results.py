"""What the terminal and the report's text and tables say. No figure is drawn here."""

import html
import re
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from scipy.stats import sem

import analysis
from analysis.report import page
from analysis.report.store_page import write_report
from analysis.report.summary import results, tables
from analysis.report.terminal import summarize
from analysis.stats.measures import MEASURES
from schelling import City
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
WORKS = ["works_at", *(f"works_{name}" for name in COSTS)]


@pytest.fixture
def sections(monkeypatch):
    """Those of the latest page, by title. Its figures are listed, but never drawn."""
    shown, add = {}, page.Page.figure

    def figure(self, name, title, text, _, table=None, **csv):
        add(self, name, title, text, Figure, table, **csv)

    def start_saving(self):
        shown.clear()
        shown.update({section.title: section for section in self.sections})

    monkeypatch.setattr(page.Page, "figure", figure)
    monkeypatch.setattr(page.Page, "start_saving", start_saving)
    return shown


@pytest.fixture
def report(sections, here):
    """Sweeps, and gives the Dataset, the terminal's text and the page's."""

    def run(**arguments):
        fill("s.zarr", **arguments)
        swept = results.Results(analysis.open_store("s.zarr", lazy=False))
        source = write_report(swept, Path("s-report")).read_text(encoding="utf-8")
        text = html.unescape(re.sub("<[^>]*>", " ", source[source.index("<h1>") :]))
        return swept.stored, summarize(swept), " ".join(text.split())

    return run


def test_the_boundary_leads_with_its_range_and_follows_the_stores_settings(report, sections):
    criterion = {"along": "temperature", "threshold": 0.85, "direction": "falling"}
    model = {"temperature": [0.01, 0.02, 5], "alpha": 1, "density": 0.1, "blocks": 10}
    data, terminal, text = report(**model, move_rate=1, settings={"boundary": criterion})
    for said in (terminal, text):
        assert "first falls below 0.85" in said
        assert re.search(r"range +works at.*\s0\.02 to 5 ", said, re.DOTALL)
        assert "boundary.search=true" in said
    assert "The dotted line is at 0.85" in sections["Utility at the end"].text
    saved = pd.read_csv("s-report/critical_temperature.csv")
    assert list(saved) == ["value", *BOUNDARY, *COSTS, *WORKS]
    assert saved.value[0] == pytest.approx(float(analysis.critical_value(data, **criterion).value))


@pytest.mark.parametrize("load_bytes", [results.LOAD_BYTES, 64], ids=["in memory", "by chunk"])
@pytest.mark.slow
def test_each_point_has_its_boundary_its_parameters_and_its_costs(report, monkeypatch, load_bytes):
    monkeypatch.setattr(results, "LOAD_BYTES", load_bytes)
    points = [{"density": 0.2, "temperature": 0.5}, {"density": 0.4, "temperature": 0.1}]
    data, _, text = report(alpha=[0, 1], settings={"points": points})
    saved = pd.read_csv("s-report/critical_alpha.csv")
    assert list(saved) == ["point", "density", "temperature", "alpha_c", *BOUNDARY, *COSTS, *WORKS]
    assert saved[["density", "temperature"]].to_dict("records") == points
    summary = pd.read_csv("s-report/summary.csv")
    assert summary.density.tolist() == [0.2, 0.2, 0.4, 0.4]
    for measure in (analysis.occupied_blocks, analysis.largest_density, analysis.dissimilarity):
        np.testing.assert_allclose(
            summary[measure.__name__], measure(data).mean("seed").values.ravel()
        )
    for cost in COSTS:
        np.testing.assert_allclose(summary[cost], data[cost].mean("seed").values.ravel())
    assert re.search("tax bill α faced mean α", text)
    past = data.mean_tax_bill.mean("seed").sel(alpha=saved.bracket_high.fillna(0).to_xarray())
    np.testing.assert_allclose(
        saved.mean_tax_bill, pd.Series(np.diag(past)).where(saved.alpha_c.notna())
    )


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
    saved = pd.read_csv("s-report/least_costs.csv")
    assert list(saved) == ["policy", "cost", "least", "least_se", "alpha"]
    by_block = saved[saved.cost == "mean_alpha"].set_index("policy").drop(columns="cost")
    np.testing.assert_allclose(
        by_block.loc[["static", "flat"]], [[0.4, 0, 0.4], [0.2, 0, 0.4]], atol=1e-9
    )


def test_least_costs_are_empty_where_no_tax_passes(report, sections):
    model = {"policy": ["static", "threshold"], "alpha": [0.4, 1], "density": [0.3, 0.2]}
    report(**model, seeds=1, settings={"boundary": {"threshold": 2}})
    assert set(sections["Compared by cost"].table["least tax bill"]) == {"none passes"}
    saved = pd.read_csv("s-report/least_costs.csv")
    assert saved.density.tolist() == [0.2, 0.2, 0.3, 0.3] * 3
    assert saved[["least", "least_se", "alpha"]].isna().all(axis=None)


@pytest.mark.parametrize("groups", [1, 2])
@pytest.mark.slow
def test_a_report_on_built_in_shapes_leaves_utility_table_unread(report, groups):
    """A real city's table takes 40 MB for each set of preferences."""
    stored, terminal, _ = report(groups=groups, wanted=[0.3, 0.5], seeds=1)
    without = results.Results(stored.drop_vars("utility_table"))
    assert summarize(without) == terminal
    write_report(without, Path("s-report"))


def test_no_least_cost_is_given_among_points_that_are_each_another_city(report, sections):
    ranges = {"alpha": [0, 1], "density": [0.2, 0.6]}
    sample = {"sample": {"method": "sobol", "size": 64}, "ranges": ranges}
    report(policy=["static", "threshold"], seeds=1, settings=sample)
    assert sections["Compared by cost"].table is None
    assert "differ in density too" in sections["Compared by cost"].text


def test_a_cost_is_not_given_for_more_seeds_than_have_it(report, here):
    shutil.unpack_archive(FOLDER / "stores.zip", here)
    (here / "final.zarr").rename("s.zarr")  # format 1: one seed at each of two levels
    settings = {"record": "final", "engine": "numpy"}
    data, terminal, text = report(alpha_levels=[3, 4, None], seeds=2, settings=settings)
    saved = pd.read_csv("s-report/summary.csv")
    assert saved.seeds.tolist() == [2, 2, 2]
    expected = [np.nan, data.mean_alpha.sel(alpha_levels=4).mean(), np.nan]
    np.testing.assert_allclose(saved.mean_alpha, expected)
    assert all("Costs, payments and moves are left out" in said for said in (terminal, text))


def test_trials_are_not_stated_for_a_run_that_did_not_use_them(report):
    points = [{"trials": 50_000, "trials_per_cell": 2}, {"trials": 30, "trials_per_cell": None}]
    text = report(settings={"points": points})[2]
    np.testing.assert_array_equal(pd.read_csv("s-report/summary.csv").trials, [np.nan, 30])
    assert "30, 50000, but only where model.trials_per_cell is not set" in text


def test_the_report_warns_of_few_trials_for_a_large_city(report):
    large = {"blocks": 100, "capacity": 100, "move_rate": 1, "steps": 0, "trials": 50_000}
    assert "each of 3,000 movers" in report(**large, density=0.3)[2]
    scaled = {"trials_per_cell": 5, "settings": {"overwrite": True}}
    assert "3,000 movers" not in report(**large, **scaled, density=0.3)[2]


@pytest.mark.parametrize(("densities", "first"), [(1, "curves"), (3, "phase_diagram")])
def test_two_policies_open_with_two_curves_and_a_grid_with_a_diagram(
    report, sections, densities, first
):
    model = {"policy": ["static", "dynamic"], "density": [0.2, 0.3, 0.4][:densities]}
    report(seeds=1, settings={"record": "final"}, alpha=[0, 1], **model)
    assert next(iter(sections.values())).image == f"{first}.png"


@pytest.mark.parametrize("unsteady", [{}, {"tax_end": 2}, {"alpha_final": 0.5}], ids=str)
def test_the_exact_law_is_drawn_only_for_a_steady_tax(report, sections, unsteady):
    report(policy="static", alpha=[0, 1], seeds=1, **unsteady)
    drawn = [section.image for section in sections.values()]
    assert ("equilibrium.png" in drawn) == (not unsteady)


def numbers_in(cell):
    """Each with half of its last digit. A percentage, even a "worse" one, becomes a share."""
    for digits, percent in re.findall(r"(\d+(?:\.\d+)?)(%?)", str(cell)):
        scale = 0.01 if percent else 1
        last_digit = 10.0 ** -len(digits.partition(".")[2])
        yield float(digits) * scale, last_digit * scale * (1 if percent else 0.5001)


@pytest.mark.slow
def test_every_number_in_a_table_is_in_its_csv_file(report, sections):
    mixed = {"measure": "group_dissimilarity", "threshold": 0.3, "direction": "falling"}
    model = {"groups": 2, "density": 0.8, "capacity": 20, "trials": 200, "move_rate": 1}
    model |= {"policy": ["static", "dynamic", "threshold"], "alpha": [0, 0.5, 1]}
    data, terminal, text = report(**model, seeds=3, settings={"boundary": mixed})
    shown = {title: one for title, one in sections.items() if one.table is not None}
    del shown["Settings"], shown["Provenance"]
    assert {"Critical tax level ᾱ", "Reduction", "Mixing", "Compared by cost"} < set(shown)
    for title, section in shown.items():
        files = [pd.read_csv(f"s-report/{name}") for name in section.files if name.endswith("csv")]
        saved = abs(np.concatenate([file.select_dtypes("number").values.ravel() for file in files]))
        texts = {cell for file in files for cell in file.values.ravel()}
        for cell in set(section.table.values.ravel()) - texts:
            for number, rounding in numbers_in(cell):
                assert (abs(saved - number) <= rounding).any(), (title, cell)
    for said in (" ".join(terminal.split()), text):
        assert said.count("The bill is what a resident pays plus receives") == 1
    for name in ("dissimilarity", "group_dissimilarity", "worst_group_utility"):
        assert MEASURES[name].meaning in text

    summary = pd.read_csv("s-report/summary.csv")
    first = ["policy", "alpha", "seeds", "utility", "utility_sd", "occupied_blocks"]
    assert list(summary)[:6] == first
    assert list(summary).index("utility_se") == list(summary).index("mean_alpha") + 1
    for name in MEASURES.keys() - {"moran"}:  # no run here looks beyond its block
        runs = MEASURES[name].of(data).transpose(..., "seed").values.reshape(-1, 3)
        np.testing.assert_allclose(summary[f"{name}_se"], sem(runs, axis=1), atol=1e-9)
    percentiles = np.percentile(data.utility.values.reshape(-1, 3), [10, 50, 90], axis=1)
    np.testing.assert_allclose(
        summary[["utility_p10", "utility_median", "utility_p90"]].T, percentiles
    )


def test_a_report_on_a_city_names_it_and_lists_no_setting_that_it_replaces(report, sections):
    Path("town.csv").write_text("name,capacity,residents\na,9,4\nb,0,0\nc,9,2\nd,0,0\n")
    model = {"city": "town.csv", "blocks": 25, "capacity": 100, "trials": 50_000}
    text = report(**model, vacancy=[0.2, 0.5], trials_per_cell=2, seeds=1)[2]
    assert text.startswith("Schelling city: town ")
    assert "2 of the table's blocks were left out" in text
    listed = set(sections["Settings"].table.setting.str.removeprefix("model."))
    assert {"city", "vacancy", "trials_per_cell", "temperature", "groups"} < listed
    assert not listed & {"blocks", "capacity", "density", "trials", "start_density", "utility_full"}


def test_a_run_of_no_steps_gets_no_remark_on_costs(report):
    assert all("left out for" not in said for said in report(steps=[0, 1], seeds=1)[1:])


def test_a_bill_above_the_largest_utility_gets_a_notice(report):
    packed = {"city": City((10, 10), (10, 0)), "blocks": 25, "capacity": 100, "trials": 1}
    _, *both = report(**packed, steps=1, policy="static", alpha=[0, 0.2, 1], seeds=1)
    for said in both:  # 9 neighbours each lose u(0.9) − u(1) = 0.36
        assert (
            "In 1 of the 3 models, the bill exceeds the largest utility: it is 3.24 with a flat tax"
        ) in said


def hill(x):
    return 4 * x * (1 - x)


def joint_hill(own, others, group):
    return hill(own)


@pytest.mark.parametrize(
    ("shape", "said"),
    [(hill, "1 of the 2 models, {}:"), (joint_hill, "both models, {} per resident (U/N):")],
)
def test_a_bill_is_set_beside_what_is_known_of_a_users_utility(store, shape, said):
    """The bills are 0.648 and 3.24. U/N is 0, and only `hill` is known to reach 1."""
    packed = {"city": City((10, 10), (10, 0)), "blocks": 25, "capacity": 100, "trials": 1}
    fill(store, **packed, utility_shape=shape, steps=1, policy="static", alpha=[0.2, 1], seeds=1)
    terminal = summarize(results.Results(analysis.open_store(store, lazy=False)))
    assert said.format("the bill exceeds the largest utility") in terminal


def test_a_range_is_rounded_outwards_and_may_be_open():
    assert tables.percent_range(0.666, 0.831) == "66% to 84%"
    assert tables.percent_range(-np.inf, 0.75) == "at most 75%"
    assert tables.interval(0.9, np.inf, "g") == "at least 0.9"


@pytest.mark.parametrize(
    ("low", "high", "said"),
    [
        (-np.inf, 0, "no better"),
        (-np.inf, -0.2, "at least 20% worse"),
        (-1.07, -0.5, "50% to 107% worse"),
        (-0.5, 0.3, "50% worse to 30% better"),
        (0, 0, "0%"),
    ],
)
def test_a_negative_reduction_is_called_worse(low, high, said):
    assert tables.percent_range(low, high) == said


def test_no_number_is_minus_zero():
    assert [tables.number(-1e-9, style) for style in (".0%", ".3f")] == ["0%", "0.000"]
